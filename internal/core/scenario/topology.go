package scenario

import (
	"math"

	"github.com/meshctl/meshctl/internal/mesh"
)

// Layout is how a topology says who hears whom.
type Layout string

// The layouts.
const (
	Cell  Layout = "cell"  // everyone hears everyone perfectly
	Graph Layout = "graph" // only Links; other pairs neither hear nor disturb each other
	Space Layout = "space" // Positions and Moves, through the radio's propagation
)

// Topology is the air at the start of a run, and the movement planned in it.
type Topology struct {
	Layout Layout `json:"layout"`
	// Imposed is set when the plan asked for this topology, so that physical nodes must
	// enforce it. Otherwise it is only the best guess at the air as it is.
	Imposed bool   `json:"imposed,omitzero"`
	Links   []Link `json:"links,omitempty"`
	// Positions follow the roster's order. Under another layout than Space they only help to draw.
	Positions []Position `json:"positions,omitempty"`
	// Moves are Move steps in order of time. They stand apart because nodes never need them.
	Moves []Step `json:"moves,omitempty"`
}

// Pair is two nodes, in no order.
type Pair [2]mesh.Addr

// PairOf returns the same Pair for (a, b) and (b, a).
func PairOf(a, b mesh.Addr) Pair { return Pair{min(a, b), max(a, b)} }

// Link joins two nodes.
type Link struct {
	From    mesh.Addr `json:"from"`
	To      mesh.Addr `json:"to"`
	Forward Quality   `json:"forward"`
	Reverse Quality   `json:"reverse"`
}

// Quality is the chance that one transmission is received, before MAC retries.
type Quality struct {
	Unicast   mesh.Chance `json:"unicast"`   // at the data rate
	Broadcast mesh.Chance `json:"broadcast"` // at the basic rate, as ACKs are too
	Signal    mesh.Signal `json:"signal_dbm,omitzero"`
}

// Delivering returns the quality of a direction that treats all frames alike.
func Delivering(chance mesh.Chance) Quality { return Quality{Unicast: chance, Broadcast: chance} }

// Fault degrades a link of the modelled air behind the plan's back: no direction is better than stated.
type Fault struct {
	Link
	// Phantom makes the link exist at that quality even where the topology has none.
	Phantom bool `json:"phantom,omitzero"`
}

// Metres is a distance.
type Metres float64

// Speed is in metres per second.
type Speed float64

// Position is a place on a flat field.
type Position struct {
	X Metres `json:"x"`
	Y Metres `json:"y"`
}

// Distance returns how far q is from p.
func (p Position) Distance(q Position) Metres {
	return Metres(math.Hypot(float64(q.X-p.X), float64(q.Y-p.Y)))
}

// Course is a node's straight way from where it was at one time to where it will rest.
type Course struct {
	From, To         Position
	Departs, Arrives mesh.Time
}

// Resting returns the course of a node that stays at p.
func Resting(p Position) Course { return Course{From: p, To: p} }

// At returns where the node is at t.
func (c Course) At(t mesh.Time) Position {
	if t >= c.Arrives {
		return c.To
	}
	if t <= c.Departs {
		return c.From
	}
	share := Metres(t-c.Departs) / Metres(c.Arrives-c.Departs)
	return Position{X: c.From.X + (c.To.X-c.From.X)*share, Y: c.From.Y + (c.To.Y-c.From.Y)*share}
}

// After returns the course that a Move step turns c into.
func (c Course) After(move Step) Course {
	next := Course{From: c.At(move.At), To: move.To, Departs: move.At, Arrives: move.At}
	if move.Speed > 0 {
		const longest = 1e9 // seconds; keeps a crawl from overflowing
		seconds := min(float64(next.From.Distance(next.To))/float64(move.Speed), longest)
		next.Arrives += mesh.Time(seconds * 1e9)
	}
	return next
}
