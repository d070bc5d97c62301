package sweep

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// MaxCells bounds a grid, whose results are all held in memory.
const MaxCells = 100_000

// Grid is what a sweep crosses.
type Grid struct {
	Protocols []routing.Name `json:"protocols"`
	Axes      []Axis         `json:"vary"`
	Seeds     Seeds          `json:"seeds"`
}

// Axis is one thing that is varied.
type Axis struct {
	Key    param.Name `json:"key"`
	Values []string   `json:"values"`
}

// Point is one protocol at one value of each axis.
type Point struct {
	Protocol routing.Name `json:"protocol"`
	Values   param.Values `json:"values"`
}

// Cell is one simulation.
type Cell struct {
	Point
	Seed mesh.Seed `json:"seed"`
}

// ParseAxis reads KEY=V1,V2. Whether the key and values mean anything depends on the plan.
func ParseAxis(text string) (Axis, error) {
	key, list, _ := strings.Cut(text, "=")
	axis := Axis{Key: param.Name(strings.ToLower(strings.TrimSpace(key)))}
	switch axis.Key {
	case "protocol", "protocols":
		return Axis{}, fmt.Errorf("protocols have a flag of their own; write --protocol %s", list)
	case "seed", "seeds":
		return Axis{}, errors.New("seeds have flags of their own; write --seeds N, and --seed for the first")
	}
	for value := range strings.SplitSeq(list, ",") {
		if value = strings.TrimSpace(value); value == "" || axis.Key == "" {
			return Axis{}, fmt.Errorf("%q lacks a key or a value; write it like speed=5,10,20", text)
		}
		if slices.Contains(axis.Values, value) {
			return Axis{}, fmt.Errorf("%s has the value %s twice; give each once", axis.Key, value)
		}
		axis.Values = append(axis.Values, value)
	}
	return axis, nil
}

// String does not depend on the order of the axes, so it also serves as a key.
func (p Point) String() string { return strings.TrimSpace(string(p.Protocol) + " " + words(p.Values)) }

func (c Cell) String() string { return fmt.Sprintf("%v, seed %d", c.Point, c.Seed) }

func words(values param.Values) string {
	var pairs []string
	for _, key := range slices.Sorted(maps.Keys(values)) {
		pairs = append(pairs, string(key)+"="+values[key])
	}
	return strings.Join(pairs, " ")
}

func (g Grid) check() error {
	cells := float64(len(g.Protocols)) * g.Seeds.count()
	for i, axis := range g.Axes {
		if slices.Contains(g.keys()[:i], axis.Key) {
			return fmt.Errorf("%s is varied twice; list all its values in one --vary", axis.Key)
		}
		cells *= float64(len(axis.Values))
	}
	if cells < 1 || cells > MaxCells {
		return fmt.Errorf("the sweep has %.0f cells, and must have from 1 to %d; use fewer values or seeds", cells, MaxCells)
	}
	return nil
}

func (g Grid) keys() []param.Name {
	keys := make([]param.Name, len(g.Axes))
	for i, axis := range g.Axes {
		keys[i] = axis.Key
	}
	return keys
}

// variants crosses the axes. The first changes slowest.
func (g Grid) variants() []param.Values {
	variants := []param.Values{{}}
	for _, axis := range g.Axes {
		var crossed []param.Values
		for _, variant := range variants {
			for _, value := range axis.Values {
				crossed = append(crossed, variant.With(param.Values{axis.Key: value}))
			}
		}
		variants = crossed
	}
	return variants
}

// points keeps the protocols of each variant together.
func (g Grid) points() (points []Point) {
	for _, variant := range g.variants() {
		for _, protocol := range g.Protocols {
			points = append(points, Point{protocol, variant})
		}
	}
	return points
}

// cells lists the grid point by point, so that every shard has its part of the costly ones.
func (g Grid) cells(shard Shard) (cells []Cell) {
	dealt := 0
	for _, point := range g.points() {
		for seed := range g.Seeds.all() {
			if shard.takes(dealt) {
				cells = append(cells, Cell{point, seed})
			}
			dealt++
		}
	}
	return cells
}

// including returns the least grid that holds both, which must vary the same keys.
func (g Grid) including(other Grid) Grid {
	wider := Grid{Protocols: union(g.Protocols, other.Protocols), Seeds: g.Seeds.including(other.Seeds)}
	for _, axis := range g.Axes {
		theirs := other.Axes[slices.Index(other.keys(), axis.Key)]
		wider.Axes = append(wider.Axes, Axis{axis.Key, union(axis.Values, theirs.Values)})
	}
	return wider
}

func union[T comparable](a, b []T) (all []T) {
	seen := map[T]bool{}
	for _, item := range slices.Concat(a, b) {
		if !seen[item] {
			all, seen[item] = append(all, item), true
		}
	}
	return all
}
