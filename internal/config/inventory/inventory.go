// Package inventory reads the file that describes a kit of nodes.
package inventory

import (
	"net/netip"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Version is the newest inventory format that this release reads.
const Version = 1

// Kind is whether a kit's nodes are real.
type Kind string

// The kinds of kit.
const (
	Physical Kind = "physical"
	Virtual  Kind = "virtual"
)

// Inventory is a checked kit, with every default filled in and every path absolute.
type Inventory struct {
	Path    string
	Name    mesh.Name
	Kind    Kind
	KeyFile string       // the lab's private key; lab.key beside the inventory unless `key` says otherwise
	Subnet  netip.Prefix // holds every node's address
	Broker  Broker
	Radio   Radio
	Nodes   []Node
	Faults  Faults
	// Public is the file's text without its comments, the one place that could hold a secret. It is fit for a run folder.
	Public []byte
}

// Broker is where MQTT is spoken. Without a URL, the controller embeds the broker.
type Broker struct {
	URL          string
	Listen       string // host:port of the embedded broker; "" for loopback
	Username     string
	PasswordFile string
	TLS          TLS
}

// TLS names the PEM files for a broker with a private CA or client certificates.
type TLS struct{ CA, Cert, Key string }

// Mode is how a node's radio joins the others.
type Mode string

// The modes.
const (
	IBSS      Mode = "ibss"
	MeshPoint Mode = "mesh" // 802.11s, with its own forwarding off
	Untouched Mode = "none"
)

// Radio is a node's Wi-Fi set-up, and the model that stands for it.
type Radio struct {
	Model     scenario.Radio // `profile`, and `settings` for the air model with `data_rate` and `basic_rate` among them
	Mode      Mode
	Interface string
	SSID      string
	BSSID     string // 02:ca:fe:00:00:01 unless given
	Channel   int
	Country   string      // "" leaves it as it is
	TxPower   mesh.Signal // `tx_power`, in dBm; unknown leaves it as it is
	// AutoRate is `data_rate: auto`. Otherwise the agent sets the model's rate.
	AutoRate bool
	// OwnBasicRate is set if the kit names its `basic_rate`, which lets an 802.11s mesh change its basic rate set.
	OwnBasicRate bool
}

// Node is one member of the kit.
type Node struct {
	Name     mesh.Name
	Address  mesh.Addr
	Position *scenario.Position
	Serial   *Serial // nil for a node that is reached over MQTT
	Radio    Radio   // the kit's, with this node's overrides
	TLS      TLS     // this node's own client certificate, if the broker wants one
}

// ResetLine is the modem line that is wired to a board's reset.
type ResetLine string

// The reset lines.
const (
	NoReset  ResetLine = "none"
	ResetDTR ResetLine = "dtr"
	ResetRTS ResetLine = "rts"
)

// Serial is the line to a node.
type Serial struct {
	Port     string // on the controller, or on Host
	NodePort string // on the node
	Baud     int
	Reset    ResetLine
	Host     string // the `bridge --host` that holds the port; "" for the controller
}

// Faults are injected into a virtual kit. The plan and the reference know nothing of them.
type Faults struct {
	Links []scenario.Fault
	Nodes map[mesh.Name]NodeFault
}

// NodeFault degrades one virtual node.
type NodeFault struct {
	ClockOffset time.Duration // `clock_offset`
	ClockDrift  float64       // `clock_drift_ppm`
	SerialNoise mesh.Chance   // `serial_noise`: of each byte on its line being corrupted
}

// Node returns the named node.
func (inv *Inventory) Node(name mesh.Name) (Node, error) {
	addr, err := inv.Roster().Find(name)
	if err != nil {
		return Node{}, err
	}
	return inv.Nodes[slices.IndexFunc(inv.Nodes, func(n Node) bool { return n.Address == addr })], nil
}

// Roster returns every node's name and address.
func (inv *Inventory) Roster() scenario.Roster {
	roster := make(scenario.Roster, len(inv.Nodes))
	for i, n := range inv.Nodes {
		roster[i] = scenario.Node{Name: n.Name, Addr: n.Address}
	}
	return roster
}
