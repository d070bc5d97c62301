package wlan

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mdlayher/wifi"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/control/health"
)

func missing(name string) health.Problem {
	var names []string
	links, _ := netlink.LinkList()
	for _, link := range links {
		if attrs := link.Attrs(); link.Type() != "tuntap" && attrs.RawFlags&unix.IFF_LOOPBACK == 0 {
			names = append(names, attrs.Name)
		}
	}
	return health.Fatal(health.NoInterface, fmt.Sprintf("there is no interface %s (it has %s)", name, cmp.Or(textfmt.List(names), "none")),
		"plug the radio in, or correct the interface in the inventory and provision it again")
}

// explain turns what the kernel said into a cause and a remedy.
func (i *Interface) explain(err error) health.Problem {
	name := i.settings.Interface
	if problem, ok := errors.AsType[health.Problem](err); ok {
		return problem
	}
	manager, managed := i.manager()
	switch {
	case errors.Is(err, errNotWiFi):
		return health.Fatal(health.NoMode, fmt.Sprintf("%s is not a Wi-Fi interface that nl80211 can set up", name),
			"name another, or use mode none")
	case errors.Is(err, unix.ERFKILL) && isHardBlocked(name):
		return health.Fatal(health.Blocked, fmt.Sprintf("%s is blocked by rfkill, in hardware", name), "turn on the radio's switch")
	case errors.Is(err, unix.ERFKILL):
		return health.Fatal(health.Blocked, fmt.Sprintf("%s is blocked by rfkill", name),
			"run `rfkill unblock wifi` on the node (with NetworkManager, `nmcli radio wifi on`), and on a Raspberry Pi set its Wi-Fi country")
	case errors.Is(err, fs.ErrPermission):
		return health.Fatal(health.RadioFailed, fmt.Sprintf("the agent may not set up %s", name), "run it as root")
	case managed:
		return health.Fatal(health.Held, fmt.Sprintf("%s holds %s (%v)", manager.program, name, err), manager.remedy(name))
	case errors.Is(err, unix.EBUSY), errors.Is(err, unix.EALREADY):
		return health.Fatal(health.Held, fmt.Sprintf("%s is busy", name),
			"stop the program that uses it, and take down the other interfaces of its radio (`iw dev` lists them)")
	default:
		return health.Fatal(health.RadioFailed, fmt.Sprintf("%s cannot be set up: %v", name, err),
			"see `dmesg` on the node, and try another mode or radio")
	}
}

func isHardBlocked(name string) bool {
	switches, _ := filepath.Glob(filepath.Join("/sys/class/net", name, "phy80211/rfkill*/hard"))
	return slices.ContainsFunc(switches, func(path string) bool {
		state, _ := os.ReadFile(path)
		return strings.TrimSpace(string(state)) == "1"
	})
}

func (i *Interface) inUse(cell health.Cell) health.Problem {
	name := i.settings.Interface
	holder, remedy := "another program", "take it down with `ip link set "+name+" down`, or use mode none to keep that network"
	if manager, managed := i.manager(); managed {
		holder, remedy = manager.program, manager.remedy(name)
	}
	return health.Fatal(health.Held, fmt.Sprintf("%s holds %s, in %s mode on channel %d", holder, name, cell.Mode, cell.Channel),
		remedy)
}

// Managed returns a warning if a program that would undo the set-up is managing the interface.
func (i *Interface) Managed() (problem health.Problem, managed bool) {
	manager, managed := i.manager()
	if !managed || i.settings.Mode == Untouched {
		return problem, false
	}
	name := i.settings.Interface
	return health.Warning(health.Held, fmt.Sprintf("%s manages %s too, and may take it back at any time", manager.program, name),
		manager.remedy(name)), true
}

func (i *Interface) manager() (manager, bool) {
	return findManager(os.DirFS("/"), i.settings.Interface, i.changes.Index)
}

func (i *Interface) lacksMode(phy *wifi.PHY) health.Problem {
	remedy := "use a USB radio that has it, such as one with ath9k_htc"
	for mode, kind := range interfaceTypes {
		if phy != nil && slices.Contains(phy.SupportedIftypes, kind) {
			remedy = "give the whole kit mode " + string(mode) + ", which it has, or " + remedy
		}
	}
	name := i.settings.Interface
	return health.Fatal(health.NoMode, fmt.Sprintf("the driver of %s (%s) has no %s mode", name, cmp.Or(i.driver, "unknown"), i.settings.Mode),
		remedy)
}

func (i *Interface) checkChannel(phy *wifi.PHY) error {
	if phy == nil || len(phy.BandAttributes) == 0 {
		return nil
	}
	s := i.settings
	for _, band := range phy.BandAttributes {
		for _, f := range band.FrequencyAttributes {
			if f.Frequency != frequency(s.Channel) {
				continue
			}
			if f.Disabled || f.NoIR || f.RadarDetection {
				return health.Fatal(health.NoChannel,
					fmt.Sprintf("%s may not start a network on channel %d under the rules of country %s",
						s.Interface, s.Channel, cmp.Or(i.device.country(), "00")),
					"set the radio's country in the inventory, or use a channel from 1 to 11")
			}
			return nil
		}
	}
	return health.Fatal(health.NoChannel, fmt.Sprintf("%s has no channel %d", s.Interface, s.Channel),
		"choose one in a band that the radio has")
}
