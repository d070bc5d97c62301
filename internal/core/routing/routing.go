// Package routing is the contract between a node and its routing protocol.
//
// A protocol is a deterministic state machine: it has no clock, goroutine or
// I/O, draws only from Config.Rand, and never lets map order reach its output.
// Its node calls it from one goroutine with a time that never goes back.
package routing

import (
	"math/rand/v2"

	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Protocol is one node's routing daemon.
type Protocol interface {
	// Heard reports any frame from a neighbour, just before the frame itself is handled.
	Heard(now mesh.Time, neighbour mesh.Addr, signal mesh.Signal)
	// Receive handles a routing message. An error means that it was malformed and changed nothing.
	Receive(now mesh.Time, frame mesh.Frame) error
	// Forward decides where a data packet goes next.
	Forward(now mesh.Time, packet Packet) Decision
	// Arrived reports a data packet that has reached this node, its destination.
	Arrived(now mesh.Time, packet Packet)
	// SendFailed reports a unicast routing message that was not acknowledged.
	// LinkFailed follows if the node's detector gives the link up.
	SendFailed(now mesh.Time, frame mesh.Frame)
	// LinkFailed reports that the neighbour no longer acknowledges frames.
	LinkFailed(now mesh.Time, neighbour mesh.Addr)
	// Advance does all that is due, after which Deadline is later than now.
	Advance(now mesh.Time)
	// Deadline is when Advance must next be called. It is asked after every input, so keep it cheap.
	Deadline() mesh.Time
	// Route returns the entry for one destination, valid or not, appending its paths to the caller's buffer.
	Route(destination mesh.Addr, paths []mesh.Path) mesh.Route
	// Destinations appends those that have a valid route, in any order.
	Destinations(into []mesh.Addr) []mesh.Addr
}

// Host is the node, as its protocol sees it. No method calls back into the protocol.
type Host interface {
	// Send transmits a message, which it copies. It delays a broadcast by the shared jitter.
	Send(to mesh.Addr, ttl uint8, kind MessageKind, message []byte)
	// RouteChanged must follow each change to what Route returns, a longer lifetime excepted.
	// It is also what releases packets that were held for the destination.
	RouteChanged(destination mesh.Addr)
	// Unreachable gives up a search: the packets held for the destination are dropped.
	Unreachable(destination mesh.Addr)
	// Note journals something that the protocol did or found.
	Note(note Note, subject mesh.Addr)
	// QueueLength is the number of frames waiting for the radio.
	QueueLength() int
}

// Packet describes a data packet.
type Packet struct {
	Source, Destination mesh.Addr
	Previous            mesh.Addr // the neighbour it came from; 0 for one made here, held, or being re-sent
	Hops                uint8     // travelled so far
}

// Decision is the fate of a data packet. The zero Decision drops it.
type Decision struct {
	NextHop mesh.Addr // forward it to this neighbour
	Hold    bool      // keep it until RouteChanged or Unreachable
}

// Config is what a protocol is told when it starts.
type Config struct {
	Self mesh.Addr
	Now  mesh.Time
	Rand *rand.Rand
	// Restarted is set when neighbours may still hold routes that they learnt through this node before it restarted.
	Restarted bool
	// LinkFeedback is set when the node calls LinkFailed for a next hop that stops acknowledging.
	LinkFeedback bool
	// Sensitivity is the weakest signal at which the radio still carries data.
	Sensitivity mesh.Signal
}

// Name is how plans and flags choose a protocol.
type Name string

// Definition is a protocol's line in the list of protocols.
type Definition struct {
	Name     Name
	Summary  string
	Port     mesh.Port
	Disjoint Disjointness
	Defaults func() Settings
}

// Settings are a protocol's parameters, from which any number of nodes can be started.
type Settings interface {
	Parameters() param.List
	Start(Config, Host) Protocol
}

// Disjointness is what a protocol promises about the paths of one route.
type Disjointness uint8

// The promises.
const (
	SinglePath   Disjointness = iota
	LinkDisjoint              // they differ in next hop and in last hop
	NodeDisjoint              // they share no relay
)
