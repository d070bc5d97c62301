package health

import (
	"fmt"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/core/scenario"
)

// Radio is a node's interface as the kernel describes it, whatever the agent asked for.
type Radio struct {
	Interface string `cbor:"1,keyasint" json:"interface"`
	Driver    string `cbor:"2,keyasint,omitempty" json:"driver,omitzero"`
	MAC       string `cbor:"3,keyasint,omitempty" json:"mac,omitzero"`
	// Cell is zero unless the interface is Wi-Fi and has joined one.
	Cell Cell `cbor:"4,keyasint" json:"cell,omitzero"`
	// Reports and Setup are left out by the first release.
	Reports Reports             `cbor:"5,keyasint,omitempty" json:"ack_reports,omitzero"`
	Setup   scenario.RadioSetup `cbor:"6,keyasint,omitzero" json:"setup,omitzero"`
}

// Cell is what two radios must share to hear each other.
type Cell struct {
	Mode    string `cbor:"1,keyasint,omitempty" json:"mode"` // ibss, mesh, or as iw names another
	SSID    string `cbor:"2,keyasint,omitempty" json:"ssid,omitzero"`
	BSSID   string `cbor:"3,keyasint,omitempty" json:"bssid,omitzero"`
	Channel int    `cbor:"4,keyasint,omitempty" json:"channel,omitzero"`
}

// Is5GHz tells the two bands apart.
func (c Cell) Is5GHz() bool { return c.Channel > 14 }

// Reports is what a driver said of frames to a station that does not exist.
type Reports string

// The results of that test.
const (
	ReportsTrue     Reports = "true"     // they failed
	ReportsFalse    Reports = "false"    // they were acknowledged
	ReportsNone     Reports = "none"     // the driver makes no reports
	ReportsUntested Reports = "untested" // it would not send them, or has not answered
)

// Describe words the result to follow "its driver".
func (r Reports) Describe() string {
	switch r {
	case ReportsTrue:
		return "reports the frames that fail"
	case ReportsFalse:
		return "reports every frame as acknowledged, so its reports are ignored"
	case ReportsNone:
		return "makes no ACK reports"
	default:
		return "has not been tested, so its ACK reports are ignored"
	}
}

func (r Radio) String() string {
	text := r.Interface
	if r.Driver != "" {
		text += " (" + r.Driver + ")"
	}
	if cell := r.Cell; cell != (Cell{}) {
		text += strings.TrimRight(fmt.Sprintf(" in %s %q on channel %d %s", cell.Mode, cell.SSID, cell.Channel, cell.BSSID), " ")
	}
	return text
}

// RetryChain returns the usual number of attempts that the radio makes at a frame, if its driver takes a chain of four rates from
// Minstrel and so ignores the retry limit. Minstrel gives a rate that works as many attempts as fit in 6 ms, and a rate that it
// has no figures for two (minstrel_ht_set_rate). Under mac80211_hwsim that came to 12 to 17 at OFDM rates, and 7 to 10 at 802.11b's.
func (r Radio) RetryChain(dataRate scenario.BitRate) (attempts uint8, ok bool) {
	if attempts = 14; dataRate > 0 && !dataRate.IsOFDM() {
		attempts = 8
	}
	return attempts, slices.Contains([]string{"ath5k", "ath9k", "carl9170", "mac80211_hwsim"}, r.Driver)
}

// LinuxDefaults returns how the radio sends if it has joined without naming any rate. It is zero unless
// that is an IBSS or a mesh.
func (r Radio) LinuxDefaults() scenario.RadioSetup {
	if r.Cell.Mode != "ibss" && r.Cell.Mode != "mesh" {
		return scenario.RadioSetup{}
	}
	setup := scenario.RadioSetup{DataRate: scenario.AutoRate, BroadcastRate: 1, Slot: scenario.LongSlot, Attempts: 7}
	if r.Cell.Is5GHz() {
		setup.BroadcastRate = 6
	}
	// An IBSS at 2.4 GHz must suit 802.11b (__ieee80211_sta_join_ibss). A mesh does so only beside such a peer.
	if r.Cell.Is5GHz() || r.Cell.Mode == "mesh" {
		setup.Slot = scenario.ShortSlot
	}
	if attempts, ok := r.RetryChain(setup.DataRate); ok {
		setup.Attempts = attempts
	}
	return setup
}
