package wlan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Interface is a radio that has been set up. Tune and Setup must not be called at the same time.
type Interface struct {
	settings Settings
	link     netlink.Link
	device   *device // nil unless it is Wi-Fi
	record   string
	changes  changes

	driver        string
	reportsStatus bool // the driver says that it tells a socket of each frame's ACK
	retryLimit    uint8
	neighbours    neighbours

	ratesRefused error
	tuned        scenario.Tuning
	untunedPower mesh.Signal
}

// Claim sets an interface up, and notes in the file record how to undo that. If it fails, it changes nothing.
func Claim(ctx context.Context, s Settings, record string) (*Interface, error) {
	link, err := netlink.LinkByName(s.Interface)
	if err != nil {
		return nil, missing(s.Interface)
	}
	i := &Interface{settings: s, link: link, record: record, changes: newChanges(link), driver: driver(s.Interface)}
	if i.device, err = openDevice(link.Attrs().Index); errors.Is(err, errNotWiFi) && s.Mode == Untouched {
		err = nil
	}
	if err == nil {
		err = i.setUp(ctx)
	}
	if err != nil {
		problem := i.explain(err)
		_ = i.Release() // the first fault is the one to fix
		return nil, problem
	}
	return i, nil
}

func (i *Interface) setUp(ctx context.Context) error {
	if i.settings.Mode != Untouched {
		if err := i.join(ctx); err != nil {
			return err
		}
	} else if err := i.bringUp(); err != nil {
		return err
	}
	i.readAbilities()
	if !i.hasAddress() {
		i.note(func(c *changes) { c.Address = i.settings.Address })
		if err := netlink.AddrAdd(i.link, addressOf(i.settings.Address)); err != nil {
			return fmt.Errorf("adding its address: %w", err)
		}
	}
	return i.loosenPathFilter()
}

func (i *Interface) readAbilities() {
	if i.device == nil {
		return
	}
	i.reportsStatus = true // if the driver does not say, the test will
	if state, err := i.device.state(); err == nil {
		if phy := i.device.phy(state); phy != nil {
			i.reportsStatus = number(phy.Extra[unix.NL80211_ATTR_FEATURE_FLAGS])&unix.NL80211_FEATURE_SK_TX_STATUS != 0
			i.retryLimit = uint8(number(phy.Extra[unix.NL80211_ATTR_WIPHY_RETRY_SHORT]))
		}
	}
}

// note records how to undo the change that follows.
func (i *Interface) note(change func(*changes)) {
	change(&i.changes)
	i.changes.save(i.record)
}

func isUp(link netlink.Link) bool { return link.Attrs().Flags&net.FlagUp != 0 }

func (i *Interface) bringUp() error {
	if !isUp(i.link) {
		i.note(func(c *changes) { c.WasUp = new(false) })
	} else if i.changes.WasUp == nil {
		return nil
	}
	return netlink.LinkSetUp(i.link)
}

func (i *Interface) hasAddress() bool {
	all, _ := netlink.AddrList(i.link, netlink.FAMILY_V4)
	return slices.ContainsFunc(all, func(a netlink.Addr) bool { return a.IP.Equal(i.settings.Address.Addr().AsSlice()) })
}

// loosenPathFilter admits neighbours' frames, although the route back to them leads into the TUN device.
// The kernel goes by the larger of the interface's setting and that for all, so only the former need change.
func (i *Interface) loosenPathFilter() error {
	const strict, loose = "1", "2"
	read := func(name string) string {
		text, _ := os.ReadFile(rpFilterPath(name))
		return strings.TrimSpace(string(text))
	}
	own := read(i.settings.Interface)
	if max(own, read("all")) != strict {
		return nil
	}
	i.note(func(c *changes) { c.RPFilter = own })
	if err := os.WriteFile(rpFilterPath(i.settings.Interface), []byte(loose), 0); err != nil {
		return fmt.Errorf("setting its rp_filter to 2: %w", err)
	}
	return nil
}

// Check returns an error if the set-up has come undone. Being in the wrong cell is not that:
// firmware that chose it once would choose it again.
func (i *Interface) Check() error {
	fault := i.fault()
	if fault == nil {
		return nil
	}
	// A look that overlaps a change can see the effect and miss the cause, as when an interface leaves its network on the way down.
	return cmp.Or(i.fault(), fault)
}

func (i *Interface) fault() error {
	name := i.settings.Interface
	link, err := netlink.LinkByIndex(i.changes.Index)
	switch {
	case err != nil || link.Attrs().Name != name:
		return fmt.Errorf("%s has gone", name)
	case !isUp(link):
		return fmt.Errorf("%s has been taken down", name)
	case !i.hasAddress():
		return fmt.Errorf("%s has lost its address", name)
	default:
		return i.networkFault()
	}
}

func (i *Interface) networkFault() error {
	switch name := i.settings.Interface; {
	case i.settings.Mode == Untouched:
		return nil
	case !i.isJoined():
		return fmt.Errorf("%s has left its network", name)
	case i.settings.Mode == MeshPoint && i.device.meshForwards():
		return fmt.Errorf("802.11s forwarding has been turned on for %s", name)
	default:
		return nil
	}
}

// Describe reads back what the interface is, and what it has joined.
func (i *Interface) Describe() health.Radio {
	radio := health.Radio{Interface: i.settings.Interface, Driver: i.driver}
	if link, err := netlink.LinkByIndex(i.changes.Index); err == nil {
		radio.MAC = link.Attrs().HardwareAddr.String()
	}
	if i.device != nil {
		radio.Cell = i.cell()
	}
	return radio
}

func driver(name string) string {
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return ""
	}
	defer unix.Close(socket)
	info, err := unix.IoctlGetEthtoolDrvinfo(socket, name)
	if err != nil {
		return ""
	}
	return unix.ByteSliceToString(info.Driver[:])
}

// Release puts the interface back as it was found.
func (i *Interface) Release() error {
	if i.device != nil {
		i.device.close()
	}
	return i.changes.undo(i.record)
}
