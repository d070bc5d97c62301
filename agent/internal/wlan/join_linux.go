package wlan

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/mdlayher/wifi"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/internal/control/health"
)

const (
	countryTimeout = 2 * time.Second
	joinTimeout    = 15 * time.Second // firmware may scan first
	pollInterval   = 50 * time.Millisecond
)

var interfaceTypes = map[Mode]wifi.InterfaceType{IBSS: wifi.InterfaceTypeAdHoc, MeshPoint: wifi.InterfaceTypeMeshPoint}

func (i *Interface) join(ctx context.Context) error {
	s, d := i.settings, i.device
	state, err := d.state()
	if err != nil {
		return err
	}
	if phy := d.phy(state); phy != nil && !slices.Contains(phy.SupportedIftypes, interfaceTypes[s.Mode]) {
		return i.lacksMode(phy)
	}
	if cell := i.cell(); cell.Mode == string(IBSS) && cell == i.wantedCell() {
		i.ratesRefused = errJoinedByAnother
		return i.setTxPower() // somebody has joined it for us, and can leave it
	} else if i.isInUse(cell) {
		return i.inUse(cell)
	}
	i.setCountry(ctx)
	if err := i.checkChannel(d.phy(state)); err != nil {
		return err
	}
	if d.powerSaves() {
		i.note(func(c *changes) { c.PowerSave = true })
		if d.setPowerSave(unix.NL80211_PS_DISABLED) != nil {
			i.note(func(c *changes) { c.PowerSave = false }) // it costs delay, and no more
		}
	}
	if err := i.setType(state.Type); err != nil {
		return err
	}
	if err := i.bringUp(); err != nil {
		return err
	}
	i.note(func(c *changes) { c.Joined = true })
	if err := i.joinWithRates(); err != nil {
		return fmt.Errorf("joining: %w", err)
	}
	if !await(ctx, joinTimeout, i.isJoined) {
		return errors.New("it took the order to join, but has not joined")
	}
	return i.setTxPower()
}

// isInUse keeps the agent from cutting a connection, which may be the one that its owner is logged in by.
func (i *Interface) isInUse(cell health.Cell) bool { return isUp(i.link) && cell.Channel != 0 }

// setCountry leaves a failure for checkChannel to show, if it matters.
func (i *Interface) setCountry(ctx context.Context) {
	wanted, was := i.settings.Country, i.device.country()
	if wanted == "" || wanted == was {
		return
	}
	i.note(func(c *changes) { c.Country = was })
	if i.device.setCountry(wanted) == nil {
		await(ctx, countryTimeout, func() bool { return i.device.country() == wanted })
	}
}

func (i *Interface) setType(was wifi.InterfaceType) error {
	wanted := interfaceTypes[i.settings.Mode]
	if was == wanted {
		return nil
	}
	i.note(func(c *changes) { c.WasUp, c.Type = new(isUp(i.link)), &was })
	if err := netlink.LinkSetDown(i.link); err != nil {
		return err
	}
	err := i.device.setType(wanted)
	if errors.Is(err, unix.EOPNOTSUPP) {
		return i.lacksMode(nil)
	}
	return err
}

func (i *Interface) setTxPower() error {
	if !i.settings.TxPower.Known() {
		return nil
	}
	i.note(func(c *changes) { c.TxPower = true })
	if err := i.device.setTxPower(i.settings.TxPower); err != nil {
		return health.Fatal(health.RadioFailed, fmt.Sprintf("%s refuses a tx_power of %v (%v)", i.settings.Interface, i.settings.TxPower, err),
			"choose another, or leave it out")
	}
	return nil
}

func (i *Interface) isJoined() bool { return i.cell().Mode == string(i.settings.Mode) }

func (i *Interface) wantedCell() health.Cell {
	s := i.settings
	return health.Cell{Mode: string(s.Mode), SSID: s.SSID, BSSID: s.BSSID.String(), Channel: s.Channel}
}

// cell is zero while the interface is in none. Some drivers name a channel even then, so a client or an IBSS needs a BSS.
func (i *Interface) cell() (cell health.Cell) {
	state, err := i.device.state()
	if err != nil {
		return cell
	}
	mhz := state.Frequency
	if bss, err := i.device.client.BSS(state); err == nil {
		cell.SSID, cell.BSSID, mhz = bss.SSID, bss.BSSID.String(), bss.Frequency
	} else if errors.Is(err, os.ErrNotExist) && (state.Type == wifi.InterfaceTypeStation || state.Type == wifi.InterfaceTypeAdHoc) {
		return health.Cell{}
	}
	if mhz == 0 {
		return health.Cell{}
	}
	cell.Mode, cell.Channel = state.Type.String(), channel(mhz)
	for mode, kind := range interfaceTypes {
		if kind == state.Type {
			cell.Mode = string(mode)
		}
	}
	if cell.SSID == "" && i.changes.Joined {
		cell.SSID = i.settings.SSID // nl80211 does not tell a mesh's name
	}
	return cell
}

func await(ctx context.Context, timeout time.Duration, holds func() bool) bool {
	for deadline := time.Now().Add(timeout); !holds(); time.Sleep(pollInterval) {
		if ctx.Err() != nil || time.Now().After(deadline) {
			return false
		}
	}
	return true
}
