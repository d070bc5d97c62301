package wlan

import (
	"slices"
	"testing"

	"github.com/mdlayher/wifi"

	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/testenv"
)

func TestAFrameToNobodyShowsWhetherReportsAreTrue(t *testing.T) {
	// rtl8192cu marks every frame acknowledged, in _usb_tx_post (drivers/net/wireless/realtek/rtlwifi/usb.c).
	for s, want := range map[status]health.Reports{failed: health.ReportsTrue, acked: health.ReportsFalse, noStatus: health.ReportsUntested} {
		d := mac80211()
		d.status, d.events = s, frameStatus(testFrame(lab.BSSID), acked) // another program's
		if got := d.joined(t, lab).TestReports(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestRatesAreSetTunedAndPutBack(t *testing.T) {
	d := mac80211()
	i := d.joined(t, lab)
	setup := scenario.RadioSetup{DataRate: 24, BroadcastRate: 6, Slot: scenario.LongSlot, Attempts: 9, TxPower: 20}
	testenv.Equal(t, "the set-up", i.Setup(), setup)
	if !slices.Equal(d.rateMask, []byte{48}) || d.multicast != 60 || !i.changes.RateMask {
		t.Errorf("the mask is %v and the multicast rate %d, with the changes %+v", d.rateMask, d.multicast, i.changes)
	}
	if refusal := i.Tune(scenario.Tuning{TxPower: 5, DataRate: 9}); refusal != (scenario.Refusal{}) || d.rateMask[0] != 18 || d.power != 5 || !i.changes.TxPower {
		t.Errorf("it refused %+v, and has the mask %v at %v", refusal, d.rateMask, d.power)
	}
	testenv.Equal(t, "the set-up beneath a tuning", i.Setup(), setup)
	if refusal := i.Tune(scenario.Tuning{TxPower: 30, DataRate: scenario.AutoRate}); refusal.Above != 20 || refusal.DataRate || d.rateMask != nil {
		t.Errorf("it refused %+v, and has the mask %v", refusal, d.rateMask)
	}
	if i.Tune(scenario.Tuning{TxPower: 1}); d.rateMask[0] != 48 {
		t.Errorf("the mask is %v", d.rateMask)
	}
	if i.Tune(scenario.Tuning{}); d.power != 20 {
		t.Errorf("the power is %v", d.power)
	}
}

// Mesh points peer only if their basic rates are the same, and an agent of the first release has Linux's.
func TestAMeshKeepsLinuxsBasicRatesUnlessItIsTold(t *testing.T) {
	for _, told := range []bool{false, true} {
		s, d := lab, mac80211()
		s.Mode, s.AllRatesBasic = MeshPoint, told
		i := d.joined(t, s)
		if setup := i.Setup(); (d.basicRates != nil) != told || setup.DataRate != 24 || d.multicast != 60 || setup.Slot != scenario.ShortSlot {
			t.Errorf("told %v: the basic rates are %v, and it sends %v", told, d.basicRates, setup)
		}
		if refusal := i.Tune(scenario.Tuning{DataRate: 12}); refusal.DataRate == told || (d.rateMask[0] == 24) != told {
			t.Errorf("told %v: it refused %+v, and has the mask %v", told, refusal, d.rateMask)
		}
	}
}

func TestModeNoneKeepsTheProfileAndRefusesSteps(t *testing.T) {
	i := &Interface{settings: Settings{Interface: "eth1", Mode: Untouched, DataRate: 24}}
	_, warned := i.RatesRefused()
	if refusal := i.Tune(scenario.Tuning{TxPower: 5}); !refusal.TxPower || refusal.Cause == "" || i.Setup() != (scenario.RadioSetup{}) || warned {
		t.Errorf("it refused %+v, and sends %+v", refusal, i.Setup())
	}
}

func TestAttemptsAddUpOnceTheDriverHasShownARetry(t *testing.T) {
	d := mac80211()
	i := d.joined(t, lab)
	peer := &wifi.StationInfo{HardwareAddr: []byte{5: 1}}
	d.stations = []*wifi.StationInfo{peer}
	i.neighbours.learn(1, mac{5: 1})
	take := func(counter *AttemptCounter, retries ...int) (attempts []uint8) {
		for _, peer.TransmitRetries = range retries {
			attempts = append(attempts, counter.Take(1))
		}
		return attempts
	}
	testenv.Equal(t, "attempts", take(i.CountAttempts(), 0, 0, 3, 3, 303, 303), []uint8{0, 0, 6, 1, 255, 47})
	testenv.Equal(t, "attempts of a later survey", take(i.CountAttempts(), 303, 305, 1), []uint8{1, 3, 2})
}
