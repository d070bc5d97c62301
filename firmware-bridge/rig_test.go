package bridge

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// rig is two ends and the line between them, in simulated time.
type rig struct {
	t                testing.TB
	now              time.Time
	baud             int
	node, controller *side
	random           *rand.Rand
	noise            float64 // the chance that a byte is changed, lost or doubled
	cut              bool
}

// side is an end, with what it has received and the wire that leaves it.
type side struct {
	*end    // nil while nothing runs there
	got     []Parcel
	text    string
	written int
	wire    []transit
	echoes  bool // its terminal sends back whatever arrives
	deaf    bool
}

type transit struct {
	data    []byte
	arrival time.Time
}

func newRig(t testing.TB, baud int) *rig {
	r := &rig{t: t, now: time.Unix(1e9, 0), baud: baud, node: &side{}, controller: &side{}, random: rand.New(rand.NewPCG(1, 2))}
	r.start(r.node, "n1")
	r.start(r.controller, "")
	return r
}

func pairedRig(t testing.TB) *rig {
	r := newRig(t, defaultBaud)
	r.pair()
	return r
}

func (r *rig) start(s *side, name Name) {
	s.end = newEnd(s == r.node, name, r.baud, func(p Parcel) {
		if p.Slot == Console {
			s.text += string(p.Message)
		} else {
			s.got = append(s.got, p)
		}
	})
}

func (r *rig) pair() {
	r.t.Helper()
	r.await("the ends to pair", func() bool {
		return r.node.peer == r.controller.own && r.controller.peer == r.node.own
	})
	r.run(50 * time.Millisecond)
	r.node.got, r.controller.got = nil, nil
}

func (r *rig) post(s *side, slot Slot, message []byte) {
	r.t.Helper()
	if err := s.post(slot, message); err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) write(s *side, data []byte) {
	s.written += len(data)
	start := r.now
	if len(s.wire) > 0 {
		start = s.wire[len(s.wire)-1].arrival
	}
	var corrupted []byte
	for _, b := range data {
		if r.random.Float64() >= r.noise {
			corrupted = append(corrupted, b)
		} else {
			corrupted = append(corrupted, [][]byte{{b ^ byte(1+r.random.IntN(255))}, {}, {b, b}}[r.random.IntN(3)]...)
		}
	}
	s.wire = append(s.wire, transit{corrupted, start.Add(time.Duration(len(data)) * 10 * time.Second / time.Duration(r.baud))})
}

// step does all that is due, and returns the time of the next event, or limit if that is sooner.
func (r *rig) step(limit time.Time) time.Time {
	for _, way := range [][2]*side{{r.node, r.controller}, {r.controller, r.node}} {
		for from, to := way[0], way[1]; len(from.wire) > 0 && due(from.wire[0].arrival, r.now); from.wire = from.wire[1:] {
			if to.echoes {
				r.write(to, from.wire[0].data)
			}
			if to.end != nil && !to.deaf && !r.cut {
				to.read(r.now, from.wire[0].data)
			}
		}
	}
	for _, s := range []*side{r.node, r.controller} {
		for s.end != nil {
			output, again := s.poll(r.now)
			if output != nil {
				r.write(s, output)
				continue
			}
			if due(again, r.now) {
				r.t.Fatal("an end has nothing to write, yet would not sleep")
			}
			limit = earliest(limit, again)
			break
		}
		if len(s.wire) > 0 {
			limit = earliest(limit, s.wire[0].arrival)
		}
	}
	return limit
}

func (r *rig) run(d time.Duration) {
	for limit := r.now.Add(d); r.now.Before(limit); {
		r.now = r.step(limit)
	}
}

func (r *rig) await(what string, holds func() bool) {
	r.t.Helper()
	for limit := r.now.Add(10 * time.Minute); r.now.Before(limit); {
		next := r.step(limit)
		if holds() {
			return
		}
		r.now = next
	}
	r.t.Fatalf("waited ten simulated minutes for %s", what)
}

// carry returns how long a message takes to arrive.
func (r *rig) carry(from, to *side, message []byte) time.Duration {
	r.t.Helper()
	began, i := r.now, -1
	to.got = nil
	r.post(from, 0, message)
	r.await("a message", func() bool {
		i = slices.IndexFunc(to.got, func(p Parcel) bool { return slices.Equal(p.Message, message) })
		return i >= 0
	})
	return to.got[i].At.Sub(began)
}
