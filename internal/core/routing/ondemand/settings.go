package ondemand

import (
	"cmp"
	"time"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Settings are the parameters of RFC 3561, section 10, under its names.
type Settings struct {
	routing.Table
	ActiveRouteTimeout time.Duration
	HelloInterval      time.Duration
	AllowedHelloLoss   int
	NodeTraversalTime  time.Duration
	NetDiameter        uint8
	TTLStart           uint8
	TTLIncrement       uint8
	TTLThreshold       uint8
	TimeoutBuffer      int
	RequestRetries     int
	RequestRateLimit   int
	ErrorRateLimit     int
	RouteMemory        time.Duration
	RebootWait         time.Duration

	// Zero stands for the RFC's formula.
	MyRouteTimeout, DeletePeriod, BlacklistTimeout time.Duration

	Gratuitous, DestinationOnly, AckReplies bool
	PreferFeedback                          bool // a Router clears it if its node has no link-layer feedback

	// The protocol that offers these binds them.
	LocalRepair, RepairPastMidpoint bool
	LocalAddTTL, MaxRepairTTL       uint8
	SpareLifetime                   time.Duration
	RestoreAttempts                 int
}

const standardHelloInterval, longestHelloInterval = time.Second, time.Hour

// Defaults returns the values that section 10 advises for a node with both link-layer feedback and HELLOs.
func Defaults() Settings {
	return Settings{
		Table:              routing.DefaultTable(),
		ActiveRouteTimeout: 10 * time.Second,
		MyRouteTimeout:     11200 * time.Millisecond, // the least allowed: twice PATH_DISCOVERY_TIME
		HelloInterval:      standardHelloInterval,
		AllowedHelloLoss:   2,
		NodeTraversalTime:  40 * time.Millisecond,
		NetDiameter:        35,
		TTLStart:           3, // at least 2; 3 also finds a spare one hop longer than a two-hop path
		TTLIncrement:       2,
		TTLThreshold:       7,
		TimeoutBuffer:      2,
		RequestRetries:     2,
		RequestRateLimit:   10,
		ErrorRateLimit:     10,
		RouteMemory:        2 * time.Minute,
		RebootWait:         15 * time.Second,
		RepairPastMidpoint: true,
		Gratuitous:         true,
		PreferFeedback:     true,
		LocalAddTTL:        2,
		MaxRepairTTL:       10,
	}
}

// Parameters binds the fields that the whole family has.
func (s *Settings) Parameters() param.List {
	const ms, hour, maxTTL = time.Millisecond, time.Hour, 250
	return append(param.List{
		param.Duration("hello_interval", &s.HelloInterval, 0, longestHelloInterval, "time between HELLOs on an active route; 0 turns them off"),
		param.Int("allowed_hello_loss", &s.AllowedHelloLoss, 1, 100, "silent HELLO intervals that break a link"),
		param.Bool("prefer_feedback", &s.PreferFeedback, "where the node finds breaks itself, be slower to blame a link for lost HELLOs").
			AddedIn(param.SecondRevision, "false"),
		param.Duration("active_route_timeout", &s.ActiveRouteTimeout, 10*ms, hour, "life of a route after its last use").DefaultWas("3s"),
		param.Duration("my_route_timeout", &s.MyRouteTimeout, 0, hour, "lifetime in a destination's reply; 0 is twice active_route_timeout").
			DefaultWas("0s"),
		param.Duration("delete_period", &s.DeletePeriod, 0, hour, "least time an invalid route is kept; 0 is the RFC's formula"),
		param.Duration("reboot_wait", &s.RebootWait, 0, hour, "time a restarted node neither relays nor searches, if shorter than delete_period; 0 is delete_period").
			AddedIn(param.SecondRevision, "0s"),
		param.Duration("route_memory", &s.RouteMemory, 0, hour, "time an invalid route's number is kept, if longer than delete_period"),
		param.Duration("blacklist_timeout", &s.BlacklistTimeout, 0, hour, "time a one-way neighbour is ignored; 0 is the RFC's formula"),
		param.Duration("node_traversal_time", &s.NodeTraversalTime, ms, 10*time.Second, "cautious estimate of one hop's delay"),
		param.Int("net_diameter", &s.NetDiameter, 1, maxTTL, "most hops between two nodes"),
		param.Int("ttl_start", &s.TTLStart, 1, maxTTL, "radius of a search's first ring").DefaultWas("1"),
		param.Int("ttl_increment", &s.TTLIncrement, 1, maxTTL, "growth of the ring"),
		param.Int("ttl_threshold", &s.TTLThreshold, 0, maxTTL, "widest ring before the whole network is asked"),
		param.Int("timeout_buffer", &s.TimeoutBuffer, 0, 100, "hops of slack in the wait for a ring's reply"),
		param.Int("rreq_retries", &s.RequestRetries, 0, 10, "further requests to the whole network"),
		param.Int("rreq_ratelimit", &s.RequestRateLimit, 1, 100, "requests a node originates in a second"),
		param.Int("rerr_ratelimit", &s.ErrorRateLimit, 1, 100, "errors a node sends in a second"),
		param.Bool("gratuitous_rrep", &s.Gratuitous, "a relay that answers also tells the destination (the G flag)"),
		param.Bool("destination_only", &s.DestinationOnly, "relays may not answer (the D flag)"),
		param.Bool("rrep_ack", &s.AckReplies, "replies ask for an RREP-ACK (the A flag), for radios that report no ACKs"),
	}, s.Table.Parameters()...)
}

// resolved returns s with its formulas worked out.
func (s *Settings) resolved() *Settings {
	r := *s
	rings := max(0, int(s.TTLThreshold)-int(s.TTLStart))/int(s.TTLIncrement) + 1
	r.MyRouteTimeout = cmp.Or(s.MyRouteTimeout, 2*s.ActiveRouteTimeout)
	r.BlacklistTimeout = cmp.Or(s.BlacklistTimeout, time.Duration(rings+s.RequestRetries)*s.netTraversalTime())
	// A node may forget a number only when no neighbour can still route through it.
	r.DeletePeriod = cmp.Or(s.DeletePeriod, max(5*max(s.ActiveRouteTimeout, s.HelloInterval), 2*r.longestLifetime()))
	// Nor may a message with an older one be left in some queue, and on a jammed channel they wait half a minute.
	r.RouteMemory = max(s.RouteMemory, r.DeletePeriod)
	// The wait must outlast every route through the node, with time to spare for messages on their way.
	r.RebootWait = min(r.DeletePeriod, max(cmp.Or(s.RebootWait, r.DeletePeriod), r.longestLifetime()*4/3))
	return &r
}

func (s *Settings) longestLifetime() time.Duration {
	return max(s.ActiveRouteTimeout, s.MyRouteTimeout, s.pathDiscoveryTime(), s.helloLifetime(s.HelloInterval), s.SpareLifetime)
}

// idleLifetime is for what no traffic depends on, such as a route to a neighbour that was only heard.
// Section 10's longer ACTIVE_ROUTE_TIMEOUT relies on link-layer feedback, of which an idle link gives none.
func (s *Settings) idleLifetime() time.Duration { return min(s.ActiveRouteTimeout, 3*time.Second) }

func (s *Settings) netTraversalTime() time.Duration {
	return 2 * s.NodeTraversalTime * time.Duration(s.NetDiameter)
}

func (s *Settings) pathDiscoveryTime() time.Duration { return 2 * s.netTraversalTime() }

// floodMemory is well beyond PATH_DISCOVERY_TIME. A copy that a long queue delays past it
// would start the flood afresh, which lengthens the queues: the jam would feed itself.
func (s *Settings) floodMemory() time.Duration { return 5 * s.pathDiscoveryTime() }

func (s *Settings) ringTraversalTime(ttl uint8) time.Duration {
	return 2 * s.NodeTraversalTime * time.Duration(int(ttl)+s.TimeoutBuffer)
}

func (s *Settings) nextHopWait() time.Duration { return s.NodeTraversalTime + 10*time.Millisecond }

func (s *Settings) helloLifetime(interval time.Duration) time.Duration {
	return time.Duration(s.AllowedHelloLoss) * interval
}
