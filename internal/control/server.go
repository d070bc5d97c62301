package control

import (
	"context"
	"maps"
	"os"
	"sync"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/base/version"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Server is a node's end of the protocol. It carries out one command at a time.
type Server struct {
	name         mesh.Name
	clock        monoclock.Clock
	links        []Link
	boot         Token
	handlers     map[Verb]handler
	heartbeatNow chan struct{}

	serving sync.Mutex
	guard   guard
}

type handler struct {
	needs Right
	run   func(request cbor.RawMessage) (cbor.RawMessage, error)
}

// NewServer returns a server that obeys whoever holds the private half of key.
func NewServer(name mesh.Name, key PublicKey, clock monoclock.Clock, links ...Link) *Server {
	s := &Server{name: name, clock: clock, links: links, boot: NewToken(), handlers: map[Verb]handler{}, heartbeatNow: make(chan struct{}, 1)}
	s.guard = guard{name: name, boot: s.boot, key: key, seen: map[Token]monoclock.Time{}, refused: map[Cause]uint32{}}
	nothing := func(None) (None, error) { return None{}, nil }
	Handle(s, Ping, nothing)
	Handle(s, Hold, nothing)
	Handle(s, Unhold, func(None) (None, error) {
		s.guard.release()
		return None{}, nil
	})
	return s
}

// Handle names the function that carries out a command. Call it before Serve.
func Handle[Request, Result any](s *Server, op Op[Request, Result], run func(Request) (Result, error)) {
	s.handlers[op.Verb] = handler{needs: op.Needs, run: func(raw cbor.RawMessage) (cbor.RawMessage, error) {
		request, err := decode[Request](raw)
		if err != nil {
			return nil, err
		}
		result, err := run(request)
		return encode(result), err
	}}
}

// Serve answers commands and sends heartbeats until ctx ends. The links stay open.
func (s *Server) Serve(ctx context.Context, status func() Status) {
	var readers sync.WaitGroup
	defer readers.Wait()
	for _, link := range s.links {
		readers.Go(func() { s.read(ctx, link) })
	}
	heartbeat := time.NewTicker(HeartbeatInterval)
	defer heartbeat.Stop()
	for {
		s.announce(status())
		heartbeat.Reset(HeartbeatInterval)
		select {
		case <-ctx.Done():
			return
		case <-heartbeat.C:
		case <-s.heartbeatNow:
		}
	}
}

// HeartbeatNow has the next heartbeat sent at once.
func (s *Server) HeartbeatNow() {
	select {
	case s.heartbeatNow <- struct{}{}:
	default:
	}
}

// Publish offers the node's table to whoever watches.
func (s *Server) Publish(table Table) { s.offer(tableSlot, report{Table: &table}) }

func (s *Server) announce(status Status) {
	status.Boot, status.Uptime, status.Epoch = s.boot, s.clock.Now(), s.clock.Epoch
	status.Version, status.PID = version.String(), os.Getpid()
	s.guard.mu.Lock()
	status.Holder, status.Refused = s.guard.holderAt(status.Uptime), maps.Clone(s.guard.refused)
	s.guard.mu.Unlock()
	s.offer(statusSlot, report{Status: &status})
}

func (s *Server) offer(slot Slot, r report) {
	for _, link := range s.links {
		link.Offer(s.name, slot, encodeMessage(r))
	}
}

func (s *Server) read(ctx context.Context, link Link) {
	for {
		select {
		case <-ctx.Done():
			return
		case parcel, open := <-link.Inbox():
			if !open {
				return
			}
			if len(parcel.Message) == 0 {
				s.HeartbeatNow()
			} else if answer := s.answer(parcel); answer != nil {
				_ = link.Send(s.name, answer) // the caller asks again
			}
		}
	}
}

// answer returns nil for a message too broken to be answered.
func (s *Server) answer(parcel Parcel) []byte {
	s.serving.Lock()
	defer s.serving.Unlock()
	c, refusal := s.guard.authenticate(parcel.Message, s.clock.Now())
	if c.ID == 0 {
		return nil
	}
	r := reply{To: c.ID, Refusal: refusal, Received: s.clock.At(parcel.At)}
	if refusal == nil {
		r.Result, r.Refusal = s.carryOut(c)
	} else if refusal.Cause == WrongBoot {
		s.HeartbeatNow()
	}
	if c.Verb == Ping.Verb && refusal == nil {
		r.Sent, r.Padding = r.Received, make([]byte, len(parcel.Message))
		excess := len(encodeMessage(report{Reply: &r})) - len(parcel.Message)
		r.Padding = r.Padding[:max(len(r.Padding)-excess, 0)]
	}
	r.Sent = s.clock.Now()
	return encodeMessage(report{Reply: &r})
}

func (s *Server) carryOut(c command) (cbor.RawMessage, *Refusal) {
	h, known := s.handlers[c.Verb]
	if !known {
		return nil, &Refusal{Cause: Unknown, Detail: string(c.Verb)}
	}
	refusal, changed := s.guard.authorize(c.From, h.needs, s.clock.Now())
	if refusal != nil {
		return nil, refusal
	}
	result, err := h.run(c.Request)
	if changed || c.Verb == Unhold.Verb {
		s.HeartbeatNow()
	}
	if err != nil {
		return nil, &Refusal{Cause: Failed, Detail: err.Error()}
	}
	return result, nil
}
