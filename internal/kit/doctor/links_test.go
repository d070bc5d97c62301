package doctor

import (
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/mesh"
)

var kindsOfRadio = map[string]standIn{
	"retries and reports": {attempts: 7, reports: true},
	"retries alone":       {attempts: 7},
	"no retries":          {attempts: 1},
}

func TestAWeakLinkIsNamedOnAnyRadio(t *testing.T) {
	for name, kit := range kindsOfRadio {
		for meaning, pairs := range map[string]map[string]mesh.Chance{
			"no good links go round": {"1-2": 1, "2-3": 0.3, "3-4": 1},
			"good links go round":    {"1-2": 1, "2-3": 0.3, "3-4": 1, "1-4": 1},
		} {
			t.Run(name+"/"+meaning, func(t *testing.T) {
				kit.nodes, kit.crosses = 4, links(0, pairs)
				kit.run(t, func(t *testing.T, k *standInKit) {
					began := time.Now()
					report := k.snapshot().checkFully(t.Context(), k.client)
					expectFindings(t, report.Findings, "warning weak_link n2: its link to n3 is weak, passing *% back: "+meaning)
					if took := time.Since(began); !report.Ready || len(report.Links) != len(pairs) || took > 7*time.Second {
						t.Errorf("after %v of simulated time: %+v", took, report)
					}
					for _, l := range report.Links {
						l.eachWay(func(_, _ *nodeState, d Direction) {
							weak := l.Forward.From == "n2"
							if d.Weak != weak || d.Unicasts.Of == 0 || (d.Transmissions.Of > 0) != kit.reports || !weak && d.Quality != 1 || weak && d.Quality > 0.5 {
								t.Errorf("%+v", d)
							}
						})
					}
				})
			})
		}
	}
}

// In a gray zone every broadcast crosses. With retries and no reports, only one that costs whole frames can be seen.
func TestAGrayZoneIsNamedInItsDirection(t *testing.T) {
	for name, unicasts := range map[string]mesh.Chance{"retries and reports": 0.3, "retries alone": 0.08, "no retries": 0.3} {
		t.Run(name, func(t *testing.T) {
			kit := kindsOfRadio[name]
			kit.nodes, kit.crosses = 3, func(from, to int, unicast bool) mesh.Chance {
				if from == 3 && to == 1 && unicast {
					return unicasts
				}
				return 1
			}
			kit.run(t, func(t *testing.T, k *standInKit) {
				report := k.snapshot().checkFully(t.Context(), k.client)
				expectFindings(t, report.Findings, "warning weak_link n1: its link to n3 is weak, passing 100% of transmissions there and ")
			})
		})
	}
}

func TestOnlyADistantPairWithAWayRoundIsNoFinding(t *testing.T) {
	for name, c := range map[string]struct {
		rssi                           mesh.Signal
		broadcasts, unicasts, byTheWay mesh.Chance
		want                           []string
	}{
		"too far for data":       {-84, 1, 0, 1, nil},
		"too far for much":       {-88, 0.3, 0, 1, nil},
		"near":                   {-60, 1, 0, 1, []string{"warning weak_link n1: *: good links go round"}},
		"of unknown RSSI":        {0, 1, 0, 1, []string{"warning weak_link n1: *: good links go round"}},
		"far, and carrying data": {-84, 0.3, 0.3, 1, []string{"warning weak_link n1: *: good links go round"}},
		"far, and the only way":  {-84, 1, 0.2, 0, []string{"warning weak_link n1: *: no good links go round"}},
	} {
		t.Run(name, func(t *testing.T) {
			others := links(1, map[string]mesh.Chance{"2-3": c.byTheWay})
			kit := standIn{nodes: 3, attempts: 7, reports: true, rssi: c.rssi, crosses: func(from, to int, unicast bool) mesh.Chance {
				if from == 2 || to == 2 {
					return others(from, to, unicast)
				}
				return map[bool]mesh.Chance{false: c.broadcasts, true: c.unicasts}[unicast]
			}}
			kit.run(t, func(t *testing.T, k *standInKit) {
				report := k.snapshot().checkFully(t.Context(), k.client)
				if expectFindings(t, report.Findings, c.want...); !report.Links[1].Weak() || report.Links[1].Distant != (c.want == nil) {
					t.Errorf("%+v", report.Links[1])
				}
			})
		})
	}
}

func TestKitsThatAreNotWeak(t *testing.T) {
	for name, kit := range map[string]standIn{
		"the least that is healthy": {nodes: 8, attempts: 7, reports: true, crosses: links(0.8, nil)},
		"5% lost with no retries":   {nodes: 8, attempts: 1, crosses: links(0.95, nil)},
		"a long queue":              {nodes: 3, attempts: 1, crosses: links(1, nil), spacing: 150 * time.Millisecond},
		"a faint distant pair":      {nodes: 3, attempts: 7, crosses: links(1, map[string]mesh.Chance{"1-3": 0.03})},
	} {
		t.Run(name, func(t *testing.T) {
			kit.run(t, func(t *testing.T, k *standInKit) {
				expectFindings(t, k.snapshot().checkFully(t.Context(), k.client).Findings)
			})
		})
	}
}

func TestALargeKitHasFewFindingsAndEveryNodeSendsUnicasts(t *testing.T) {
	const side = 6
	grid := standIn{nodes: side * side, attempts: 7, crosses: func(from, to int, _ bool) mesh.Chance {
		across, down := (from-1)%side-(to-1)%side, (from-1)/side-(to-1)/side
		return map[int]mesh.Chance{1: 1, 2: 0.3}[across*across+down*down]
	}}
	grid.run(t, func(t *testing.T, k *standInKit) {
		s := k.snapshot()
		expectFindings(t, s.checkFully(t.Context(), k.client).Findings, "warning weak_link 50 links are weak (* and 38 more): good links go round")
		for _, n := range s.nodes {
			if len(n.unicasts) == 0 {
				t.Errorf("%s sent no unicast", n.Name)
			}
		}
	})
}

// TestTheChancesOfError sums, over every count that a direction's broadcasts can give, the chance that it is called weak.
func TestTheChancesOfError(t *testing.T) {
	named := func(truth float64, links int) (chance float64) {
		for first := range firstBroadcasts + 1 {
			for more := range moreBroadcasts + 1 {
				from, to := &nodeState{broadcasts: firstBroadcasts}, &nodeState{tallies: map[mesh.Addr]health.Tally{0: {Broadcasts: first}}}
				if len(doubtfulBroadcasts([]Link{{a: from, b: to, Forward: direction(from, to, 0)}})) > 0 {
					from.broadcasts, to.tallies[0] = firstBroadcasts+moreBroadcasts, health.Tally{Broadcasts: first + more}
				}
				if direction(from, to, significance(links)).Weak {
					chance += distuv.Binomial{N: firstBroadcasts, P: truth}.Prob(float64(first)) * distuv.Binomial{N: moreBroadcasts, P: truth}.Prob(float64(more))
				}
			}
		}
		return chance
	}
	for _, links := range []int{6, 4950} {
		missed, alarm := 1-named(0.3, links), 1-math.Pow(1-named(0.8, links), float64(2*links))
		t.Logf("of %d links, a direction of 30%% is missed with chance %.2g; one of 80%% is named with %.2g, and one of 70%% with %.2g",
			links, missed, named(0.8, links), named(0.7, links))
		if missed > 0.005 || alarm > falseAlarm/3 { // broadcasts are one test of three
			t.Errorf("%d links: missed %v, false alarm %v", links, missed, alarm)
		}
	}
}
