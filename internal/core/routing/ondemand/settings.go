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

	// Zero stands for the RFC's formula.
	MyRouteTimeout, DeletePeriod, BlacklistTimeout time.Duration

	Gratuitous, DestinationOnly, AckReplies bool

	// The protocol that offers these binds them.
	LocalRepair               bool
	LocalAddTTL, MaxRepairTTL uint8
	SpareLifetime             time.Duration
}

// Defaults returns the RFC's values.
func Defaults() Settings {
	return Settings{
		Table:              routing.DefaultTable(),
		ActiveRouteTimeout: 3 * time.Second,
		HelloInterval:      time.Second,
		AllowedHelloLoss:   2,
		NodeTraversalTime:  40 * time.Millisecond,
		NetDiameter:        35,
		TTLStart:           1,
		TTLIncrement:       2,
		TTLThreshold:       7,
		TimeoutBuffer:      2,
		RequestRetries:     2,
		RequestRateLimit:   10,
		ErrorRateLimit:     10,
		RouteMemory:        2 * time.Minute,
		Gratuitous:         true,
		LocalAddTTL:        2,
		MaxRepairTTL:       10,
	}
}

// Parameters binds the fields that the whole family has.
func (s *Settings) Parameters() param.List {
	const ms, hour, maxTTL = time.Millisecond, time.Hour, 250
	return append(param.List{
		param.Duration("hello_interval", &s.HelloInterval, 0, hour, "time between HELLOs on an active route; 0 turns them off"),
		param.Int("allowed_hello_loss", &s.AllowedHelloLoss, 1, 100, "silent HELLO intervals that break a link"),
		param.Duration("active_route_timeout", &s.ActiveRouteTimeout, 10*ms, hour, "life of a route after its last use"),
		param.Duration("my_route_timeout", &s.MyRouteTimeout, 0, hour, "lifetime in a destination's reply; 0 is twice active_route_timeout"),
		param.Duration("delete_period", &s.DeletePeriod, 0, hour, "least time an invalid route is kept, and a restarted node's wait; 0 is the RFC's formula"),
		param.Duration("route_memory", &s.RouteMemory, 0, hour, "time an invalid route's number is kept, if longer than delete_period"),
		param.Duration("blacklist_timeout", &s.BlacklistTimeout, 0, hour, "time a one-way neighbour is ignored; 0 is the RFC's formula"),
		param.Duration("node_traversal_time", &s.NodeTraversalTime, ms, 10*time.Second, "cautious estimate of one hop's delay"),
		param.Int("net_diameter", &s.NetDiameter, 1, maxTTL, "most hops between two nodes"),
		param.Int("ttl_start", &s.TTLStart, 1, maxTTL, "radius of a search's first ring"),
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
	return &r
}

func (s *Settings) longestLifetime() time.Duration {
	return max(s.ActiveRouteTimeout, s.MyRouteTimeout, s.pathDiscoveryTime(), s.helloLifetime(), s.SpareLifetime)
}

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

func (s *Settings) helloLifetime() time.Duration {
	return time.Duration(s.AllowedHelloLoss) * s.HelloInterval
}
