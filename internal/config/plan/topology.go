package plan

import (
	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// places are starting positions, by place in the roster.
type places map[int]scenario.Position

func (r *reader) readTopology(v yamlfile.Value) {
	if v.Empty() {
		r.Topology = scenario.Topology{Layout: scenario.Cell, Positions: r.allPositions(r.kitPlaces())}
		if r.Topology.Positions != nil {
			r.Topology.Layout = scenario.Space
		}
		r.topologyUnknown = r.checking && r.options.Kit == nil
		return
	}
	var fields yamlfile.Fields
	r.Topology = scenario.Topology{Layout: scenario.Space, Imposed: true}
	starts := places{}
	clean := r.report.Clean(func() {
		fields = v.Fields("links", "positions", "moves", "movement", "random_waypoint")
		r.readPositions(fields.Get("positions"), starts)
		switch {
		case fields.Get("links").Present():
			fields.Refuse("cannot go with links, which alone say who hears whom; keep one of them", "moves", "movement", "random_waypoint")
			r.Topology.Layout = scenario.Graph
			r.readLinks(fields.Get("links"))
		case fields.Get("random_waypoint").Present():
			fields.Refuse("cannot go with random_waypoint, which places and moves every node; keep one of them", "positions", "moves", "movement")
			r.readRandomWaypoint(fields.Get("random_waypoint"), starts)
		case fields.Get("movement").Present():
			fields.Refuse("cannot go with movement; keep one of them", "moves")
			r.readMovement(fields.Get("movement"), starts)
		default:
			r.readMoves(fields.Get("moves"))
		}
	})
	r.Topology.Positions = r.allPositions(starts)
	wanted := fields.Get("positions").Present() || r.Topology.Layout == scenario.Space
	if clean && wanted && r.Topology.Positions == nil && !r.nodes.open {
		r.reportUnplaced(fields.Get("positions"), starts)
	}
}

// kitPlaces returns the positions that the kit gives the plan's nodes.
func (r *reader) kitPlaces() places {
	starts := places{}
	for i, node := range r.Nodes {
		if inKit := r.nodes.inKit[notation.Fold(node.Name)]; inKit != nil && inKit.Position != nil {
			starts[i] = *inKit.Position
		}
	}
	return starts
}

// allPositions returns the positions in the roster's order, or nil if a node has none.
func (r *reader) allPositions(starts places) []scenario.Position {
	if len(starts) < len(r.Nodes) || len(starts) == 0 {
		return nil
	}
	positions := make([]scenario.Position, len(r.Nodes))
	for i := range positions {
		positions[i] = starts[i]
	}
	return positions
}

func (r *reader) reportUnplaced(v yamlfile.Value, starts places) {
	var unplaced []mesh.Name
	for i, name := range r.nodes.names {
		if _, placed := starts[i]; !placed {
			unplaced = append(unplaced, name)
		}
	}
	v.Errorf("there is no position for %s; give each node one under positions, like %s: [0, 0]", textfmt.List(unplaced), unplaced[0])
}

func (r *reader) readPositions(v yamlfile.Value, starts places) {
	taken := notation.Taken[int]{}
	for _, entry := range v.Entries() {
		position := notation.Position(entry.Value)
		if i, ok := yamlfile.Try(entry.Key, r.findNode); ok && taken.Claim(i, entry.Key, "a position for "+entry.Name) {
			starts[i] = position
		}
	}
}

func (r *reader) readLinks(v yamlfile.Value) {
	taken := notation.Taken[scenario.Pair]{}
	for _, item := range v.List(notation.MaxLinks) {
		link := r.readLink(item)
		if link.From == 0 || link.To == 0 {
			continue
		}
		if link.From == link.To {
			item.Errorf("%v", toItself(r.Nodes, link.From))
		} else if taken.Claim(scenario.PairOf(link.From, link.To), item, "a link between these two, which goes both ways,") {
			r.Topology.Links = append(r.Topology.Links, link)
		}
	}
}

// readLink reads [a, b], or a mapping that adds the link's quality.
func (r *reader) readLink(v yamlfile.Value) scenario.Link {
	link := scenario.Link{Forward: scenario.Delivering(1), Reverse: scenario.Delivering(1)}
	if !v.IsMapping() {
		link.From, link.To = r.nodePair(v)
		return link
	}
	fields := v.Fields("from", "to", "delivery", "reverse", "signal")
	link.From, link.To = r.node(fields.Get("from").Required()), r.node(fields.Get("to").Required())
	link.Forward, link.Reverse = notation.Qualities(fields)
	link.Forward.Signal = yamlfile.Read(fields.Get("signal"), 0, notation.Number[mesh.Signal](-120, -1, "dbm"))
	link.Reverse.Signal = link.Forward.Signal
	return link
}
