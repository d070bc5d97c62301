package air

import (
	"math"

	"github.com/meshctl/meshctl/internal/mesh"
)

// ear is what one radio knows of the channel. Every transmission in range touches it,
// so ears lie apart from their stations, one to a cache line.
type ear struct {
	energy      milliwatts // of all that is on the air here
	tolerance   milliwatts // the most energy under which the frame being decoded stays intact
	sensedUntil mesh.Time  // physical carrier sense
	navUntil    mesh.Time  // virtual carrier sense
	understood  mesh.Time  // the end of the last frame received whole
	sendsUntil  mesh.Time
	decoding    int32 // the sender of the frame being decoded, or nobody
	addr        mesh.Addr
	phase       phase
	off         bool
}

// station is one node's radio.
type station struct {
	*ear
	index    int
	timers   [timerKinds]mesh.Time // as the agenda has them
	slots    int                   // of back-off left when the count last stopped
	earliest mesh.Time             // at which the count may run
	serving  *packet
	waiting  backlog
	onAir    burst
	hearers  audience // of onAir
	reply    burst    // to follow a SIFS
}

const nobody = -1

// loseFrame leaves the receiver decoding nothing.
func (e *ear) loseFrame() { e.decoding, e.tolerance = nobody, math.MaxFloat64 }

// phase is how far a station has got with the packet that it serves.
type phase uint8

const (
	resting    phase = iota // it has none
	backingOff              // counting slots whenever the channel is idle
	committed               // about to send: it is too late to notice another sender
	exchanging              // sending its RTS or data
	awaitingCTS
	awaitingACK
)

// burst is one transmission.
type burst struct {
	kind     burstKind
	to       mesh.Addr
	lasts    mesh.Time
	reserves mesh.Time // the Duration field: how long the exchange goes on after it
}

type burstKind uint8

const (
	aborted burstKind = iota // its sender stopped, so only its energy is left
	rts
	cts
	ack
	unicast
	broadcast
)

// switchOff silences a station and gives up all that it holds.
func (a *Air) switchOff(st *station) {
	st.off, st.phase, st.onAir.kind = true, resting, aborted
	st.loseFrame()
	a.unset(st, sifsEnds)
	a.unset(st, waitEnds)
	for ; st.serving != nil; st.serving = st.waiting.pop() {
		a.refuse(st.serving, mesh.RadioOff)
	}
}
