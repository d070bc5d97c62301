package compare

import (
	"fmt"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// paths returns the flows that mostly went a way which the reference hardly ever takes.
func (q inquiry) paths() []Cause {
	const rare = 0.05 // of the seeds
	var causes []Cause
	mine, seeds := q.run.mainPaths(), make([]map[scenario.FlowID]path, len(q.ref.samples))
	for i, s := range q.ref.samples {
		seeds[i] = s.mainPaths()
	}
	for i, stake := range q.stakes() {
		taken, name := mine[stake.flow], q.run.result.Flows[i].Name
		votes, usual := map[string]int{}, ""
		for _, paths := range seeds {
			if text := q.spell(paths[stake.flow]); text != "" {
				if votes[text]++; votes[text] > votes[usual] {
					usual = text
				}
			}
		}
		novel := slices.ContainsFunc(taken, func(h hop) bool {
			carried := q.run.carried[flowHop{stake.flow, h}]
			return float64(carried) >= stake.sent/4 && q.ref.mean(func(s *sample) float64 {
				return min(float64(2*s.carried[flowHop{stake.flow, h}]/carried), 1)
			}) < rare
		})
		if !novel || usual == "" || usual == q.spell(taken) {
			continue
		}
		summary := fmt.Sprintf("Flow %s took a different path: mostly %s, where %s takes %s", name, q.spell(taken), q.ref.name, usual)
		if len(seeds) > 1 {
			summary += fmt.Sprintf(" in %d of %d runs", votes[usual], len(seeds))
		}
		causes = append(causes, Cause{Kind: DifferentPath, Flow: name, Summary: summary + ".", Weight: pathWeight * stake.share})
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

func (q inquiry) spell(p path) string {
	if len(p) == 0 {
		return ""
	}
	names := []string{string(q.run.name(p[0].from))}
	for _, h := range p {
		names = append(names, string(q.run.name(h.to)))
	}
	return strings.Join(names, " > ")
}
