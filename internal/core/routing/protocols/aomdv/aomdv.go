// Package aomdv is Marina and Das's multipath extension of AODV, and three
// protocols built on it: OAOMDV, NDMP-AOMDV and pre-emptive AOMDV.
package aomdv

import (
	"time"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/ondemand"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Definition returns AOMDV's line in the list.
func Definition() routing.Definition {
	return routing.Definition{
		Name: "aomdv", Summary: "on demand, several link-disjoint paths", Port: mesh.PortAODV, Disjoint: routing.LinkDisjoint,
		Defaults: func() routing.Settings { return defaults() },
	}
}

type settings struct {
	ondemand.Settings
	maxPaths       int
	maxExtraHops   uint8
	maxReplies     int
	upkeepInterval time.Duration
	copyRequests   int
}

func defaults() *settings {
	shared := ondemand.Defaults()
	shared.RestoreAttempts = 4
	return &settings{Settings: shared,
		maxPaths: 3, maxExtraHops: 1, maxReplies: 3, upkeepInterval: 5 * time.Second, copyRequests: 3}
}

func (s *settings) Parameters() param.List {
	return append(s.Settings.Parameters(),
		param.Int("max_paths", &s.maxPaths, 1, 16, "paths kept to one destination"),
		param.Int("max_extra_hops", &s.maxExtraHops, 0, 250, "hops by which a path may exceed the shortest"),
		param.Int("max_replies", &s.maxReplies, 1, maxAnswers, "copies a destination answers, besides those that give it a new path"),
		param.Duration("upkeep_interval", &s.upkeepInterval, 0, time.Hour, "time between renewals of a spare path; 0 lets spares expire"),
		param.Int("roll_calls", &s.copyRequests, 0, 6, "times a node that heard too few copies asks for lost ones"),
		param.Int("restore_attempts", &s.RestoreAttempts, 0, 8, "times a node asks for a path that a newer sequence number cleared; 0 lets such paths go").
			AddedIn(param.SecondRevision, "0"),
	)
}

func (s *settings) Start(config routing.Config, host routing.Host) routing.Protocol {
	r := new(router)
	r.start(s, config, host, r)
	return r
}

// router is AOMDV. The variants embed it and replace some of its rules.
type router struct {
	*ondemand.Router
	own *settings
	// echoLastHop fills in the ACK field of OAOMDV's replies.
	echoLastHop bool
	// askers holds the neighbour that each restore request came from, for its answer to retrace.
	askers map[restoration]mesh.Addr
}

func (r *router) start(s *settings, config routing.Config, host routing.Host, rules ondemand.Rules) {
	shared := s.Settings
	if s.upkeepInterval > 0 {
		shared.SpareLifetime = s.upkeepInterval + 2*upkeepLead
	} else {
		shared.RestoreAttempts = 0 // a restore request is an upkeep message
	}
	r.askers = map[restoration]mesh.Addr{}
	r.own, r.Router = s, ondemand.New(&shared, config, host, rules)
}

// Due is the soonest of the route's next upkeep, restore request and copy request.
func (r *router) Due(route *ondemand.Route) mesh.Time {
	return min(r.upkeepDue(route), route.Suspension.Due(), copyRequestDue(route))
}

func (r *router) OnTimer(route *ondemand.Route) {
	r.requestSuspended(route)
	r.keepSpares(route)
	r.requestCopies(route)
}
