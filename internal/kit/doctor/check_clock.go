package doctor

import (
	"fmt"
	"math"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
)

const poorClock health.Check = "clock"

const (
	// Half the fastest round trip. A ping takes 14 ms each way at 115200 baud.
	looseClock       = 25 * time.Millisecond
	looseSerialClock = 100 * time.Millisecond
	// Crystals keep within 100 ppm of each other.
	wildDriftPPM = 500
)

func checkClock(f *findings, n *nodeState) {
	if len(n.clock) < 2 {
		return
	}
	first, last := n.clock[0], n.clock[len(n.clock)-1]
	limit := looseClock
	if n.Serial {
		limit = looseSerialClock
	}
	if bound := min(first.Bound, last.Bound); bound > limit {
		f.warn(n.Name, poorClock, fmt.Sprintf("its clock can be read only to within %v, and so can its delays", bound.Round(time.Millisecond)),
			"give it a faster control link, off the channel under test")
	}
	if first.Epoch != last.Epoch {
		f.fatal(n.Name, poorClock, "it rebooted while it was being checked", "check its power supply")
	} else if ppm, doubt := drift(first, last); math.Abs(ppm)-doubt > wildDriftPPM {
		perMinute := time.Duration(math.Abs(ppm) * float64(time.Minute) / 1e6).Round(time.Millisecond)
		f.warn(n.Name, poorClock, fmt.Sprintf("its clock drifts by %+.0f ppm (give or take %.0f), %v a minute", ppm, doubt, perMinute),
			"keep runs short, and stop any time daemon that is slewing it")
	}
}

// drift returns how much a clock gained between two readings, and by how much that may be wrong.
func drift(first, last control.Reading) (ppm, doubt float64) {
	elapsed := float64(max(last.Local.Sub(first.Local), 1))
	return (float64(last.Remote.Sub(first.Remote))/elapsed - 1) * 1e6, float64(first.Bound+last.Bound) / elapsed * 1e6
}
