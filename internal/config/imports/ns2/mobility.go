package ns2

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/meshctl/meshctl/internal/config/imports/bonnmotion"
	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// mobility is what a scenario's files say of where its nodes are.
type mobility struct {
	starts       map[int]*start
	orders       []order
	longSetdests []statement // those with a fourth number, whose meaning depends on the rest of the file
	setsHeight   bool        // whether any node's Z_ is set
	heights      bool        // whether any node is off the ground
	teleports    int
	lastWaypoint mesh.Time
}

// start is a node's first coordinates.
type start struct {
	place yamlfile.Place // where the node is first named
	x, y  *scenario.Metres
}

// order is a timed statement: a setdest, or else a jump in one coordinate or both.
type order struct {
	at      mesh.Time
	node    int
	x, y    *scenario.Metres
	setdest bool
	speed   scenario.Speed
}

func (m *mobility) startOf(place yamlfile.Place, node int) *start {
	if m.starts[node] == nil {
		m.starts[node] = &start{place: place}
	}
	return m.starts[node]
}

func (m *mobility) numbers() []int { return slices.Sorted(maps.Keys(m.starts)) }

// placesAny reports whether any node has a coordinate or a move.
func (m *mobility) placesAny() bool {
	for _, first := range m.starts {
		if first.x != nil || first.y != nil {
			return true
		}
	}
	return len(m.orders)+len(m.longSetdests) > 0
}

// takeMovement reports whether s was about a node's place.
func (sc *script) takeMovement(s statement) bool {
	node, ok := sc.node(s, s.words[0])
	if !ok {
		return false
	}
	switch {
	case s.is("set", "X_", ""):
		sc.place(s, order{at: s.at, node: node, x: sc.coordinate(s, 3)})
	case s.is("set", "Y_", ""):
		sc.place(s, order{at: s.at, node: node, y: sc.coordinate(s, 3)})
	case s.is("set", "Z_", ""):
		sc.setsHeight, sc.heights = true, sc.heights || *sc.coordinate(s, 3) != 0
	case s.is("setdest", "", "", ""):
		sc.setdest(s, node, s.words[4])
	case s.is("setdest", "", "", "", "") && len(sc.longSetdests) < notation.MaxMoves:
		sc.longSetdests = append(sc.longSetdests, s)
	case s.method() == "setdest", len(s.words) > 2 && (s.words[2] == "X_" || s.words[2] == "Y_"):
		sc.faultf(s.place, "this statement is cut short or has words to spare; write `setdest X Y SPEED` or `set X_ METRES`, with plain numbers")
	default:
		return false
	}
	return true
}

func (sc *script) coordinate(s statement, word int) *scenario.Metres {
	return new(rounded(number(sc, s, s.words[word], notation.Metres), 3))
}

// place sets one of a node's coordinates, which after time 0 is a jump.
func (sc *script) place(s statement, o order) {
	if first := sc.startOf(s.place, o.node); o.at == 0 {
		first.x, first.y = cmp.Or(o.x, first.x), cmp.Or(o.y, first.y)
	} else {
		sc.orders = append(sc.orders, o)
	}
}

func (sc *script) setdest(s statement, node int, speed string) {
	sc.startOf(s.place, node)
	sc.travel(order{at: s.at, node: node, x: sc.coordinate(s, 2), y: sc.coordinate(s, 3), speed: number(sc, s, speed, parseSpeed)})
}

// parseSpeed also takes what BonnMotion works out for a leg that takes no time: Infinity, or NaN if it has no length either.
func parseSpeed(text string) (scenario.Speed, error) {
	if speed, err := strconv.ParseFloat(text, 64); err == nil && (speed > notation.MaxSpeed || math.IsNaN(speed)) {
		return scenario.Speed(math.Inf(1)), nil
	}
	return notation.Speed(text)
}

// travel sends a node on its way. ns-2 has no jump, so people write a huge speed for one.
func (m *mobility) travel(o order) {
	if o.speed > notation.MaxSpeed {
		o.speed = 0
		m.teleports++
	} else {
		o.setdest, o.speed = true, rounded(o.speed, 6)
	}
	m.orders = append(m.orders, o)
}

// settleLongSetdests reads BonnMotion's two extensions of setdest. In three dimensions it writes `X Y Z SPEED`,
// and sets each node's Z_. Its DisasterArea model writes `X Y SPEED STATUS`, and sets none.
func (sc *script) settleLongSetdests() {
	inSpace := sc.setsHeight || slices.ContainsFunc(sc.longSetdests, func(s statement) bool {
		_, err := bonnmotion.ParseStatus(s.words[5])
		return err != nil
	})
	for _, s := range sc.longSetdests {
		node, _ := sc.node(s, s.words[0])
		if inSpace {
			sc.heights = sc.heights || *sc.coordinate(s, 4) != 0
			sc.setdest(s, node, s.words[5])
		} else {
			sc.takeStatus(s.place, s.at, node, number(sc, s, s.words[5], bonnmotion.ParseStatus))
			sc.setdest(s, node, s.words[4])
		}
	}
	if len(sc.longSetdests) > 0 && inSpace {
		sc.notes.Addf("read setdest's four numbers as X, Y, Z and speed, as BonnMotion writes them in 3D")
	} else if len(sc.longSetdests) > 0 {
		sc.notes.Addf("read setdest's four numbers as X, Y, speed and status, as BonnMotion's DisasterArea writes them")
	}
	sc.longSetdests = nil
}

// readBonnMotion takes in one of BonnMotion's own files, as the orders that reach each waypoint on time.
func (sc *script) readBonnMotion(path, text string) error {
	tracks, err := bonnmotion.Parse(path, text)
	if err != nil {
		return err
	}
	for node, track := range tracks {
		from := track.Waypoints[0]
		first := sc.startOf(track.Place, node)
		first.x, first.y = new(rounded(from.Position.X, 3)), new(rounded(from.Position.Y, 3))
		for _, to := range track.Waypoints {
			if distance := from.Position.Distance(to.Position); distance > 0 {
				const slowest = 1e-6 // any less would round to a halt
				speed := max(scenario.Speed(float64(distance)/(to.At-from.At).Seconds()), slowest)
				sc.travel(order{at: inMicroseconds(from.At), node: node, x: new(rounded(to.Position.X, 3)), y: new(rounded(to.Position.Y, 3)), speed: speed})
			}
			sc.takeStatus(track.Place, inMicroseconds(to.At), node, to.Status)
			sc.heights, sc.lastWaypoint, from = sc.heights || to.Height != 0, max(sc.lastWaypoint, to.At), to
		}
		if err := sc.checkLimits(track.Place); err != nil {
			return err
		}
	}
	return nil
}

// noteMobility says what the plan makes differently of the movement.
func (sc *script) noteMobility() {
	if sc.heights {
		sc.notes.Addf("left out heights (Z_): the field is flat")
	}
	if sc.teleports > 0 {
		sc.notes.Addf("made jumps of moves faster than %d m/s (%d)", notation.MaxSpeed, sc.teleports)
	}
}

// lateVehicles returns the nodes that enter as SUMO's vehicles do: after time 0, by a move to where they already stand.
func lateVehicles(m *Movement) (late []string) {
	seen := map[int]bool{}
	for _, o := range m.orders {
		if seen[o.node] {
			continue
		}
		seen[o.node] = true
		i, _ := slices.BinarySearch(m.Numbers, o.node)
		if first := m.Starts[i]; o.at > 0 && o.setdest && first != nil && *first == (scenario.Position{X: *o.x, Y: *o.y}) {
			late = append(late, fmt.Sprintf("%s until %v", notation.Numbered(o.node), o.at))
		}
	}
	return late
}
