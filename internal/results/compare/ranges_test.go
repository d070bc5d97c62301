package compare

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/meshctl/meshctl/internal/mesh"
)

// alarms returns the share of repetitions in which a family of tests, with next to no tolerance, finds a run outside.
func alarms(seeds, tests int, draw func(*rand.Rand) float64, shift float64) float64 {
	const repetitions = 300
	r, raised := mesh.Seed(1).Rand(), 0
	for range repetitions {
		f := make(family, tests)
		for i := range f {
			f[i] = test{reading: &Reading{Measured: new(draw(r))}, tolerance: symmetric(0.01), possible: interval{math.Inf(-1), math.Inf(1)}}
			for range seeds {
				f[i].values = append(f[i].values, draw(r))
			}
		}
		*f[0].reading.Measured += shift
		_, outside := f.evaluate(seeds, familyWiseAlpha/4)
		raised += min(outside, 1)
	}
	return float64(raised) / repetitions
}

func TestFalseAlarmsStayRareWhateverTheDistributionAndTheNumberOfTests(t *testing.T) {
	for name, draw := range map[string]func(*rand.Rand) float64{
		"normal":     (*rand.Rand).NormFloat64,
		"two peaks":  func(r *rand.Rand) float64 { return r.NormFloat64() + float64(100*r.IntN(2)) },
		"heavy tail": func(r *rand.Rand) float64 { return math.Exp(2 * r.NormFloat64()) },
		"rare event": func(r *rand.Rand) float64 { return r.Float64() * float64(r.IntN(300)/299) },
	} {
		for _, tests := range []int{1, 8} {
			// The aim is 1.1%; the rest is the error of 300 repetitions.
			if share := alarms(usualMost, tests, draw, 0); share > 0.035 {
				t.Errorf("%s, %d tests: %.1f%% false alarms", name, tests, 100*share)
			}
		}
	}
	if share := alarms(usualFewest, 20, (*rand.Rand).NormFloat64, 0); share > 0.035 {
		t.Errorf("few seeds: %.1f%% false alarms", 100*share)
	}
}

func TestOneShiftedReadingAmongManyIsCaught(t *testing.T) {
	if share := alarms(usualMost, 8, (*rand.Rand).NormFloat64, 6); share < 0.95 {
		t.Errorf("a shift of six deviations was caught in %.0f%%", 100*share)
	}
}
