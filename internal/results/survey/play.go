package survey

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/score"
)

const (
	lastRetries = 500 * time.Millisecond
	// A physical round ends with a whole second between two ticks in which nothing is sent. A node has kept up
	// if it last counted frames at least leastQuiet before its end, which leaves the rest of that second for a late tick.
	quietTime, leastQuiet = time.Second, 250 * time.Millisecond
	// A round that was too fast is played again at 1/slowdown of its pace, up to maxSlowdowns times.
	slowdown, maxSlowdowns = 3, 2
)

// play goes as fast as the nodes can keep up with, since probes that were still queued at the end would pass for lost.
func (k Kit) play(ctx context.Context, round *scenario.Scenario) (*Census, error) {
	for slowdowns := 0; ; slowdowns++ {
		census, tooFast, err := k.playOnce(ctx, *round)
		if !tooFast || slowdowns == maxSlowdowns {
			return census, err
		}
		steps := round.Steps
		round = k.round(round.Name, round.Topology)
		if slowdowns == 0 {
			round.Name += ", more slowly for a busy node"
		}
		for _, step := range steps {
			step.Flow.Rate /= slowdown
			takeTurn(round, step.Node, step.Peer, step.Flow)
		}
	}
}

// playOnce refuses a log that is not whole, which would pass for poor links. It is tooFast if a slower round might leave a whole one.
func (k Kit) playOnce(ctx context.Context, round scenario.Scenario) (_ *Census, tooFast bool, _ error) {
	round.End = round.End.Add(lastRetries)
	physical := k.World == record.Physical
	if physical {
		round.End = mesh.Time(time.Duration(round.End).Truncate(time.Second) + time.Second + quietTime)
	}
	census, tally, pace := NewCensus(round.Nodes), score.NewTally(&round), make(pace, len(round.Nodes))
	err := k.Play(ctx, &round, func(node int, e *journal.Event) {
		census.Observe(node, e)
		tally.Observe(node, e)
		pace.observe(node, e)
	})
	if err != nil {
		return nil, false, err
	}
	const lighten = "lighten that node's load, and survey again"
	m, behind := tally.Measurement(), slices.IndexFunc(pace, nodePace.behind)
	switch {
	case len(m.Overflows) > 0:
		err = fmt.Errorf("the kernel of %s dropped probes that its agent was too slow to read; %s", m.Overflows[0].Node, lighten)
	case len(m.Gaps) > 0:
		err = fmt.Errorf("%s dropped out of the survey after %v; see what `meshctl doctor` says, and survey again", m.Gaps[0].Node, m.Gaps[0].From)
	case physical && behind >= 0:
		err = fmt.Errorf("%s could not keep up with the probes; stop any program that uses the mesh, or %s", round.Nodes[behind].Name, lighten)
	default:
		return census, false, nil
	}
	return nil, physical && !slices.ContainsFunc(pace, func(n nodePace) bool { return n.ended == 0 }), err
}

// pace is by place in the roster.
type pace []nodePace

// nodePace is when a node last counted a frame, and when it ended its round, if it did.
type nodePace struct{ counted, ended mesh.Time }

func (n nodePace) behind() bool { return n.ended.Sub(n.counted) < leastQuiet }

func (p pace) observe(node int, e *journal.Event) {
	switch {
	case e.Kind == journal.Ended:
		p[node].ended = e.At
	case e.Kind == journal.Link, e.Kind == journal.Tick && e.Broadcasts > 0:
		p[node].counted = e.At
	}
}
