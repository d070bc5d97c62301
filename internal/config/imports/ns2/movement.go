package ns2

import (
	"cmp"
	"slices"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Movement is where a file's nodes begin and how they move.
type Movement struct {
	Numbers []int                // of the nodes, rising
	Starts  []*scenario.Position // beside Numbers; nil for a node that the file moves but does not place
	orders  []order              // in order of time
}

// Move sends a node in a straight line, or makes it jump if Speed is zero.
type Move struct {
	At    mesh.Time
	Node  int // an index into Numbers
	To    scenario.Position
	Speed scenario.Speed

	interrupts bool // it sets a coordinate of a node that is under way
}

// Step returns the move as it is taken by the node at addr.
func (m Move) Step(addr mesh.Addr) scenario.Step {
	return scenario.Step{At: m.At, Kind: scenario.Move, Node: addr, To: m.To, Speed: m.Speed}
}

// ParseMovement reads the contents of a movement file, ns-2's or BonnMotion's, and refuses anything else in it.
func ParseMovement(path string, data []byte) (*Movement, error) {
	sc := newScript()
	if err := sc.read(path, data); err != nil {
		return nil, err
	}
	movement := sc.movement(path)
	const notMovement = "this is not a statement of movement; remove it, or make a plan with `meshctl import ns2`"
	switch {
	case len(sc.created) > 0:
		sc.faultf(sc.created[0].place, notMovement)
	case len(sc.unknown) > 0:
		sc.faultf(sc.unknown[0].place, notMovement)
	case len(sc.switches) > 0:
		sc.faultf(sc.switches[0].place, "this switches a node off or on, which a topology cannot do; make a plan with `meshctl import ns2`")
	case len(sc.remarks[otherRadio]) > 0:
		sc.faultf(yamlfile.Place{Path: path}, "this file also sets up the radio; remove that, or make a plan with `meshctl import ns2`")
	}
	if err := sc.report.Err(); err != nil {
		return nil, err
	}
	return movement, nil
}

// movement puts together what the files said.
func (sc *script) movement(path string) *Movement {
	sc.settleLongSetdests()
	if !sc.placesAny() {
		sc.faultf(yamlfile.Place{Path: path}, "no node is placed or moved in this file; give it one with lines like `$node_(0) set X_ 150`, or BonnMotion's .movements.gz")
	}
	slices.SortStableFunc(sc.orders, func(a, b order) int { return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(a.node, b.node)) })
	m := &Movement{Numbers: sc.numbers(), orders: sc.orders}
	m.Starts = make([]*scenario.Position, len(m.Numbers))
	for i, node := range m.Numbers {
		if first := sc.starts[node]; first.x != nil && first.y != nil {
			m.Starts[i] = &scenario.Position{X: *first.x, Y: *first.y}
		} else if first.x != nil || first.y != nil {
			sc.unplaced(node)
		}
	}
	if len(m.orders) <= notation.MaxMoves { // no order makes more than one move
		return m
	}
	if moves := len(m.Moves(m.places())); moves > notation.MaxMoves {
		sc.faultf(yamlfile.Place{Path: path}, "the file has %d moves, over the limit of %d; make it shorter", moves, notation.MaxMoves)
	}
	return m
}

func (sc *script) unplaced(node int) {
	sc.faultf(sc.starts[node].place, "node %d has no starting place; add `$node_(%d) set X_ METRES`, and the same for Y_", node, node)
}

// places returns Starts, with the origin for a node that has none.
func (m *Movement) places() []scenario.Position {
	places := make([]scenario.Position, len(m.Starts))
	for i, first := range m.Starts {
		places[i] = *cmp.Or(first, &scenario.Position{})
	}
	return places
}

// Moves returns the moves, in order of time, of nodes that begin at starts, which lie beside Numbers.
// The starts matter because a file can halt a node wherever it has got to.
func (m *Movement) Moves(starts []scenario.Position) (moves []Move) {
	courses := make([]scenario.Course, len(starts))
	for i, place := range starts {
		courses[i] = scenario.Resting(place)
	}
	for _, o := range m.orders {
		node, _ := slices.BinarySearch(m.Numbers, o.node)
		if move, changes := o.move(node, courses[node]); changes {
			courses[node] = courses[node].After(move.Step(0))
			moves = appendMove(moves, move)
		}
	}
	return moves
}

// move returns what o does to a node on the given course, if anything.
func (o order) move(node int, course scenario.Course) (Move, bool) {
	here := course.At(o.at)
	x, y := rounded(here.X, 3), rounded(here.Y, 3)
	if o.setdest && o.speed == 0 {
		// This halts the node where it is. setdest writes it at each arrival, which rounding can put a moment later.
		const arrived = 0.01
		return Move{At: o.at, Node: node, To: scenario.Position{X: x, Y: y}}, here.Distance(course.To) > arrived
	}
	to := scenario.Position{X: *cmp.Or(o.x, &x), Y: *cmp.Or(o.y, &y)}
	return Move{At: o.at, Node: node, To: to, Speed: o.speed, interrupts: (o.x == nil || o.y == nil) && o.at < course.Arrives}, true
}

// appendMove makes one jump of the two that set X_ and Y_.
func appendMove(moves []Move, move Move) []Move {
	if len(moves) > 0 {
		if last := &moves[len(moves)-1]; last.At == move.At && last.Node == move.Node && last.Speed == 0 && move.Speed == 0 {
			last.To = move.To
			return moves
		}
	}
	return append(moves, move)
}
