package compare

import (
	"math"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/results/score"
)

// The tolerances: differences too small to be worth a verdict, and what a real computer
// adds that the simulator does not model. docs/diff.md states them; keep the two alike.
const (
	deliverySlack = 0.02 // of the packets sent
	momentSlack   = 0.10 // the same within one stretch of the timeline
	packetSlack   = 2    // packets that are on the edge of a step, or of the run
	relativeSlack = 0.25 // of the reference, for delays and counts of routing work
	hopSlack      = 0.25 // hops

	timerSlack = 0.5 // ms either way
	hopLatency = 5   // ms that each hop may take longer
	stall      = 400 // ms for which a node may stand still now and then
)

// slack is how far a reading may lie beyond the seeds, down and up.
type slack struct{ below, above float64 }

func evenly(amount float64) slack { return slack{amount, amount} }

// yardstick is what the tolerances of some traffic are reckoned from.
type yardstick struct {
	typical    score.Metrics // the means of the seeds
	hops       float64
	clockError float64 // ms
}

// overall is the tolerance of a metric over the whole measured time.
func (y yardstick) overall(metric scenario.Metric) slack {
	sent, value := max(y.typical[scenario.Sent], 1), y.typical[metric]
	packets := deliverySlack*sent + packetSlack
	switch metric {
	case scenario.Sent, scenario.Delivered, scenario.Duplicates:
		return evenly(packets)
	case scenario.PDR:
		return evenly(packets / sent)
	case scenario.Throughput:
		return evenly(packets * value / max(y.typical[scenario.Delivered], 1))
	case scenario.DelayP50:
		return y.delay(value, 0)
	case scenario.DelayMean, scenario.Jitter:
		return y.delay(value, stall*max(0.05, packetSlack/sent))
	case scenario.DelayP95, scenario.OutageMax:
		return y.delay(value, stall)
	case scenario.HopsMean:
		return evenly(hopSlack)
	case scenario.Discoveries:
		return evenly(relativeSlack*value + 2)
	case scenario.RouteRequests:
		return evenly(relativeSlack*value + 4)
	case scenario.RoutingLoad:
		return evenly(relativeSlack*value + 10/max(y.typical[scenario.Delivered], 1))
	default:
		return evenly(relativeSlack*value + 10)
	}
}

// momentary is the tolerance of a metric within one stretch of the timeline.
func (y yardstick) momentary(metric scenario.Metric) slack {
	if metric == scenario.PDR {
		return evenly(momentSlack + packetSlack/max(y.typical[scenario.Sent], 1))
	}
	return y.delay(y.typical[metric], stall)
}

// delay is lopsided, since a computer can only add to what the air takes.
func (y yardstick) delay(value, stalled float64) slack {
	either := relativeSlack*value + timerSlack + y.clockError
	return slack{below: either, above: either + hopLatency*max(y.hops, 1) + stalled}
}

// possible returns the values that a metric can take at all.
func (y yardstick) possible(metric scenario.Metric) interval {
	switch metric {
	case scenario.PDR:
		return interval{0, 1}
	case scenario.DelayMean, scenario.DelayP50, scenario.DelayP95:
		return interval{0 - y.clockError, math.Inf(1)}
	default:
		return interval{0, math.Inf(1)}
	}
}
