package control

import (
	"errors"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	// maxPeers bounds what strangers on a broker can make a controller remember.
	maxPeers = 4096
	// silence is how long a node may go unheard before it counts as away.
	silence = 4 * HeartbeatInterval
)

// Client is a controller's end of the protocol, over any number of links.
type Client struct {
	Self Controller

	key         Key
	links       []Link
	readers     sync.WaitGroup
	textHandler atomic.Pointer[func(Parcel)]

	mu      sync.Mutex
	peers   map[mesh.Name]Peer
	waiting map[Token]waiter
}

// Peer is the latest that a controller has heard from one node. Its slices are never changed.
type Peer struct {
	Status Status
	Heard  time.Time // when Status arrived
	Serial bool

	Routes      []mesh.Route
	RoutesAt    mesh.Time // by the node's session
	RoutesHeard time.Time

	// TwinHeard is when two agents last answered to this name at once.
	TwinHeard time.Time
	// Unreadable is why its latest message made no sense, such as a VersionError.
	Unreadable error

	link       Link
	formerBoot Token
}

// Present reports whether the node's heartbeats are arriving.
func (p Peer) Present() bool { return !p.Heard.IsZero() && time.Since(p.Heard) < silence }

// Twinned reports whether two agents are answering to the node's name.
func (p Peer) Twinned() bool { return !p.TwinHeard.IsZero() && time.Since(p.TwinHeard) < silence }

// Progress is the node's session as it stands now, if nothing has changed since its heartbeat.
func (p Peer) Progress() Progress {
	progress := p.Status.Progress
	progress.Time = progress.Time.Add(time.Since(p.Heard))
	return progress
}

func (p Peer) uptime() monoclock.Time { return p.Status.Uptime.Add(time.Since(p.Heard)) }

// NewClient listens on links, which are now its to close.
func NewClient(key Key, operator string, links ...Link) *Client {
	c := &Client{
		Self: Controller{ID: NewToken(), Operator: operator},
		key:  key, links: links, peers: map[mesh.Name]Peer{}, waiting: map[Token]waiter{},
	}
	for _, link := range links {
		c.readers.Go(func() {
			for parcel := range link.Inbox() {
				c.receive(link, parcel)
			}
		})
	}
	return c
}

// Close closes the links.
func (c *Client) Close() error {
	var faults []error
	for _, link := range c.links {
		faults = append(faults, link.Close())
	}
	c.readers.Wait()
	return errors.Join(faults...)
}

// OnText names the function that takes parcels in slots that hold no message, such as
// a serial console's text. It must not block.
func (c *Client) OnText(take func(Parcel)) { c.textHandler.Store(&take) }

// Peer returns the zero Peer for a node never heard.
func (c *Client) Peer(node mesh.Name) Peer {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.peers[node]
}

// Peers returns every node heard so far, whether or not it belongs to the kit.
func (c *Client) Peers() map[mesh.Name]Peer {
	c.mu.Lock()
	defer c.mu.Unlock()
	return maps.Clone(c.peers)
}

// ChunkSize is how much to move in one message, so that no reply waits long behind it.
func (c *Client) ChunkSize(node mesh.Name) int {
	if c.Peer(node).Serial {
		return 4 << 10
	}
	return MaxMessage / 2
}

func (c *Client) receive(link Link, parcel Parcel) {
	if len(parcel.Message) == 0 {
		return
	}
	if parcel.Slot > tableSlot {
		if textHandler := c.textHandler.Load(); textHandler != nil {
			(*textHandler)(parcel)
		}
		return
	}
	r, err := decodeMessage[report](parcel.Message)
	c.mu.Lock()
	defer c.mu.Unlock()
	peer, known := c.peers[parcel.Node]
	if !known && len(c.peers) >= maxPeers {
		return
	}
	switch peer.Unreadable = err; {
	case err != nil:
	case r.Reply != nil:
		if w, ok := c.waiting[r.Reply.To]; ok && w.node == parcel.Node {
			w.answer(*r.Reply, parcel.At)
		}
	case r.Status != nil:
		peer.takeStatus(*r.Status, link, parcel)
	case r.Table != nil:
		peer.Routes, peer.RoutesAt, peer.RoutesHeard = r.Table.Unpack(), r.Table.At, parcel.At
	}
	c.peers[parcel.Node] = peer
}

func (p *Peer) takeStatus(status Status, link Link, parcel Parcel) {
	if status.Boot != p.Status.Boot {
		// An agent that restarts never goes back to its former boot. Two with one name take turns.
		if status.Boot == p.formerBoot {
			p.TwinHeard = parcel.At
		}
		p.formerBoot = p.Status.Boot
	} else if status.Uptime < p.Status.Uptime || parcel.Serial && !p.Serial && p.Present() {
		return // overtaken, or the slower of its two links
	}
	if status.Boot != p.Status.Boot || status.Progress.Session != p.Status.Progress.Session {
		p.Routes, p.RoutesHeard = nil, time.Time{}
	}
	p.Status, p.Heard, p.Serial, p.link = status, parcel.At, parcel.Serial, link
}
