package stats

import (
	"math"
	"testing"
)

func TestEstimateMatchesTheTables(t *testing.T) {
	// Five samples with variance 2.5, and t(0.975, 4) = 2.776.
	got, ok := Estimate([]float64{1, 2, 3, 4, 5})
	if want := 2.776 * math.Sqrt(2.5/5); !ok || got.Mean != 3 || math.Abs(got.Margin()-want) > 1e-3 {
		t.Fatalf("got %+v, want 3 ± %.3f", got, want)
	}
	if _, ok := Estimate([]float64{1}); ok {
		t.Fatal("one sample gave an interval")
	}
}
