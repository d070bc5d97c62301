package verify_test

import (
	"errors"
	"time"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// distanceVector is Bellman-Ford with no sequence numbers, for nodes whose addresses are below 8.
func distanceVector() routing.Definition {
	return routing.Definition{Name: "dv", Port: mesh.PortDSDV, Defaults: func() routing.Settings { return vectorSettings{} }}
}

type vectorSettings struct{}

func (vectorSettings) Parameters() param.List { return nil }

func (vectorSettings) Start(config routing.Config, host routing.Host) routing.Protocol {
	return &vector{self: config.Self, host: host, next: config.Now}
}

type vector struct {
	self  mesh.Addr
	host  routing.Host
	next  mesh.Time
	paths [8]mesh.Path
}

func (v *vector) Advance(now mesh.Time) {
	var distances [len(v.paths)]byte // plus one, so that 0 is unreachable
	for destination, path := range v.paths {
		if path.NextHop != 0 || mesh.Addr(destination) == v.self {
			distances[destination] = path.Hops + 1
		}
	}
	v.host.Send(mesh.Broadcast, 1, routing.FullDump, distances[:])
	v.next = now.Add(time.Second)
}

func (v *vector) Receive(_ mesh.Time, frame mesh.Frame) error {
	if len(frame.Payload) != len(v.paths) {
		return errors.New("not a vector")
	}
	for i, hops := range frame.Payload {
		held := v.paths[i]
		if mesh.Addr(i) != v.self && hops > 0 && hops != held.Hops && (held.NextHop == 0 || held.NextHop == frame.From || hops < held.Hops) {
			v.set(i, mesh.Path{NextHop: frame.From, Hops: hops})
		}
	}
	return nil
}

func (v *vector) LinkFailed(_ mesh.Time, neighbour mesh.Addr) {
	for i, path := range v.paths {
		if path.NextHop == neighbour {
			v.set(i, mesh.Path{})
		}
	}
}

func (v *vector) set(destination int, path mesh.Path) {
	v.paths[destination] = path
	v.host.RouteChanged(mesh.Addr(destination))
}

func (v *vector) Forward(_ mesh.Time, packet routing.Packet) routing.Decision {
	return routing.Decision{NextHop: v.paths[packet.Destination].NextHop}
}

func (v *vector) Route(destination mesh.Addr, paths []mesh.Path) mesh.Route {
	if path := v.paths[destination]; path.NextHop != 0 {
		paths = append(paths, path)
	}
	return mesh.Route{Destination: destination, Paths: paths}
}

func (v *vector) Destinations(into []mesh.Addr) []mesh.Addr {
	for i, path := range v.paths {
		if path.NextHop != 0 {
			into = append(into, mesh.Addr(i))
		}
	}
	return into
}

func (v *vector) Deadline() mesh.Time                   { return v.next }
func (*vector) Heard(mesh.Time, mesh.Addr, mesh.Signal) {}
func (*vector) Arrived(mesh.Time, routing.Packet)       {}
func (*vector) SendFailed(mesh.Time, mesh.Frame)        {}
