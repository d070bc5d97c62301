package wlan

// The functions that these tests cite are in Linux 6.1, in drivers/net/wireless/broadcom/brcm80211/brcmfmac.

import (
	"context"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mdlayher/wifi"

	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

func raspberryPi() *standIn { return &standIn{name: brcmfmac, namesAChannel: true, maxPower: 31} }

// brcmf_txfinalize in core.c frees a frame and tells no socket, and nothing sets NL80211_FEATURE_SK_TX_STATUS.
func TestBrcmfmacMakesNoReports(t *testing.T) {
	pi := raspberryPi()
	pi.status = failed // what it says of management frames says nothing of data
	if got := pi.joined(t, lab).TestReports(); got != health.ReportsNone {
		t.Errorf("its reports are %q", got)
	}
}

// brcmf_cfg80211_get_station_ibss in cfg80211.c asks for BRCMF_C_GET_RSSI with no address, whichever station is named.
func TestBrcmfmacsOneSignalIsNoNeighbours(t *testing.T) {
	for d, wantSignal := range map[*standIn]bool{raspberryPi(): false, mac80211(): true} {
		synctest.Test(t, func(t *testing.T) {
			i := d.joined(t, lab)
			d.stations = []*wifi.StationInfo{{HardwareAddr: []byte{5: 1}, Signal: -50}}
			i.neighbours.learn(1, mac{5: 1})
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			var signals map[mesh.Addr]mesh.Signal
			i.followSignals(ctx, func(heard map[mesh.Addr]mesh.Signal) { signals = heard })
			if (signals != nil) != wantSignal || wantSignal && signals[1] != -50 {
				t.Errorf("%s gave the signals %v", d.name, signals)
			}
		})
	}
}

// brcmf_cfg80211_get_channel in cfg80211.c reads the firmware's chanspec, joined or not.
// Only brcmf_notify_connect_status calls cfg80211_ibss_joined, which makes the BSS.
func TestBrcmfmacsChannelIsNoProofOfAJoin(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pi := raspberryPi()
		pi.neverJoins = true
		i, err := pi.join(t, lab)
		if err == nil || !strings.Contains(err.Error(), "has not joined") || pi.joins != 1 || i.cell() != (health.Cell{}) {
			t.Errorf("after %d joins it is in %+v: %v", pi.joins, i.cell(), err)
		}

		pi = raspberryPi()
		i = pi.joined(t, lab)
		if pi.bss = nil; i.networkFault() == nil {
			t.Error("it left its network unnoticed")
		}
	})
}

// The firmware ignores a fixed BSSID, and makes up a cell or joins any of that name
// (github.com/Infineon/ifx-wireless-drivers/issues/1, github.com/raspberrypi/linux/issues/4429).
// brcmf_notify_connect_status tells the kernel a BSSID only as the link comes up, so that may be stale.
func TestBrcmfmacsOwnCellIsNoReasonToJoinAgain(t *testing.T) {
	pi := raspberryPi()
	pi.ownBSSID = net.HardwareAddr{0x6a, 0x10, 0x0c, 0x3e, 0x91, 0x07}
	i := pi.joined(t, lab)
	for _, bssid := range []net.HardwareAddr{pi.ownBSSID, {0x72, 1, 2, 3, 4, 5}} {
		pi.bss.BSSID = bssid
		if err := i.networkFault(); err != nil || i.cell().BSSID != bssid.String() {
			t.Errorf("in %v it tells of %+v: %v", bssid, i.cell(), err)
		}
	}
}

// brcmf_cfg80211_ops has no set_bitrate_mask, and brcmf_cfg80211_join_ibss only logs the basic rates.
// brcmf_cfg80211_set_tx_power writes 127 quarters of a dBm for no limit, which get_tx_power reads back.
func TestBrcmfmacKeepsItsOwnRates(t *testing.T) {
	i := raspberryPi().joined(t, lab)
	if got, want := i.Setup(), (scenario.RadioSetup{DataRate: scenario.AutoRate, BroadcastRate: 1, Slot: scenario.LongSlot, Attempts: 9}); got != want {
		t.Errorf("it sends %+v, want %+v", got, want)
	}
	if problem, refused := i.RatesRefused(); !refused || problem.Fatal || !strings.Contains(problem.Cause, "cannot be held to 24 Mbit/s") {
		t.Errorf("the problem is %+v", problem)
	}
	if refusal := i.Tune(scenario.Tuning{TxPower: 5, DataRate: 12}); !refusal.DataRate || refusal.TxPower || i.txPower() != 5 {
		t.Errorf("it refused %+v, and sends at %v", refusal, i.txPower())
	}
	if refusal := i.Tune(scenario.Tuning{}); refusal != (scenario.Refusal{}) || i.changes.RateMask {
		t.Errorf("putting it back, it refused %+v, with the changes %+v", refusal, i.changes)
	}

	adapting := lab
	adapting.DataRate = scenario.AutoRate
	if problem, refused := raspberryPi().joined(t, adapting).RatesRefused(); refused {
		t.Errorf("with data_rate auto: %v", problem)
	}
}
