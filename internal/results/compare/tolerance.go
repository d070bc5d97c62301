package compare

import (
	"math"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/results/score"
)

// The tolerances: differences too small to be worth a verdict, and what a real computer
// adds that the simulator does not model. docs/diff.md states them; keep the two alike.
const (
	deliveryTolerance = 0.02 // of the packets sent
	slotTolerance     = 0.10 // the same within one time slot
	packetTolerance   = 2    // packets that are on the edge of a step, or of the run
	relativeTolerance = 0.25 // of the reference, for delays and counts of routing work
	hopTolerance      = 0.25 // hops

	timerTolerance = 0.5 // ms either way
	hopLatency     = 5   // ms that each hop may take longer
	stall          = 400 // ms for which a node may stand still now and then

	smallMessage = 52 // bytes: a RREQ with its headers
	stallHopAcks = 40 // polls, tests of the link and their answers, when a neighbour stands still
)

// tolerance is how far a reading may lie beyond the seeds, down and up.
type tolerance struct{ below, above float64 }

func symmetric(amount float64) tolerance { return tolerance{amount, amount} }

// baseline is what the tolerances of some traffic are worked out from.
type baseline struct {
	typical    score.Metrics // the means of the seeds
	hops       float64
	clockError float64 // ms
}

// overall is the tolerance of a metric over the whole measured time.
func (b baseline) overall(metric scenario.Metric) tolerance {
	sent, value := max(b.typical[scenario.Sent], 1), b.typical[metric]
	packets := deliveryTolerance*sent + packetTolerance
	switch metric {
	case scenario.Sent, scenario.Delivered, scenario.Duplicates:
		return symmetric(packets)
	case scenario.PDR:
		return symmetric(packets / sent)
	case scenario.Throughput:
		return symmetric(packets * value / max(b.typical[scenario.Delivered], 1))
	case scenario.DelayP50:
		return b.delay(value, 0)
	case scenario.DelayMean, scenario.Jitter:
		return b.delay(value, stall*max(0.05, packetTolerance/sent))
	case scenario.DelayP95, scenario.OutageMax:
		return b.delay(value, stall)
	case scenario.HopsMean:
		return symmetric(hopTolerance)
	case scenario.Discoveries:
		return symmetric(relativeTolerance*value + 2)
	case scenario.RouteRequests:
		return symmetric(relativeTolerance*value + 4)
	case scenario.ControlBytes:
		size := max(value/max(b.typical[scenario.ControlPackets], 1), smallMessage)
		return symmetric(relativeTolerance*value + 10*size)
	case scenario.HopAcks: // timers and round trips pace them, which a real computer stretches
		return symmetric(2*relativeTolerance*value + packets + stallHopAcks*max(b.hops, 1))
	case scenario.RoutingLoad:
		return symmetric(relativeTolerance*value + 10/max(b.typical[scenario.Delivered], 1))
	default:
		return symmetric(relativeTolerance*value + 10)
	}
}

// inSlot is the tolerance of a metric within one time slot.
func (b baseline) inSlot(metric scenario.Metric) tolerance {
	if metric == scenario.PDR {
		return symmetric(slotTolerance + packetTolerance/max(b.typical[scenario.Sent], 1))
	}
	return b.delay(b.typical[metric], stall)
}

// delay is asymmetric, since a computer can only add to what the air takes.
func (b baseline) delay(value, stalled float64) tolerance {
	either := relativeTolerance*value + timerTolerance + b.clockError
	return tolerance{below: either, above: either + hopLatency*max(b.hops, 1) + stalled}
}

// possible returns the values that a metric can take at all.
func (b baseline) possible(metric scenario.Metric) interval {
	switch metric {
	case scenario.PDR:
		return interval{0, 1}
	case scenario.DelayMean, scenario.DelayP50, scenario.DelayP95:
		return interval{0 - b.clockError, math.Inf(1)}
	default:
		return interval{0, math.Inf(1)}
	}
}
