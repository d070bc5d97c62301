// Package wlan sets up a node's radio interface on Linux, reads back what it joined,
// and restores what it changed, after a crash too. Its errors are of the type health.Problem.
package wlan

import (
	"net"
	"net/netip"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Mode is how a radio joins the others.
type Mode string

// The modes.
const (
	IBSS      Mode = "ibss"
	MeshPoint Mode = "mesh" // 802.11s, with its own forwarding off
	Untouched Mode = "none" // any interface, Wi-Fi or not
)

// Settings are what an interface is set up with.
type Settings struct {
	Interface string
	Address   netip.Prefix
	Mode      Mode

	// The rest goes unused with Untouched.
	SSID    string
	BSSID   net.HardwareAddr // of an IBSS
	Channel int
	Country string      // "" leaves it as it is
	TxPower mesh.Signal // unknown leaves it as it is
	// DataRate is that of unicasts, and BasicRate that of broadcasts, or zero to leave that to Linux.
	DataRate, BasicRate scenario.BitRate
	// AllRatesBasic gives a mesh the basic rate set that an IBSS always gets: every rate of BasicRate's modulation, so that
	// the data rate can change to any. Mesh points peer only if their sets are the same (mesh_matches_local).
	AllRatesBasic bool
}

// brcmfmac drives every Raspberry Pi's own radio.
const brcmfmac = "brcmfmac"

// frequency returns the centre of a channel at 2.4 or 5 GHz, in MHz.
func frequency(channel int) int {
	switch {
	case channel == 14:
		return 2484
	case channel < 14:
		return 2407 + 5*channel
	default:
		return 5000 + 5*channel
	}
}

// channel is the inverse of frequency.
func channel(mhz int) int {
	switch {
	case mhz == 2484:
		return 14
	case mhz < 2484:
		return (mhz - 2407) / 5
	default:
		return (mhz - 5000) / 5
	}
}
