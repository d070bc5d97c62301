package wlan

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"path/filepath"

	"github.com/mdlayher/wifi"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/internal/base/fileio"
	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/core/scenario"
)

const (
	changesFormat = 1
	maxChanges    = 4 << 10
)

// changes is how to put an interface back. Each entry reaches the disk before its change is made.
type changes struct {
	Format int `json:"format"`
	// Epoch, Index and MAC tell whether the interface is still the one that was changed.
	Epoch string `json:"epoch"`
	Index int    `json:"index"`
	MAC   string `json:"mac"`

	WasUp     *bool               `json:"was_up,omitzero"`
	Type      *wifi.InterfaceType `json:"type,omitzero"`
	Joined    bool                `json:"joined,omitzero"`
	PowerSave bool                `json:"power_save,omitzero"`
	TxPower   bool                `json:"tx_power,omitzero"`
	RateMask  bool                `json:"rate_mask,omitzero"`
	Country   string              `json:"country,omitzero"`
	Address   netip.Prefix        `json:"address,omitzero"`
	RPFilter  string              `json:"rp_filter,omitzero"`
}

func newChanges(link netlink.Link) changes {
	attrs := link.Attrs()
	return changes{Format: changesFormat, Epoch: monoclock.System().Epoch, Index: attrs.Index, MAC: attrs.HardwareAddr.String()}
}

// save does its best: with a full disk the radio should still work, and a clean exit still restores it.
func (c *changes) save(path string) {
	if data, err := json.Marshal(c); err == nil {
		_ = fileio.Replace(path, data, 0o600)
	}
}

// Restore undoes what a crashed agent recorded at path, and reports whether there was anything.
func Restore(path string) (restored bool, err error) {
	data, err := fileio.Read(path, maxChanges)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	var c changes
	if err == nil {
		err = json.Unmarshal(data, &c)
	}
	if err == nil && c.Format != changesFormat {
		err = fmt.Errorf("it has format %d", c.Format)
	}
	if err != nil {
		return false, errors.Join(fmt.Errorf("cannot read %s, so what an earlier agent changed stays until a reboot: %w", path, err), os.Remove(path))
	}
	return c.Epoch == monoclock.System().Epoch, c.undo(path)
}

// undo carries on past a step that fails.
func (c *changes) undo(path string) error {
	defer os.Remove(path)
	link, err := netlink.LinkByIndex(c.Index)
	if err != nil || c.Epoch != monoclock.System().Epoch || link.Attrs().HardwareAddr.String() != c.MAC {
		return nil // the changes went with the interface
	}
	var faults []error
	if c.Address.IsValid() {
		if err := netlink.AddrDel(link, addressOf(c.Address)); !errors.Is(err, unix.EADDRNOTAVAIL) {
			faults = append(faults, err)
		}
	}
	if c.RPFilter != "" {
		faults = append(faults, os.WriteFile(rpFilterPath(link.Attrs().Name), []byte(c.RPFilter), 0))
	}
	if d, err := openDevice(c.Index); err == nil {
		faults = append(faults, c.undoWiFi(d, link))
		d.close()
	}
	if c.WasUp != nil && *c.WasUp {
		if err := netlink.LinkSetUp(link); !errors.Is(err, unix.ERFKILL) {
			faults = append(faults, err)
		}
	} else if c.WasUp != nil {
		faults = append(faults, netlink.LinkSetDown(link))
	}
	if err := errors.Join(faults...); err != nil {
		return fmt.Errorf("%s is not quite as it was: %w; a reboot restores it", link.Attrs().Name, err)
	}
	return nil
}

func (c *changes) undoWiFi(d *device, link netlink.Link) error {
	var faults []error
	if c.TxPower {
		faults = append(faults, d.setTxPower(0))
	}
	if c.RateMask {
		faults = append(faults, clearRateMask(d, link))
	}
	if c.Joined {
		d.leave()
	}
	if c.Type != nil {
		faults = append(faults, netlink.LinkSetDown(link), d.setType(*c.Type))
	}
	if c.PowerSave {
		faults = append(faults, d.setPowerSave(unix.NL80211_PS_ENABLED))
	}
	if c.Country != "" {
		faults = append(faults, d.setCountry(c.Country))
	}
	return errors.Join(faults...)
}

// clearRateMask brings a link up for a moment if it must: the mask outlasts a link that is down, and cannot be changed on one.
func clearRateMask(d *device, link netlink.Link) error {
	if isUp(link) {
		return d.setRateMask(0, scenario.AutoRate)
	}
	if err := netlink.LinkSetUp(link); err != nil {
		return fmt.Errorf("it keeps its fixed data rate: %w", err)
	}
	return errors.Join(d.setRateMask(0, scenario.AutoRate), netlink.LinkSetDown(link))
}

func rpFilterPath(name string) string {
	return filepath.Join("/proc/sys/net/ipv4/conf", name, "rp_filter")
}

func addressOf(prefix netip.Prefix) *netlink.Addr {
	return &netlink.Addr{IPNet: &net.IPNet{IP: prefix.Addr().AsSlice(), Mask: net.CIDRMask(prefix.Bits(), 32)}}
}
