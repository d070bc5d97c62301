package main

import (
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/testenv"
)

func TestTraceCountsEachPacketOnce(t *testing.T) {
	got, err := readTrace(strings.NewReader(`M 0.00000 0 (1.00, 1.00, 0.00), (2.00, 2.00), 1.00
s 1.0 _0_ AGT  --- 0 cbr 512
s 1.0 _0_ RTR  --- 0 AODV 48
r 1.1 _1_ RTR  --- 0 AODV 48
f 1.1 _1_ RTR  --- 0 AODV 44
f 1.2 _1_ RTR  --- 0 cbr 532
r 1.25 _2_ AGT  --- 0 cbr 532
r 1.5 _2_ AGT  --- 0 cbr 532
s 2.0 _0_ AGT  --- 1 cbr 512
D 2.1 _0_ IFQ  --- 1 cbr 532
`))
	want := map[scenario.Metric]float64{scenario.Delivered: 1, scenario.PDR: 0.5, scenario.DelayP50: 250, scenario.ControlPackets: 2}
	if err != nil || !maps.Equal(got.Metrics, want) {
		t.Errorf("got %v, %v; want %v", got.Metrics, err, want)
	}
}

func TestScenariosAreMadeFromTheirNames(t *testing.T) {
	for name, nodes := range map[string]int{"chain3": 4, "cell10": 10, "rwp50-v5": 50} {
		made, err := named([]string{name})
		if err != nil || made[0].name != name || made[0].nodes != nodes || len(nodePlaced.FindAll(made[0].movement, -1)) != nodes {
			t.Errorf("%s: %v", name, err)
		}
	}
	for _, name := range []string{"chain0", "rwp1-v5", "ring4"} {
		if _, err := named([]string{name}); err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
}

func TestBothProgramsCarryASaturatedChainAlike(t *testing.T) {
	testenv.Program(t, "ns", "ns2")
	ctx, b, w := t.Context(), &bench{dir: t.TempDir()}, chain(2)
	w.duration = 10 * time.Second
	if err := b.build(ctx); err != nil {
		t.Fatal(err)
	}
	if err := b.load(ctx, w); err != nil {
		t.Fatal(err)
	}
	ours, _, err := b.meshctl(ctx, 1)
	if err != nil {
		t.Fatal(err)
	}
	theirs, err := b.nsOutcome(ctx, w, 1)
	if err != nil {
		t.Fatal(err)
	}
	if ratio := ours.Metrics[scenario.Delivered] / theirs.Metrics[scenario.Delivered]; ratio < 0.85 || ratio > 1.15 {
		t.Errorf("meshctl found %v, and ns-2 %v", ours.Metrics, theirs.Metrics)
	}
}
