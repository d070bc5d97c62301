// Package graph turns the map of a mesh into a plan. It reads the JSON formats that list
// nodes and links: NetJSON, NetworkX's node-link data, meshnet-lab's, and Freifunk's two.
package graph

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/config/imports"
	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	maxSize   = 32 << 20
	maxValues = 2_000_000
)

// Import returns a plan with the graph as its topology. It has no flows, and ends so that they can be appended.
func Import(path string) (imports.Plan, error) {
	data, err := yamlfile.ReadFile(path, maxSize)
	if err != nil {
		return imports.Plan{}, err
	}
	return convert(path, data)
}

// edge is all the links between two nodes.
type edge struct {
	ends [2]int
	ways [2]direction
}

// offline stands in byID for a node that is left out.
const offline = -1

type importer struct {
	*network
	file   yamlfile.Place
	scale  float64 // of ETX costs
	names  []mesh.Name
	byID   map[string]int // by id or alias
	taken  map[mesh.Name]bool
	edges  []edge
	byEnds map[[2]int]int

	renamed, repeated, unlisted, offline, toOffline, loops, dead, parallel, halfMeasured, oneSided, wired []string
}

func convert(path string, data []byte) (imports.Plan, error) {
	net, err := decode(path, data)
	if err != nil {
		return imports.Plan{}, err
	}
	im := &importer{network: net, file: yamlfile.Place{Path: path}, scale: net.etxScale(),
		byID: map[string]int{}, taken: map[mesh.Name]bool{}, byEnds: map[[2]int]int{}}
	var report yamlfile.Report
	im.addNodes(&report)
	for i, l := range net.links {
		if err := im.addLink(l); err != nil {
			report.Add(im.file.Errorf("link %d of the list, from %q to %q: %v", i+1, l.source, l.target, err))
		}
	}
	switch {
	case len(im.names) > notation.MaxNodes || len(im.edges) > notation.MaxLinks:
		return imports.Plan{}, tooLarge(path)
	case report.Err() != nil:
		return imports.Plan{}, report.Err()
	case len(im.names) == 0:
		return imports.Plan{}, im.file.Errorf("every node is offline; save the map while the mesh is up")
	}
	return imports.Plan{Text: im.plan(), Notes: im.notes(), Warnings: im.warnings()}, nil
}

func (im *importer) addNodes(report *yamlfile.Report) {
	for i, n := range im.nodes {
		switch _, again := im.byID[n.id]; {
		case n.id == "":
			report.Add(im.file.Errorf("node %d of the list has no id; give it one", i+1))
		case again:
			im.repeated = append(im.repeated, n.id)
		case n.offline:
			im.byID[n.id], im.offline = offline, append(im.offline, n.id)
		default:
			im.addNode(n.id)
		}
	}
	// Aliases come second, so that none hides another node's id.
	for _, n := range im.nodes {
		for _, alias := range n.aliases {
			if _, known := im.byID[alias]; !known && alias != "" {
				im.byID[alias] = im.byID[n.id]
			}
		}
	}
}

func (im *importer) addNode(id string) {
	usual := mesh.Name(id)
	if isWhole(id) {
		usual = "n" + usual
	}
	name := usual
	if name.Validate() != nil {
		name = notation.NameFrom(string(usual), "node")
	}
	for base, n := notation.NameFrom(string(name), "node"), len(im.names)+1; im.taken[notation.Fold(name)]; n++ {
		name = mesh.Name(fmt.Sprintf("%s-%d", base, n))
	}
	if name != usual {
		im.renamed = append(im.renamed, fmt.Sprintf("%q to %s", id, name))
	}
	im.byID[id], im.taken[notation.Fold(name)] = len(im.names), true
	im.names = append(im.names, name)
}

// end returns the place of the node at a link's end, which it adds if it is new.
func (im *importer) end(id string) int {
	if _, known := im.byID[id]; !known {
		if im.addNode(id); len(im.nodes) > 0 {
			im.unlisted = append(im.unlisted, string(im.names[im.byID[id]]))
		}
	}
	return im.byID[id]
}

func (im *importer) addLink(l link) error {
	if l.source == "" || l.target == "" {
		return errors.New("an end is missing; give it a source and a target")
	}
	ways, err := l.ways(im.scale)
	if err != nil {
		return err
	}
	ways[0].listed, ways[1].listed = true, !im.directed || l.reverse != ""
	if !ways[1].listed {
		ways[1].measured = false
		if !im.batman { // batman-adv lists a neighbour only if frames pass both ways
			ways[1].delivery = 0
		}
	}
	switch e := (edge{ends: [2]int{im.end(l.source), im.end(l.target)}, ways: ways}); {
	case slices.Contains(e.ends[:], offline):
		im.toOffline = append(im.toOffline, l.source+"-"+l.target)
	case e.ends[0] == e.ends[1]:
		im.loops = append(im.loops, string(im.names[e.ends[0]]))
	case ways[0].delivery+ways[1].delivery == 0:
		im.dead = append(im.dead, im.describe(e))
	default:
		if !im.directed && (l.forward == "") != (l.reverse == "") {
			im.halfMeasured = append(im.halfMeasured, im.describe(e))
		}
		if l.oneSided {
			im.oneSided = append(im.oneSided, im.describe(e))
		}
		if l.medium != "" {
			im.wired = append(im.wired, fmt.Sprintf("%s (%s)", im.describe(e), strings.ToLower(l.medium)))
		}
		im.merge(e)
	}
	return nil
}

// merge adds an edge, or joins it to the one that the same two nodes have.
func (im *importer) merge(e edge) {
	key := [2]int{min(e.ends[0], e.ends[1]), max(e.ends[0], e.ends[1])}
	i, again := im.byEnds[key]
	if !again {
		im.byEnds[key], im.edges = len(im.edges), append(im.edges, e)
		return
	}
	first, repeats := &im.edges[i], false
	if first.ends != e.ends {
		slices.Reverse(e.ways[:])
	}
	for way, other := range e.ways {
		kept := &first.ways[way]
		repeats = repeats || kept.listed && other.listed
		// A measure beats a guess, and of two measures the better is the one that routing would use.
		if other.listed && (!kept.listed || other.measured && (!kept.measured || other.delivery > kept.delivery)) {
			*kept = other
		}
	}
	if repeats {
		im.parallel = append(im.parallel, im.describe(e))
	}
}

func (im *importer) describe(e edge) string {
	return fmt.Sprintf("%s-%s", im.names[e.ends[0]], im.names[e.ends[1]])
}
