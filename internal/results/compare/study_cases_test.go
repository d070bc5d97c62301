package compare

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// generator draw the study's plans and faults.
type generator struct{ *rand.Rand }

func choose[T any](g generator, from ...T) T { return from[g.IntN(len(from))] }

func (g generator) between(least, most float64) float64 { return least + g.Float64()*(most-least) }

// plan writes a plan of the given shape, with the ith protocol and all else drawn.
func (g generator) plan(i, nodes int, shape string) string {
	names := protocols.Names()
	radio, duration := choose(g, "802.11g", "802.11g", "802.11b", "wavelan"), choose(g, 15, 20, 30)
	if shape == "field" || shape == "waypoints" {
		radio = "802.11g" // the distances suit it
	}
	var b strings.Builder
	fmt.Fprintf(&b, "version: 1\nname: %s\nprotocol: %s\nradio: %s\nduration: %ds\nnodes: %d\nseed: %d\n",
		shape, names[i%len(names)], radio, duration, nodes, 1+g.IntN(1000))
	links := g.links(nodes, shape)
	switch shape {
	case "field":
		b.WriteString("topology:\n  positions:\n")
		for n, p := range g.field(nodes) {
			fmt.Fprintf(&b, "    n%d: [%.0f, %.0f]\n", n+1, p.X, p.Y)
		}
	case "waypoints":
		side := 50 * math.Sqrt(float64(nodes))
		fmt.Fprintf(&b, "topology:\n  random_waypoint: {area: [%.0f, %.0f], speed: [1, 3], pause: 1s}\n", side, side)
	default:
		b.WriteString("topology:\n  links:\n")
		lossy := g.IntN(3) == 0
		for _, l := range links {
			delivery := 1.0
			if lossy {
				delivery = g.between(0.8, 1)
			}
			fmt.Fprintf(&b, "    - {from: n%d, to: n%d, delivery: %.2f}\n", l[0], l[1], delivery)
		}
	}
	b.WriteString("flows:\n")
	for f := range 1 + g.IntN(3) {
		ends := g.Perm(nodes)
		fmt.Fprintf(&b, "  - {name: f%d, from: n%d, to: n%d, rate: %d/s, size: %d, start: %dms, pattern: %s}\n", f+1, ends[0]+1, ends[1]+1,
			choose(g, 5, 10, 20, 50), choose(g, 64, 160, 512), 1000+g.IntN(2000), choose(g, "constant", "constant", "jittered", "poisson"))
	}
	at := 5 + g.IntN(5)
	switch event := g.IntN(4); {
	case event == 0 && len(links) > 0:
		l := choose(g, links...)
		fmt.Fprintf(&b, "steps:\n  - {at: %ds, cut: [n%d, n%d]}\n  - {at: %ds, restore: [n%[2]d, n%[3]d]}\n", at, l[0], l[1], at+3)
	case event == 1:
		fmt.Fprintf(&b, "steps:\n  - {at: %ds, stop_node: n%d}\n  - {at: %ds, start_node: n%[2]d}\n", at, 1+g.IntN(nodes), at+2)
	}
	return b.String()
}

func (g generator) shape() string {
	return choose(g, "chain", "ring", "grid", "tree", "mesh", "field", "waypoints")
}

// links joins nodes, counted from 1, so that each can be reached.
func (g generator) links(nodes int, shape string) (links [][2]int) {
	width := int(math.Ceil(math.Sqrt(float64(nodes))))
	for n := 2; n <= nodes; n++ {
		switch shape {
		case "chain", "ring":
			links = append(links, [2]int{n - 1, n})
		case "grid":
			if (n-1)%width != 0 {
				links = append(links, [2]int{n - 1, n})
			}
			if n > width {
				links = append(links, [2]int{n - width, n})
			}
		case "tree", "mesh":
			earlier := g.Perm(min(n-1, 4))
			links = append(links, [2]int{n - 1 - earlier[0], n})
			if shape == "mesh" && n > 2 && g.IntN(2) == 0 {
				links = append(links, [2]int{n - 1 - earlier[1], n})
			}
		}
	}
	if shape == "ring" {
		links = append(links, [2]int{1, nodes})
	}
	return links
}

// field puts each node within reach of one of the last few.
func (g generator) field(nodes int) []scenario.Position {
	places := []scenario.Position{{}}
	for n := 1; n < nodes; n++ {
		from, far, angle := places[n-1-g.IntN(min(n, 2))], g.between(50, 90), g.between(-1.4, 1.4)
		places = append(places, scenario.Position{X: from.X + scenario.Metres(far*math.Cos(angle)), Y: from.Y + scenario.Metres(far*math.Sin(angle))})
	}
	return places
}

// fault degrades a link in one of the ways that radios do.
func (g generator) fault(h hop) (fault scenario.Fault, kind string) {
	if g.IntN(2) == 0 {
		h = h.back()
	}
	poor, perfect := scenario.Delivering(mesh.Chance(g.between(0.1, 0.6))), scenario.Delivering(1)
	fault.Link = scenario.Link{From: h.from, To: h.to}
	switch kind = choose(g, "lossy", "lossy", "dead", "one-way", "lopsided", "gray"); kind {
	case "lossy":
		fault.Forward, fault.Reverse = poor, poor
	case "one-way":
		fault.Forward = perfect
	case "lopsided":
		fault.Forward, fault.Reverse = perfect, poor
	case "gray": // broadcasts cross it, and data hardly does
		gray := scenario.Quality{Broadcast: 1, Unicast: poor.Unicast / 2}
		fault.Forward, fault.Reverse = gray, gray
	}
	return fault, kind
}
