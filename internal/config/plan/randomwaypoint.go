package plan

import (
	"strconv"
	"time"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// randomWaypoint is the random waypoint mobility model: walk to a random place at a random speed, pause, and again.
type randomWaypoint struct {
	area         scenario.Position
	slowest, top scenario.Speed
	pause        time.Duration
}

func (r *reader) readRandomWaypoint(v yamlfile.Value, starts places) {
	var model randomWaypoint
	if !r.report.Clean(func() { model = readWaypointModel(v) }) {
		return
	}
	if r.End == mesh.Never { // the duration is at fault
		model.top = 0
	}
	moves := 0
	for i, node := range r.Nodes {
		// Each node has a stream of its own, and each leg takes three draws, so a node visits
		// the same places whatever the speed, the pause, the duration or the number of nodes.
		random := r.Seed.For("waypoints " + strconv.Itoa(i)).Rand()
		place := func() scenario.Position {
			return scenario.Position{X: model.area.X * scenario.Metres(random.Float64()), Y: model.area.Y * scenario.Metres(random.Float64())}
		}
		starts[i] = place()
		course := scenario.Resting(starts[i])
		for at := mesh.Time(model.pause); at < r.End && model.top > 0; at = course.Arrives.Add(model.pause) {
			if moves++; moves > notation.MaxMoves {
				v.Errorf("the nodes would make over %d moves, which is the limit; use a larger area, a lower speed or a shorter run", notation.MaxMoves)
				return
			}
			move := scenario.Step{At: at, Kind: scenario.Move, Node: node.Addr, To: place()}
			move.Speed = model.top - (model.top-model.slowest)*scenario.Speed(random.Float64()) // never zero, which would jump
			course = course.After(move)
			r.addMove(move)
		}
	}
	r.sortMoves()
}

func readWaypointModel(v yamlfile.Value) randomWaypoint {
	fields := v.Fields("area", "speed", "pause")
	width, height := fields.Get("area").Required().Pair("[1000, 1000], in metres")
	side := notation.Number[scenario.Metres](1, notation.MaxMetres, "m")
	model := randomWaypoint{
		area:  scenario.Position{X: yamlfile.Read(width, 1, side), Y: yamlfile.Read(height, 1, side)},
		pause: time.Duration(yamlfile.Read(fields.Get("pause"), 0, notation.Time)),
	}
	model.slowest, model.top = readRange(fields.Get("speed").Required(), "[1, 20], in metres a second", notation.Speed)
	return model
}

// readRange reads [least, most], or one value that is both.
func readRange[N ~float64 | ~int64](v yamlfile.Value, example string, parse func(string) (N, error)) (least, most N) {
	if !v.IsList() {
		least = yamlfile.Read(v, 0, parse)
		return least, least
	}
	first, second := v.Pair(example)
	least = yamlfile.Read(first, 0, parse)
	if most = yamlfile.Read(second, least, parse); least > most {
		v.Errorf("this range runs backwards, from %v to %v; put the smaller first", least, most)
		return most, least
	}
	return least, most
}
