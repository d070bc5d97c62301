package compare

import (
	"fmt"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// paths returns the flows that mostly went a way which the reference hardly ever takes.
func (a analysis) paths() []Cause {
	const rare = 0.05 // of the seeds
	var causes []Cause
	mine, seeds := a.run.mainPaths(), make([]map[scenario.FlowID]path, len(a.ref.samples))
	for i, s := range a.ref.samples {
		seeds[i] = s.mainPaths()
	}
	for i, part := range a.flowShares() {
		taken, name := mine[part.flow], a.run.result.Flows[i].Name
		votes, usual := map[string]int{}, ""
		for _, paths := range seeds {
			if text := a.formatPath(paths[part.flow]); text != "" {
				if votes[text]++; votes[text] > votes[usual] {
					usual = text
				}
			}
		}
		novel := slices.ContainsFunc(taken, func(h hop) bool {
			carried := a.run.carried[flowHop{part.flow, h}]
			return float64(carried) >= part.sent/4 && a.ref.mean(func(s *sample) float64 {
				return min(float64(2*s.carried[flowHop{part.flow, h}]/carried), 1)
			}) < rare
		})
		if !novel || usual == "" || usual == a.formatPath(taken) {
			continue
		}
		summary := fmt.Sprintf("Flow %s took a different path: mostly %s, where %s takes %s", name, a.formatPath(taken), a.ref.name, usual)
		if len(seeds) > 1 {
			summary += fmt.Sprintf(" in %d of %d runs", votes[usual], len(seeds))
		}
		causes = append(causes, Cause{Kind: DifferentPath, Flow: name, Summary: summary + ".", Weight: pathWeight * part.share})
	}
	return causes
}

type path []hop

// mainPaths gives each flow the way that most of its packets went: its busiest hop, extended both ways by the busiest that join on.
func (s *sample) mainPaths() map[scenario.FlowID]path {
	byFlow := map[scenario.FlowID]path{}
	for key := range s.carried {
		byFlow[key.flow] = append(byFlow[key.flow], key.hop)
	}
	for flow, hops := range byFlow {
		slices.SortFunc(hops, hop.compare)
		slices.SortStableFunc(hops, func(a, b hop) int { return s.carried[flowHop{flow, b}] - s.carried[flowHop{flow, a}] })
		byFlow[flow] = chainOf(hops)
	}
	return byFlow
}

// chainOf joins hops to the first, the earlier ones by preference, and never passes a node twice.
func chainOf(hops []hop) path {
	p, passed := path{hops[0]}, map[mesh.Addr]bool{hops[0].from: true, hops[0].to: true}
	for {
		i := slices.IndexFunc(hops, func(h hop) bool {
			return h.from == p[len(p)-1].to && !passed[h.to] || h.to == p[0].from && !passed[h.from]
		})
		if i < 0 {
			return p
		}
		next := hops[i]
		if passed[next.from] {
			p = append(p, next)
		} else {
			p = slices.Insert(p, 0, next)
		}
		passed[next.from], passed[next.to] = true, true
	}
}

func (a analysis) formatPath(p path) string {
	if len(p) == 0 {
		return ""
	}
	names := []string{string(a.run.name(p[0].from))}
	for _, h := range p {
		names = append(names, string(a.run.name(h.to)))
	}
	return strings.Join(names, " > ")
}
