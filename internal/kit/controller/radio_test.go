package controller

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/nodehost"
	"github.com/meshctl/meshctl/internal/testenv"
)

// stubbornDriver changes its power, but never its rate.
type stubbornDriver struct {
	mu      sync.Mutex
	powers  []mesh.Signal
	refused bool
}

var ibss = scenario.RadioSetup{DataRate: 24, BroadcastRate: 6, Slot: scenario.LongSlot, Attempts: 14, TxPower: 20}

func (s *stubbornDriver) Setup() scenario.RadioSetup {
	s.mu.Lock()
	defer s.mu.Unlock()
	setup := ibss
	setup.Refused.DataRate = s.refused
	return setup
}

func (s *stubbornDriver) Begin(bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refused = false
}

func (s *stubbornDriver) Tune(t scenario.Tuning) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.powers, s.refused = slices.Compact(append(s.powers, t.TxPower)), s.refused || t.DataRate != 0
}

func (*stubbornDriver) Transmissions() map[mesh.Addr]mesh.Transmissions { return nil }

func (s *stubbornDriver) takePowers() (powers []mesh.Signal) {
	s.mu.Lock()
	defer s.mu.Unlock()
	powers, s.powers = s.powers, nil
	return powers
}

func tunedChain() *scenario.Scenario {
	s := chain(20 * second)
	s.Steps = []scenario.Step{
		{At: 2 * second, Kind: scenario.SetRadio, Node: 2, Tuning: scenario.Tuning{TxPower: 5, DataRate: 12}},
		{At: 15 * second, Kind: scenario.SetRadio, Node: 2, Tuning: scenario.Tuning{TxPower: 9}},
	}
	return s
}

func TestATuningIsUndoneHoweverItsRunEnds(t *testing.T) {
	for after, want := range map[time.Duration][]mesh.Signal{time.Hour: {0, 5, 9, 0}, 10 * time.Second: {0, 5, 0}} {
		driver := &stubbornDriver{}
		onDesk(t, func(d *desk) { d.drivers = map[mesh.Name]nodehost.Driver{"b": driver} }, func(d *desk) {
			ctx, cancel := context.WithTimeout(d.t.Context(), after)
			defer cancel()
			run, _, err := d.conduct(ctx, tunedChain())
			d.check(err)
			testenv.Equal(d.t, "the powers", driver.takePowers(), want)
			refusing := ibss
			refusing.Refused.DataRate = true
			testenv.Equal(d.t, "the radios", run.Kit().Radios, map[mesh.Name]scenario.RadioSetup{"a": {}, "b": refusing, "c": {}})
			testenv.Equal(d.t, "the radios for a survey", d.Radios(kit), map[mesh.Name]scenario.RadioSetup{"b": ibss})

			run, _, err = d.conduct(d.t.Context(), chain(5*second))
			d.check(err)
			testenv.Equal(d.t, "the radio of the next run", run.Nodes[1].Radio, ibss)
		})
	}
}

func TestAnAgentOfTheFirstReleaseCannotBeTunedAndHasLinuxsRates(t *testing.T) {
	for radio, want := range map[health.Radio]scenario.RadioSetup{
		{Driver: "brcmfmac", Cell: health.Cell{Mode: "ibss", Channel: 1}}: {DataRate: scenario.AutoRate, BroadcastRate: 1, Slot: scenario.LongSlot, Attempts: 7},
		{Driver: "ath9k", Cell: health.Cell{Mode: "ibss", Channel: 36}}:   {DataRate: scenario.AutoRate, BroadcastRate: 6, Slot: scenario.ShortSlot, Attempts: 14},
		{Driver: "veth"}: {},
	} {
		onDesk(t, nil, func(d *desk) {
			const session = 7
			server := control.NewServer("old", d.key.Public(), monoclock.Fake("first"), d.hub.Node("old"))
			control.Handle(server, health.Examine, func(control.None) (health.Facts, error) { return health.Facts{Radio: &radio}, nil })
			go server.Serve(d.t.Context(), func() control.Status { return control.Status{Addr: 9, Progress: control.Progress{Session: session}} })
			d.check(d.Await(d.t.Context(), []mesh.Name{"old"}, time.Minute))
			want.Assumed = true
			testenv.Equal(d.t, radio.Driver, d.radioIn(session, "old", scenario.RadioSetup{}), want)

			s := tunedChain()
			s.Nodes = append(slices.Clone(s.Nodes), scenario.Node{Name: "old", Addr: 9})
			s.Steps[1].Node = 9
			if _, _, err := d.conduct(d.t.Context(), s); !errors.Is(err, ErrNotStarted) || !strings.Contains(err.Error(), "old is too old to take the plan's set_radio; update it with `meshctl deploy`") {
				d.t.Errorf("got %v", err)
			}
		})
	}
}
