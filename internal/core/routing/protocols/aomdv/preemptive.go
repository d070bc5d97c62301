package aomdv

import (
	"cmp"
	"time"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Preemptive returns the line of pre-emptive AOMDV (Santhosh Babu, Meenakshi Devi
// and Sudhakar), in which a source leaves a fading link before it breaks.
func Preemptive() routing.Definition {
	return routing.Definition{
		Name: "preemptive-aomdv", Summary: "AOMDV that leaves a fading link before it breaks",
		Port: mesh.PortAODV, Disjoint: routing.LinkDisjoint,
		Defaults: func() routing.Settings {
			return &preemptiveSettings{settings: defaults(), margin: 2, hysteresis: 1, smoothing: 250 * time.Millisecond,
				weakHelloLoss: 0.4, warningInterval: time.Second, searchHold: 2 * time.Second}
		},
	}
}

type preemptiveSettings struct {
	*settings
	margin, threshold, hysteresis mesh.Signal
	smoothing                     time.Duration
	weakHelloLoss                 mesh.Chance
	warningInterval, searchHold   time.Duration
}

func (s *preemptiveSettings) Parameters() param.List {
	return append(s.settings.Parameters(),
		param.Float("signal_margin", &s.margin, 0, 100, "dB above the radio's sensitivity under which a link is weak"),
		param.Float("signal_threshold", &s.threshold, -150, 0, "dBm under which a link is weak; 0 uses signal_margin"),
		param.Float("signal_hysteresis", &s.hysteresis, 0, 100, "dB above the threshold at which a weak link has recovered"),
		param.Duration("signal_smoothing", &s.smoothing, 0, time.Minute, "time constant of a neighbour's smoothed signal"),
		param.Float("weak_hello_loss", &s.weakHelloLoss, 0.01, 1, "share of lost HELLOs that makes a link weak, where the radio gives no signal"),
		param.Duration("search_hold", &s.searchHold, 0, time.Hour, "least time between searches that warnings cause; it doubles while they keep coming"),
		warningInterval(&s.warningInterval),
	)
}

func (s *preemptiveSettings) Start(config routing.Config, host routing.Host) routing.Protocol {
	r := &preemptive{
		warner: warner{interval: s.warningInterval, upstreams: map[flow]upstream{}}, rules: s,
		threshold: cmp.Or(s.threshold, config.Sensitivity+s.margin),
		estimates: map[mesh.Addr]*linkEstimate{}, holds: map[mesh.Addr]hold{},
	}
	r.start(s.settings, config, host, r)
	return r
}

type preemptive struct {
	warner
	rules     *preemptiveSettings
	threshold mesh.Signal
	estimates map[mesh.Addr]*linkEstimate // by neighbour
	holds     map[mesh.Addr]hold          // by destination
}

// hold spaces the searches for one destination by exponential back-off: a weak link may be the only one there is.
type hold struct {
	until  mesh.Time
	length time.Duration
}

const maxHoldGrowth = 16

func (r *preemptive) Forward(now mesh.Time, packet routing.Packet) routing.Decision {
	decision := r.Router.Forward(now, packet)
	if decision.NextHop != 0 {
		r.inspect(packet)
	}
	return decision
}

func (r *preemptive) Arrived(now mesh.Time, packet routing.Packet) {
	r.Router.Arrived(now, packet)
	r.inspect(packet)
}

// inspect is the paper's first algorithm: data over a weak link draws a warning.
func (r *preemptive) inspect(packet routing.Packet) {
	switch {
	case !r.track(packet, r.Weak(packet.Previous)):
	case r.estimates[packet.Previous].signal.Known():
		r.Host.Note(routing.WeakSignal, packet.Previous)
	default:
		r.Host.Note(routing.WeakByHelloLoss, packet.Previous)
	}
}

// Warned is the paper's second algorithm: change paths, or search while using the weak one.
func (r *preemptive) Warned(from mesh.Addr, ttl uint8, warning *wire.Error) {
	// Relays mark the path too, or they would restore it over the one that the search finds.
	if route := r.Lookup(warning.Lost[0].Destination); route.Valid() && route.Paths[0].NextHop == from {
		r.Demote(&route.Paths[0])
	}
	route := r.receiveWarning(from, ttl, warning)
	if route == nil {
		return
	}
	h := r.holds[route.Destination]
	if r.leave(route) || r.Now < h.until || !r.Refresh(route, wire.StrongLinks) {
		return
	}
	if r.Now > h.until.Add(h.length+r.interval) {
		h.length = 0
	}
	h.length = min(max(2*h.length, r.rules.searchHold), maxHoldGrowth*r.rules.searchHold)
	h.until = r.Now.Add(h.length)
	store(r.holds, route.Destination, h, r.Settings.MaxRoutes)
}
