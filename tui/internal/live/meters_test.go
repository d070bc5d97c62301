package live

import (
	"math"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/tui/internal/scene"
)

var voice = scenario.Flow{Name: "voice", From: 1, To: 2, Rate: 50, Stop: mesh.Never}

func instant(s float64) mesh.Time { return mesh.Time(s * 1e9) }

// watch hears heartbeats twice a second, the sink's out of step with the source's. Each end gives its counts at a time.
func watch(from, to float64, source, sink func(at float64) (m control.Meter, heard bool)) scene.Flow {
	m := newMeters(instant(from))
	for at := from; at <= to; at += 0.5 {
		for i, end := range []func(float64) (control.Meter, bool){source, sink} {
			at := at + 0.37*float64(i)
			if meter, heard := end(at); heard {
				meter.Flow = voice.Name.ID()
				m.hear(mesh.Addr(i+1), control.Status{Progress: control.Progress{Time: instant(at)}, Meters: []control.Meter{meter}})
			}
		}
	}
	return scene.Flow{Seconds: m.series(voice, instant(to+0.4))}
}

func sending(at float64) (control.Meter, bool) { return control.Meter{Sent: uint64(50 * at)}, true }

func receiving(at float64) (control.Meter, bool) {
	n := uint64(50 * at)
	return control.Meter{Delivered: n, Delay: time.Duration(n) * 3 * time.Millisecond, Hops: 2 * n}, true
}

func total(f scene.Flow) (sum scene.Sample) {
	for _, s := range f.Seconds {
		sum.Add(s)
	}
	return sum
}

func TestHeartbeatsOutOfStepShowNoLoss(t *testing.T) {
	for _, joined := range []float64{0, 1000} {
		f := watch(joined, joined+300, sending, receiving)
		if len(f.Seconds) != scene.History {
			t.Fatalf("%d seconds are kept", len(f.Seconds))
		}
		for i, s := range f.Seconds {
			if s.Loss() != 0 || math.Abs(s.Rate()-50) > 1 || math.Abs(s.MeanDelay()-3) > 0.01 || math.Abs(s.MeanHops()-2) > 0.01 {
				t.Fatalf("joined at %v, second %d: %+v", joined, i, s)
			}
		}
	}
}

func TestJoiningLateShowsNoBurst(t *testing.T) {
	f := watch(1000, 1010, sending, receiving)
	if sum := total(f); len(f.Seconds) < 5 || math.Abs(sum.Rate()-50) > 1 {
		t.Errorf("%d seconds at %v a second", len(f.Seconds), sum.Rate())
	}
}

func TestAReportedDropCountsExactly(t *testing.T) {
	f := watch(0, 20, func(at float64) (control.Meter, bool) {
		meter, _ := sending(at)
		meter.Dropped = uint64(min(at/10, 1))
		return meter, true
	}, receiving)
	if lost := total(f).Lost; math.Abs(lost-1) > 1e-9 {
		t.Errorf("%v were lost, want 1", lost)
	}
}

func TestPacketsThatVanishCountAsLost(t *testing.T) {
	f := watch(0, 20, sending, func(at float64) (control.Meter, bool) { return receiving(at * 0.8) })
	if loss := f.Now().Loss(); math.Abs(loss-20) > 1 {
		t.Errorf("the loss is %v%%, want 20%%", loss)
	}
}

func TestASilentSinkIsUnknownUntilItReturns(t *testing.T) {
	away := func(at float64) (control.Meter, bool) {
		meter, _ := receiving(at)
		return meter, at < 10 || at > 25
	}
	if f := watch(0, 20, sending, away); !math.IsNaN(f.Now().Loss()) || !math.IsNaN(f.Now().Rate()) || total(f).Lost != 0 {
		t.Errorf("while it is away: %+v", f.Seconds)
	}
	if sum := total(watch(0, 30, sending, away)); sum.Seconds != 30 || sum.Lost != 0 {
		t.Errorf("once it is back: %+v", sum)
	}
}
