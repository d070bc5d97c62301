package nodehost

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/mesh"
)

// A hail is a version byte, its round, and padding.
const (
	hailVersion = 1
	hailSize    = 9

	longestHailing = 10 * time.Minute
	// Anyone in range can send hails, so what they make a node remember is bounded.
	maxRounds  = 4
	maxHailers = 4096
)

// hails is a station's part in a test of its links.
type hails struct {
	orders chan health.Hailing
	latest health.Hailing // commands run one at a time
	rounds []round        // under the station's lock, oldest first
}

type round struct {
	id    control.Token
	heard map[mesh.Addr]health.Tally
}

func (s *Host) hail(order health.Hailing) (control.None, error) {
	switch latest := s.hails.latest; {
	case order.Round == latest.Round && order.Pass == latest.Pass:
		return control.None{}, nil
	case order.Count < 0 || order.Count > health.MaxHails/max(len(order.To), 1) || order.Over < 0 || order.Over > longestHailing:
		return control.None{}, fmt.Errorf("it sends at most %d hails, within %v", health.MaxHails, longestHailing)
	}
	select {
	case s.hails.orders <- order:
		s.hails.latest = order
		return control.None{}, nil
	default:
		return control.None{}, errors.New("it is busy with another test of its links")
	}
}

func (s *Host) keepHailing(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case order := <-s.hails.orders:
			s.sendHails(ctx, order)
		}
	}
}

// sendHails puts each frame at a random point of its share of the time, so that nodes told together do not collide.
func (s *Host) sendHails(ctx context.Context, order health.Hailing) {
	payload := make([]byte, mesh.MaxPayload)
	payload[0] = hailVersion
	binary.BigEndian.PutUint64(payload[1:], uint64(order.Round))
	began, frames := time.Now(), order.Count*len(order.To)
	for i := range frames {
		due := began.Add(time.Duration((float64(i) + rand.Float64()) / float64(frames) * float64(order.Over)))
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Until(due)):
		}
		frame := mesh.Frame{From: s.config.Addr, To: order.To[i%len(order.To)], Port: health.PortHail, TTL: 1, Payload: payload}
		if frame.To == mesh.Broadcast {
			frame.Payload = payload[:hailSize]
		}
		s.mu.Lock()
		s.send(frame) // one that goes nowhere shows as unheard
		s.mu.Unlock()
	}
}

func (h *hails) count(frame mesh.Frame) {
	if len(frame.Payload) < hailSize || frame.Payload[0] != hailVersion {
		return
	}
	id := control.Token(binary.BigEndian.Uint64(frame.Payload[1:]))
	heard := h.heard(id)
	if heard == nil {
		heard = map[mesh.Addr]health.Tally{}
		h.rounds = append(h.rounds[max(len(h.rounds)-maxRounds+1, 0):], round{id: id, heard: heard})
	}
	tally, known := heard[frame.From]
	if !known && len(heard) >= maxHailers {
		return
	}
	if frame.To == mesh.Broadcast {
		tally.Broadcasts++
	} else {
		tally.Unicasts++
	}
	tally.From, tally.Signal = frame.From, cmp.Or(frame.Signal, tally.Signal)
	heard[frame.From] = tally
}

func (h *hails) heard(id control.Token) map[mesh.Addr]health.Tally {
	for _, r := range h.rounds {
		if r.id == id {
			return r.heard
		}
	}
	return nil
}

func (s *Host) tallyHails(id control.Token) ([]health.Tally, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.hails.heard(id))), nil
}
