package plot

import (
	"testing"

	"github.com/meshctl/meshctl/internal/results/compare"
)

func TestALineBreaksWhereThereIsNoData(t *testing.T) {
	p := curves{
		readings: []compare.Reading{{Measured: new(1.0)}, {Measured: new(2.0)}, {}, {Measured: new(4.0)}},
		place:    func(i int, value float64) []point { return []point{{float64(i), value}} },
	}
	if got := p.line(measured); got != "M0 1L1 2M3 4" {
		t.Errorf("got %s", got)
	}
}
