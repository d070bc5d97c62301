package air

import (
	"math"

	"github.com/meshctl/meshctl/internal/mesh"
)

// phy is what one radio knows of the channel. Every transmission in range touches it,
// so PHYs lie apart from their stations, one to a cache line.
type phy struct {
	energy       milliwatts // of all that is on the air here
	energyLimit  milliwatts // the most energy under which the frame being decoded stays intact
	sensedUntil  mesh.Time  // physical carrier sense
	navUntil     mesh.Time  // virtual carrier sense
	lastReceived mesh.Time  // the end of the last frame received whole
	sendsUntil   mesh.Time
	decoding     int32 // the sender of the frame being decoded, or nobody
	addr         mesh.Addr
	phase        phase
	off          bool
}

// station is one node's radio.
type station struct {
	*phy
	index       int
	transmitter *transmitter
	timers      [timerKinds]mesh.Time // as the timer queue has them
	slots       int                   // of back-off left when the count last stopped
	earliest    mesh.Time             // at which the count may run
	serving     *packet
	waiting     priorityQueue
	onAir       transmission
	receivers   receivers    // of onAir
	reply       transmission // to follow a SIFS
}

const nobody = -1

// loseFrame leaves the receiver decoding nothing.
func (e *phy) loseFrame() { e.decoding, e.energyLimit = nobody, math.MaxFloat64 }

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

// transmission is one frame on the air: data, or an RTS, CTS or ACK.
type transmission struct {
	kind     frameType
	to       mesh.Addr
	lasts    mesh.Time
	reserves mesh.Time // the Duration field: how long the exchange goes on after it
}

type frameType uint8

const (
	aborted frameType = iota // its sender stopped, so only its energy is left
	rts
	cts
	ack
	unicast
	broadcast
	frameTypes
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
