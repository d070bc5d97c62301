package dsdv

import (
	"time"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Definition returns the protocol's line in the list.
func Definition() routing.Definition {
	return routing.Definition{
		Name: "dsdv", Summary: "proactive: every node keeps a route to every other", Port: mesh.PortDSDV, Disjoint: routing.SinglePath,
		Defaults: func() routing.Settings {
			return &settings{
				Table: routing.DefaultTable(), period: 15 * time.Second, missedUpdates: 3,
				settlingTime: 6 * time.Second, settlingWeight: 0.875,
				triggerInterval: time.Second, urgentInterval: 250 * time.Millisecond, fullDumpShare: 0.5, dumpRate: 30,
				spreadDumps: true, containBreaks: true,
			}
		},
	}
}

type settings struct {
	routing.Table
	period          time.Duration
	missedUpdates   int
	settlingTime    time.Duration
	settlingWeight  float64
	triggerInterval time.Duration
	urgentInterval  time.Duration
	fullDumpShare   float64
	dumpRate        float64 // kbit/s
	spreadDumps     bool
	containBreaks   bool
}

func (s *settings) Parameters() param.List {
	const least = 10 * time.Millisecond
	return append(param.List{
		param.Duration("update_interval", &s.period, 10*least, time.Hour, "time between full dumps, each with a new sequence number"),
		param.Int("missed_updates", &s.missedUpdates, 2, 100, "update intervals after which an unconfirmed route is broken"),
		param.Duration("settling_time", &s.settlingTime, 0, time.Hour, "first estimate of how long the best route trails the first; 0 turns settling off"),
		param.Float("settling_weight", &s.settlingWeight, 0, 1, "share of the old estimate in the next"),
		param.Duration("trigger_interval", &s.triggerInterval, least, time.Hour, "least time between dumps for a new number or distance"),
		param.Duration("urgent_interval", &s.urgentInterval, least, time.Hour, "least time between dumps that pass on a lost or regained destination"),
		param.Float("dump_rate", &s.dumpRate, 1, 1e6, "kbit/s that a node and its neighbours may spend on triggered dumps; it stretches both intervals"),
		param.Bool("spread_dumps", &s.spreadDumps, "triggered dumps allow for hidden terminals, and wait a random time").
			AddedIn(param.SecondRevision, "false"),
		param.Bool("contain_breaks", &s.containBreaks, "a neighbour that wrongly gives up its link to this node breaks only the routes through it").
			AddedIn(param.SecondRevision, "false"),
		param.Float("full_dump_share", &s.fullDumpShare, 0, 1, "share of the table beyond which an incremental dump becomes a full one"),
	}, s.Table.Parameters()...)
}

// lifetime is how long a route lasts unconfirmed.
func (s *settings) lifetime() time.Duration { return time.Duration(s.missedUpdates) * s.period }

// memory is how long a broken route's number is kept: until no route through this node can be left.
func (s *settings) memory() time.Duration { return 2 * s.lifetime() }
