// Package graph turns the map of a real mesh, in NetJSON or meshnet-lab form, into a plan.
package graph

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	maxSize   = 32 << 20
	maxValues = 2_000_000
)

// Import returns a plan with the graph as its topology, and notes on what it left out
// or changed. The plan has no flows, and ends so that they can be appended.
func Import(path string) (planText []byte, notes []string, err error) {
	data, err := yamlfile.ReadFile(path, maxSize)
	if err != nil {
		return nil, nil, err
	}
	return convert(path, data)
}

// edge is all the links between two nodes.
type edge struct {
	ends [2]int
	ways [2]direction
}

type importer struct {
	file   yamlfile.Place
	report yamlfile.Report
	names  []mesh.Name
	byID   map[loose]int
	taken  map[mesh.Name]bool
	edges  []edge
	byEnds map[[2]int]int

	renamed, unlisted, loops, parallel []string
}

func convert(path string, data []byte) (planText []byte, notes notation.Notes, err error) {
	net, err := decode(path, data)
	if err != nil {
		return nil, nil, err
	}
	im := &importer{file: yamlfile.Place{Path: path}, byID: map[loose]int{}, taken: map[mesh.Name]bool{}, byEnds: map[[2]int]int{}}
	for i, n := range net.Nodes {
		if n.ID == "" {
			im.report.Add(im.file.Errorf("node %d of the list has no id; give it one", i+1))
		}
		im.node(n.ID)
	}
	listed := len(im.names)
	for i, l := range net.Links {
		if err := im.link(l, net.Metric); err != nil {
			im.report.Add(im.file.Errorf("link %d of the list, from %q to %q: %v", i+1, l.Source, l.Target, err))
		}
		if len(im.names) > notation.MaxNodes || len(im.edges) > notation.MaxLinks {
			return nil, nil, tooLarge(path)
		}
	}
	if err := im.report.Err(); err != nil {
		return nil, nil, err
	}
	if listed > 0 {
		for _, name := range im.names[listed:] {
			im.unlisted = append(im.unlisted, string(name))
		}
	}
	return im.plan(), im.notes(), nil
}

// node returns the place of the node with that id, which it adds if it is new.
func (im *importer) node(id loose) int {
	if i, ok := im.byID[id]; ok {
		return i
	}
	usual := mesh.Name(id)
	if strings.Trim(string(id), "0123456789") == "" {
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
	return len(im.names) - 1
}

func (im *importer) link(l link, metric loose) error {
	if l.Source == "" || l.Target == "" {
		return errors.New("an end is missing; give it a source and a target")
	}
	ways, err := l.quality(metric)
	if err != nil {
		return err
	}
	e := edge{ends: [2]int{im.node(l.Source), im.node(l.Target)}, ways: ways}
	if e.ends[0] == e.ends[1] {
		im.loops = append(im.loops, string(im.names[e.ends[0]]))
		return nil
	}
	key := [2]int{min(e.ends[0], e.ends[1]), max(e.ends[0], e.ends[1])}
	i, again := im.byEnds[key]
	if !again {
		im.byEnds[key], im.edges = len(im.edges), append(im.edges, e)
		return nil
	}
	im.parallel = append(im.parallel, im.describe(e))
	first := &im.edges[i]
	if first.ends != e.ends {
		slices.Reverse(e.ways[:])
	}
	for way, other := range e.ways {
		// A measure beats a guess, and of two measures the better is the one that routing would use.
		if kept := &first.ways[way]; other.measured && (!kept.measured || other.delivery > kept.delivery) {
			*kept = other
		}
	}
	return nil
}

func (im *importer) describe(e edge) string {
	return fmt.Sprintf("%s-%s", im.names[e.ends[0]], im.names[e.ends[1]])
}

func (im *importer) notes() (notes notation.Notes) {
	var unmeasured []string
	for _, e := range im.edges {
		if !e.ways[0].measured && !e.ways[1].measured {
			unmeasured = append(unmeasured, im.describe(e))
		}
	}
	notes.List("renamed nodes", im.renamed)
	notes.List("added nodes that only links name", im.unlisted)
	notes.List("left out links from a node to itself", im.loops)
	notes.List("merged repeated links, keeping the best of each direction", im.parallel)
	notes.List("took links with no known quality to be perfect", unmeasured)
	return notes
}

func (im *importer) plan() []byte {
	var text bytes.Buffer
	file := filepath.Base(im.file.Path)
	fmt.Fprintf(&text, "version: 1\nname: %s\nduration: 60s\n%stopology:\n  links:\n",
		notation.Quoted(notation.NameFrom(strings.TrimSuffix(file, filepath.Ext(file)), "graph")), notation.NodeList(im.names))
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
