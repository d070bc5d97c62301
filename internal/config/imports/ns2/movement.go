package ns2

import (
	"cmp"
	"maps"
	"slices"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Movement is where a file's nodes begin and how they move.
type Movement struct {
	Numbers []int               // of the nodes, rising
	Starts  []scenario.Position // beside Numbers
	Moves   []Move              // in order of time
}

// Move sends a node in a straight line, or makes it jump if Speed is zero.
type Move struct {
	At    mesh.Time
	Node  int // an index into Numbers
	To    scenario.Position
	Speed scenario.Speed
}

// Step returns the move as it is taken by the node at addr.
func (m Move) Step(addr mesh.Addr) scenario.Step {
	return scenario.Step{At: m.At, Kind: scenario.Move, Node: addr, To: m.To, Speed: m.Speed}
}

// ParseMovement reads the contents of a movement file, and refuses anything else in it.
func ParseMovement(path string, data []byte) (*Movement, error) {
	sc := newScript()
	if err := sc.read(path, data); err != nil {
		return nil, err
	}
	const notMovement = "this is not a statement of movement; remove it, or make a plan with `meshctl import ns2`"
	if len(sc.created) > 0 {
		sc.faultf(sc.created[0].place, notMovement)
	} else if len(sc.unknown) > 0 {
		sc.faultf(sc.unknown[0].place, notMovement)
	}
	movement := sc.movement(path)
	if err := sc.report.Err(); err != nil {
		return nil, err
	}
	return movement, nil
}

// start is a node's first coordinates.
type start struct {
	place yamlfile.Place // where the node is first named
	x, y  *scenario.Metres
}

// order is a timed statement: a setdest, or else a new value for one coordinate.
type order struct {
	at      mesh.Time
	node    int
	x, y    *scenario.Metres
	setdest bool
	speed   scenario.Speed
}

// takeMovement reports whether s was about a node's place.
func (sc *script) takeMovement(s statement) bool {
	node, ok := sc.node(s, s.words[0])
	if !ok {
		return false
	}
	coordinate := func(word string) *scenario.Metres { return new(rounded(number(sc, s, word, notation.Metres), 3)) }
	o := order{at: s.at, node: node}
	switch {
	case s.is("set", "X_", ""):
		o.x = coordinate(s.words[3])
	case s.is("set", "Y_", ""):
		o.y = coordinate(s.words[3])
	case s.is("set", "Z_", ""):
		sc.heights = sc.heights || *coordinate(s.words[3]) != 0
		return true
	case s.is("setdest", "", "", ""):
		o.setdest, o.x, o.y = true, coordinate(s.words[2]), coordinate(s.words[3])
		o.speed = rounded(number(sc, s, s.words[4], notation.Speed), 6)
	case len(s.words) > 1 && s.words[1] == "setdest", len(s.words) > 2 && (s.words[2] == "X_" || s.words[2] == "Y_"):
		sc.faultf(s.place, "this statement is cut short or has words to spare; write `setdest X Y SPEED` or `set X_ METRES`, with plain numbers")
		return true
	default:
		return false
	}
	first := sc.starts[node]
	if first == nil {
		first = &start{place: s.place}
		sc.starts[node] = first
	}
	if o.setdest || o.at > 0 {
		sc.orders = append(sc.orders, o)
	} else {
		first.x, first.y = cmp.Or(o.x, first.x), cmp.Or(o.y, first.y)
	}
	return true
}

// movement works out the moves that the orders come to.
func (sc *script) movement(path string) *Movement {
	m := &Movement{Numbers: slices.Sorted(maps.Keys(sc.starts))}
	if len(m.Numbers) == 0 {
		sc.faultf(yamlfile.Place{Path: path}, "no node is placed in this file; give it one with lines like `$node_(0) set X_ 150`")
	}
	var courses []scenario.Course
	for _, node := range m.Numbers {
		var place scenario.Position
		if first := sc.starts[node]; first.x == nil || first.y == nil {
			sc.faultf(first.place, "node %d has no starting place; add `$node_(%d) set X_ METRES`, and the same for Y_", node, node)
		} else {
			place = scenario.Position{X: *first.x, Y: *first.y}
		}
		m.Starts, courses = append(m.Starts, place), append(courses, scenario.Resting(place))
	}
	slices.SortStableFunc(sc.orders, func(a, b order) int { return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(a.node, b.node)) })
	for _, o := range sc.orders {
		node, _ := slices.BinarySearch(m.Numbers, o.node)
		if move, moves := o.move(node, courses[node]); moves {
			courses[node] = courses[node].After(move.Step(0))
			m.add(move)
		}
	}
	if len(m.Moves) > notation.MaxMoves {
		sc.faultf(yamlfile.Place{Path: path}, "the file has %d moves, over the limit of %d; make it shorter", len(m.Moves), notation.MaxMoves)
	}
	return m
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
	return Move{At: o.at, Node: node, To: scenario.Position{X: *cmp.Or(o.x, &x), Y: *cmp.Or(o.y, &y)}, Speed: o.speed}, true
}

// add appends a move, making one jump of the two that set X_ and Y_.
func (m *Movement) add(move Move) {
	if len(m.Moves) > 0 {
		if last := &m.Moves[len(m.Moves)-1]; last.At == move.At && last.Node == move.Node && last.Speed == 0 && move.Speed == 0 {
			*last = move
			return
		}
	}
	m.Moves = append(m.Moves, move)
}
