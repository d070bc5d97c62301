package control

import (
	"time"

	"github.com/meshctl/meshctl/internal/base/diagnosis"
	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// The slots of a node's telemetry.
const (
	statusSlot Slot = iota + 1
	tableSlot
)

// HeartbeatInterval is the longest that a live node goes without sending its Status.
const HeartbeatInterval = time.Second

// Status is a node's heartbeat. It is a lossy view for people, and never the source of a score.
type Status struct {
	// The Server fills these.
	Boot    Token            `cbor:"1,keyasint"` // changes whenever the agent starts
	Uptime  monoclock.Time   `cbor:"2,keyasint"`
	Epoch   string           `cbor:"3,keyasint"`
	Version string           `cbor:"4,keyasint"`
	Holder  *Controller      `cbor:"5,keyasint,omitempty"`
	Refused map[Cause]uint32 `cbor:"6,keyasint,omitempty"`
	PID     int              `cbor:"7,keyasint"`

	Addr       mesh.Addr     `cbor:"8,keyasint,omitempty"`
	Progress   Progress      `cbor:"9,keyasint"`
	Stopped    bool          `cbor:"10,keyasint,omitempty"`
	Detector   mesh.Detector `cbor:"11,keyasint,omitempty"`
	Trouble    string        `cbor:"12,keyasint,omitempty"` // its worst fault, worded to follow "it"
	Neighbours []Neighbour   `cbor:"13,keyasint,omitempty"`
	Meters     []Meter       `cbor:"14,keyasint,omitempty"`
	Notices    []Notice      `cbor:"15,keyasint,omitempty"` // the latest few, while watched
	Stalls     []mesh.Span   `cbor:"16,keyasint,omitempty"` // of a virtual kit's air, in this session

	// Diagnosis is Trouble as fields. The first release leaves it out.
	Diagnosis *diagnosis.Diagnosis `cbor:"17,keyasint,omitempty"`
	// Revision says which parameters the agent knows, and whether it acknowledges data.
	Revision param.Revision `cbor:"18,keyasint,omitempty"`
	// Lacking is the feedback that its radio does not give.
	Lacking mesh.Feedback `cbor:"19,keyasint,omitzero"`
	// Radio is how a physical radio sends, and what it has refused in this session.
	Radio scenario.RadioSetup `cbor:"20,keyasint,omitzero"`
}

// Progress is where a node's session stands.
type Progress struct {
	Session  SessionID    `cbor:"1,keyasint,omitempty"`
	Time     mesh.Time    `cbor:"2,keyasint"`
	End      mesh.Time    `cbor:"3,keyasint"`
	Manual   int          `cbor:"4,keyasint,omitempty"` // steps added so far
	Record   bool         `cbor:"5,keyasint,omitempty"`
	Protocol routing.Name `cbor:"6,keyasint,omitempty"`
}

// Phase names where the session stands.
func (p Progress) Phase() Phase {
	switch {
	case p.Session == 0:
		return Standby
	case p.Time < 0:
		return Armed
	case p.Time < p.End:
		return Running
	default:
		return Ended
	}
}

// Neighbour is a node heard lately.
type Neighbour struct {
	Addr   mesh.Addr     `cbor:"1,keyasint"`
	Silent time.Duration `cbor:"2,keyasint"`
	Signal mesh.Signal   `cbor:"3,keyasint,omitempty"`
}

// Meter is what one node has seen of one flow since the session began. Summed over the
// nodes, the meters follow a flow wherever its ends move.
type Meter struct {
	Flow      scenario.FlowID `cbor:"1,keyasint"`
	Sent      uint64          `cbor:"2,keyasint,omitempty"`
	Delivered uint64          `cbor:"3,keyasint,omitempty"`
	Dropped   uint64          `cbor:"4,keyasint,omitempty"`
	Delay     time.Duration   `cbor:"5,keyasint,omitempty"` // of all those delivered together
	Hops      uint64          `cbor:"6,keyasint,omitempty"` // likewise
}

// Add counts another node's view of the flow too.
func (m *Meter) Add(other Meter) {
	m.Sent += other.Sent
	m.Delivered += other.Delivered
	m.Dropped += other.Dropped
	m.Delay += other.Delay
	m.Hops += other.Hops
}

// Notice is something that a node's protocol noted.
type Notice struct {
	Number  uint64       `cbor:"1,keyasint"` // counts up through a boot
	At      mesh.Time    `cbor:"2,keyasint"`
	Note    routing.Note `cbor:"3,keyasint"`
	Subject mesh.Addr    `cbor:"4,keyasint"`
}

// Table is a node's valid routes at one time of its session.
type Table struct {
	At     mesh.Time  `cbor:"1,keyasint"`
	Routes []tableRow `cbor:"2,keyasint,omitempty"`
}

// tableRow and tablePath go without keys: tables are most of what a serial line carries.
type tableRow struct {
	_           struct{} `cbor:",toarray"`
	Destination mesh.Addr
	Sequence    mesh.Sequence
	Known       bool
	Advertised  uint8
	Paths       []tablePath
}

type tablePath struct {
	_                struct{} `cbor:",toarray"`
	NextHop, LastHop mesh.Addr
	Hops             uint8
	Milliseconds     int64 // left to live; -1 for ever
}

// NewTable packs routes as they stand at a time.
func NewTable(at mesh.Time, routes []mesh.Route) Table {
	table := Table{At: at, Routes: make([]tableRow, len(routes))}
	for i, r := range routes {
		row := tableRow{Destination: r.Destination, Sequence: r.Sequence, Known: r.Known, Advertised: r.Advertised}
		for _, p := range r.Paths {
			left := int64(-1)
			if p.Expires != mesh.Never {
				left = max(p.Expires.Sub(at).Milliseconds(), 0)
			}
			row.Paths = append(row.Paths, tablePath{NextHop: p.NextHop, LastHop: p.LastHop, Hops: p.Hops, Milliseconds: left})
		}
		table.Routes[i] = row
	}
	return table
}

// Unpack returns the routes, in order of address.
func (t Table) Unpack() []mesh.Route {
	routes := make([]mesh.Route, len(t.Routes))
	for i, row := range t.Routes {
		routes[i] = mesh.Route{Destination: row.Destination, Sequence: row.Sequence, Known: row.Known, Advertised: row.Advertised}
		for _, p := range row.Paths {
			expires := mesh.Never
			if p.Milliseconds >= 0 {
				expires = t.At.Add(time.Duration(p.Milliseconds) * time.Millisecond)
			}
			routes[i].Paths = append(routes[i].Paths, mesh.Path{NextHop: p.NextHop, LastHop: p.LastHop, Hops: p.Hops, Expires: expires})
		}
	}
	return routes
}
