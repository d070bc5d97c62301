package score

import (
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/stats"
)

// ProtocolResult is one protocol's part of a series.
type ProtocolResult struct {
	Protocol routing.Name `json:"protocol"`
	// Passed and Score are of its complete runs.
	Passed bool     `json:"passed"`
	Score  *float64 `json:"score"`
	Traffic
	// Differences are this protocol less the first, paired round by round.
	Differences Intervals `json:"differences,omitempty"`
}

// Combine sums up a series from its members' results. It passes only if they all do. Its figures
// and its score are the first protocol's, since a mean over several protocols would describe none.
func Combine(series *record.Run, members []Result) Result {
	result := resultOf(series)
	result.Runs, result.Complete, result.Passed = members, !series.Interrupted, !series.Interrupted
	var protocols []routing.Name
	byProtocol := map[routing.Name][]Result{}
	for _, member := range members {
		result.Complete = result.Complete && member.Complete
		result.Passed = result.Passed && member.Passed
		result.Seconds = max(result.Seconds, member.Seconds)
		result.ClockError = max(result.ClockError, member.ClockError)
		if !slices.Contains(protocols, member.Protocol) {
			protocols = append(protocols, member.Protocol)
		}
		if member.Complete { // a part of a run would bend the means
			byProtocol[member.Protocol] = append(byProtocol[member.Protocol], member)
		}
	}
	first := byProtocol[series.Protocol]
	result.Score = meanScore(first)
	result.Traffic, result.Flows = meanTraffic(overall(first)), meanFlows(first)
	if len(protocols) > 1 {
		for _, protocol := range protocols {
			runs := byProtocol[protocol]
			part := ProtocolResult{
				Protocol: protocol, Score: meanScore(runs), Traffic: meanTraffic(overall(runs)),
				Passed: len(runs) > 0 && !slices.ContainsFunc(runs, func(r Result) bool { return !r.Passed }),
			}
			if protocol != series.Protocol {
				part.Differences = pairedBySeed(runs, first)
			}
			result.Protocols = append(result.Protocols, part)
		}
	}
	return result
}

func meanScore(results []Result) *float64 {
	var scores []float64
	for _, result := range results {
		if result.Score != nil {
			scores = append(scores, *result.Score)
		}
	}
	if scores == nil {
		return nil
	}
	return new(stat.Mean(scores, nil))
}

func overall(results []Result) []Traffic {
	all := make([]Traffic, len(results))
	for i, result := range results {
		all[i] = result.Traffic
	}
	return all
}

func meanFlows(results []Result) []FlowResult {
	flows := []FlowResult{}
	byName := map[scenario.FlowName][]Traffic{}
	for _, result := range results {
		for _, flow := range result.Flows {
			if byName[flow.Name] == nil {
				flows = append(flows, FlowResult{Name: flow.Name})
			}
			byName[flow.Name] = append(byName[flow.Name], flow.Traffic)
		}
	}
	for i := range flows {
		flows[i].Traffic = meanTraffic(byName[flows[i].Name])
	}
	return flows
}

func meanTraffic(all []Traffic) Traffic {
	mean := Traffic{Drops: Drops{}}
	samples := make([]Metrics, len(all))
	for i, traffic := range all {
		samples[i] = traffic.Metrics
		for reason, count := range traffic.Drops {
			mean.Drops[reason] += count
		}
	}
	for reason := range mean.Drops {
		mean.Drops[reason] /= float64(len(all))
	}
	mean.Metrics, mean.Intervals = Means(samples)
	return mean
}

// Means averages each metric over the samples that have it. Intervals need two of them.
func Means(samples []Metrics) (Metrics, Intervals) {
	means, intervals := Metrics{}, Intervals{}
	for _, metric := range scenario.Metrics() {
		var values []float64
		for _, sample := range samples {
			if value, ok := sample[metric]; ok {
				values = append(values, value)
			}
		}
		if len(values) > 0 {
			means[metric] = stat.Mean(values, nil)
		}
		if interval, ok := stats.Estimate(values); ok {
			intervals[metric] = interval
		}
	}
	return means, intervals
}

// Minus returns m less base, for the metrics that both have.
func (m Metrics) Minus(base Metrics) Metrics {
	difference := Metrics{}
	for metric, value := range m {
		if other, ok := base[metric]; ok {
			difference[metric] = value - other
		}
	}
	return difference
}

func pairedBySeed(results, base []Result) Intervals {
	var differences []Metrics
	for _, result := range results {
		if i := slices.IndexFunc(base, func(b Result) bool { return b.Seed == result.Seed }); i >= 0 {
			differences = append(differences, result.Metrics.Minus(base[i].Metrics))
		}
	}
	_, intervals := Means(differences)
	return intervals
}
