package graph

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/meshctl/meshctl/internal/config/imports"
	"github.com/meshctl/meshctl/internal/config/notation"
)

func (im *importer) plan() []byte {
	var text bytes.Buffer
	fmt.Fprintf(&text, "version: 1\nname: %s\nduration: 60s\n%stopology:\n  links:\n", imports.PlanName(im.file.Path, "graph"), notation.NodeList(im.names))
	for _, e := range im.edges {
		from, to := notation.Quoted(im.names[e.ends[0]]), notation.Quoted(im.names[e.ends[1]])
		switch forward, reverse := share(e.ways[0]), share(e.ways[1]); {
		case forward != reverse:
			fmt.Fprintf(&text, "    - {from: %s, to: %s, delivery: %s, reverse: %s}\n", from, to, forward, reverse)
		case forward != "1":
			fmt.Fprintf(&text, "    - {from: %s, to: %s, delivery: %s}\n", from, to, forward)
		default:
			fmt.Fprintf(&text, "    - [%s, %s]\n", from, to)
		}
	}
	fmt.Fprintf(&text, "# Add flows below, each like {from: %s, to: %s, rate: 10/s, start: 1s}.\n",
		notation.Quoted(im.names[0]), notation.Quoted(im.names[len(im.names)-1]))
	return text.Bytes()
}

func share(way direction) string {
	return notation.Decimal(math.Round(float64(way.delivery)*1e4) / 1e4)
}

// edgesWhere describes the edges whose two ways pass the test.
func (im *importer) edgesWhere(test func(a, b direction) bool) (which []string) {
	for _, e := range im.edges {
		if test(e.ways[0], e.ways[1]) {
			which = append(which, im.describe(e))
		}
	}
	return which
}

func (im *importer) warnings() (warnings notation.Notes) {
	const poor = 0.1
	switch weak := im.edgesWhere(func(a, b direction) bool { return max(a.delivery, b.delivery) < poor }); {
	case len(im.links) == 0:
		warnings.Addf(`the graph has no links, so no node hears any other; meshctl looks for a list called "links" or "edges"`)
	case len(im.edges) == 0:
		warnings.Addf("all of the graph's links were left out, so the plan has no links and no node hears any other")
	case 2*len(weak) > len(im.edges):
		warnings.Addf("most links deliver under %g (%d of %d); check that the file's costs are on the scale that its metric, %q, implies", poor, len(weak), len(im.edges), im.metric)
	}
	warnings.List("links lead to nodes that are not listed, so these were added; check that they are not other names of listed ones", im.unlisted)
	return warnings
}

func (im *importer) notes() (notes notation.Notes) {
	notes.List("renamed nodes", im.renamed)
	notes.List("merged nodes that are listed twice", im.repeated)
	notes.List("left out nodes that are offline", im.offline)
	notes.List("left out links to offline nodes", im.toOffline)
	notes.List("left out links from a node to itself", im.loops)
	notes.List("left out dead links, whose cost is infinite or quality zero", im.dead)
	notes.List("merged repeated links, keeping the best of each direction", im.parallel)
	notes.List("made radio links of tunnels, cables and others", im.wired)
	notes.List("took the quality of one direction to hold for both", im.halfMeasured)
	notes.List("took links that only one end reports to work both ways", im.oneSided)
	notes.List("these links work one way only", im.edgesWhere(func(a, b direction) bool { return min(a.delivery, b.delivery) == 0 }))
	notes.List("took links with no known quality to be perfect", im.edgesWhere(func(a, b direction) bool { return !a.measured && !b.measured }))
	if im.scale != 1 {
		notes.Addf("divided the costs by %g, the scale on which olsrd writes an ETX", im.scale)
	}
	if slices.ContainsFunc(im.links, func(l link) bool { return l.inverseTQ != "" }) {
		notes.Addf("took batman-adv's link quality to be 1/delivery, so that 1.25 delivers 0.8")
	}
	if im.unreadOfLinks["cost"] || im.unreadOfLinks["weight"] {
		notes.Addf(`a link's cost or weight gives its delivery only if the graph's "metric" is ETX or TQ, and here it is %q`, im.metric)
	}
	notes.List("passed over keys of the graph", im.unreadOfNetwork.sorted())
	notes.List("passed over keys of nodes", im.unreadOfNodes.sorted())
	notes.List("passed over keys of links", im.unreadOfLinks.sorted())
	if len(im.edges) > 0 {
		notes.List("these nodes have no link", im.isolated())
	}
	return notes
}

func (im *importer) isolated() (names []string) {
	linked := make([]bool, len(im.names))
	for _, e := range im.edges {
		linked[e.ends[0]], linked[e.ends[1]] = true, true
	}
	for i, name := range im.names {
		if !linked[i] {
			names = append(names, string(name))
		}
	}
	return names
}
