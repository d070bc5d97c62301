package aomdv

import (
	"cmp"
	"slices"

	"github.com/meshctl/meshctl/internal/core/routing/ondemand"
	"github.com/meshctl/meshctl/internal/core/routing/wire"
	"github.com/meshctl/meshctl/internal/mesh"
)

// maxAnswers bounds the replies that one node sends for one flood.
const maxAnswers = 64

// Request lets every copy add a reverse path and draw a reply, but rebroadcasts only the first.
func (r *router) Request(c *ondemand.Copy) {
	gained, first := r.LearnBack(c), c.Flood == nil
	if c.Destination == r.Self {
		reply := r.OwnReply(c.Request)
		r.awaitCopies(c)
		renumber(c.Flood, reply.Sequence)
		if gained || len(c.Flood.Answered) < max(r.own.maxReplies, r.own.maxPaths) {
			r.answer(c, reply)
		}
		return
	}
	if !c.Back.Valid() || r.InRebootWait() {
		return
	}
	if first {
		r.Remember(c)
	}
	c.Flood.Copies++
	answered := (first || gained) && r.answerAsRelay(c)
	if first && !answered && c.TTL > 1 {
		r.relay(mesh.Broadcast, c.TTL-1, c.Back, *c.Request)
	}
}

// answerAsRelay offers a path that this discovery has not been offered yet, if there is one.
func (r *router) answerAsRelay(c *ondemand.Copy) bool {
	route := r.Answerable(c.Request)
	if route == nil {
		return false
	}
	renumber(c.Flood, route.Sequence)
	path := untried(route, c.Flood.Offered, c.From, c.Originator)
	if path == nil || !r.answer(c, r.replyFor(route, path, c.Originator)) {
		return false
	}
	c.Flood.Offered = append(c.Flood.Offered, path.NextHop)
	if c.Gratuitous && len(c.Flood.Answered) == 1 {
		r.SendReply(path.NextHop, r.Settings.NetDiameter, r.replyFor(c.Back, &c.Back.Paths[0], c.Destination))
	}
	return true
}

// answer sends a reply to the neighbour that a copy came from, unless it has had one.
func (r *router) answer(c *ondemand.Copy, reply wire.Reply) bool {
	if slices.Contains(c.Flood.Answered, c.From) {
		return false
	}
	if r.echoLastHop {
		heard := c.Request
		if c.Destination != r.Self {
			heard = &c.Flood.Request // beyond a relay, only its first copy is known
		}
		reply.AnsweredHop = cmp.Or(heard.LastHop, r.Self)
	}
	return r.reply(c.From, r.Settings.NetDiameter, c.Flood, reply)
}

func (r *router) reply(to mesh.Addr, ttl uint8, flood *ondemand.Flood, reply wire.Reply) bool {
	if len(flood.Answered) == maxAnswers {
		return false
	}
	flood.Answered, reply.Flood = append(flood.Answered, to), flood.Request.ID
	r.SendReply(to, ttl, reply)
	return true
}

// renumber lets a discovery start over when the destination's number rises
// during it, since the new number wipes the paths of the earlier replies.
func renumber(flood *ondemand.Flood, sequence mesh.Sequence) {
	if len(flood.Answered) == 0 || sequence.After(flood.Sequence) {
		flood.Sequence, flood.Answered, flood.Offered = sequence, flood.Answered[:0], flood.Offered[:0]
	}
}

// relay passes a request on as an advertisement of the way back.
func (r *router) relay(to mesh.Addr, ttl uint8, back *ondemand.Route, request wire.Request) {
	request.Hops, request.OriginatorSequence, request.LastHop = r.advertise(back), back.Sequence, back.Paths[0].LastHop
	r.Relay(to, ttl, request)
}

func (r *router) Reply(from mesh.Addr, ttl uint8, reply *wire.Reply) {
	switch reply.Purpose {
	case 0:
		if route := r.LearnForward(from, reply); route != nil && ttl > 1 {
			r.passOn(from, ttl-1, route, reply)
		}
	case wire.Upkeep:
		r.receiveUpkeep(from, ttl, reply)
	case wire.Restored:
		r.receiveRestored(from, ttl, reply)
	case wire.CopyRequest:
		r.receiveCopyRequest(from, ttl, reply, r.relay)
	}
}

// passOn pairs a forward path with a reverse path, neither of which this discovery
// has used. That is what keeps the source's paths link-disjoint through this node.
func (r *router) passOn(from mesh.Addr, ttl uint8, route *ondemand.Route, heard *wire.Reply) {
	back := r.Lookup(heard.Originator)
	if !back.Valid() {
		return
	}
	path := route.Through(from)
	if heard.Flood == 0 { // gratuitous
		if path == nil {
			path = &route.Paths[0]
		}
		r.SendReply(back.Paths[0].NextHop, ttl, r.replyFor(route, path, heard.Originator))
		return
	}
	flood := r.Flood(heard.Originator, heard.Flood)
	if flood == nil {
		return
	}
	renumber(flood, route.Sequence)
	if path == nil || slices.Contains(flood.Offered, from) {
		path = untried(route, flood.Offered)
	}
	towards := untried(back, flood.Answered, from)
	if path == nil {
		return
	}
	if towards == nil {
		r.seekWayBack(back, flood)
		return
	}
	reply := r.replyFor(route, path, heard.Originator)
	reply.AnsweredHop = heard.AnsweredHop
	if r.reply(towards.NextHop, ttl, flood, reply) {
		flood.Offered = append(flood.Offered, path.NextHop)
	}
}
