package air

import "github.com/meshctl/meshctl/internal/mesh"

// A back-off costs no event for each slot, and none for each pause. The count is brought
// up to date when the channel turns busy, and the timer is left alone: if it then fires
// too early, it is set again.

// contend draws a back-off for the next attempt at the packet that st serves.
func (a *Air) contend(st *station, now mesh.Time) {
	st.phase, st.slots, st.earliest = backingOff, a.rand.IntN(a.mac.window(st.serving)+1), now+a.mac.difs
	a.set(st, waitEnds, a.turn(st))
}

// countsFrom is when st's count runs again, if nothing more is heard and a frame being decoded stays intact.
func (a *Air) countsFrom(st *station) mesh.Time {
	space := a.mac.difs
	if st.lastReceived < st.sensedUntil && st.decoding == nobody {
		space = a.mac.eifs // the frame may have been one whose ACK cannot be heard here
	}
	return max(st.earliest, st.sensedUntil+space, max(st.sendsUntil, st.navUntil)+a.mac.difs)
}

// turn is when st's count runs out, if nothing more is heard.
func (a *Air) turn(st *station) mesh.Time {
	return a.countsFrom(st) + mesh.Time(st.slots)*a.mac.slotTime
}

// pause stops st's count for a signal that begins now. Call it before marking the channel busy.
func (a *Air) pause(st *station) {
	idle := a.now + a.mac.sensingTime - a.countsFrom(st)
	if idle < 0 {
		return
	}
	if counted := int(idle / a.mac.slotTime); counted < st.slots {
		st.slots -= counted
		return
	}
	st.phase = committed
	a.set(st, waitEnds, a.turn(st))
}

// access begins an attempt, unless the count was paused since the timer was set.
func (a *Air) access(st *station) {
	if turn := a.turn(st); st.phase == backingOff && turn > a.now {
		a.set(st, waitEnds, turn)
		return
	}
	st.phase = exchanging
	st.serving.attempts++
	first := a.mac.data(st)
	if a.mac.needsRTS(st.serving) {
		first = a.mac.requestFor(first)
	}
	a.beginTransmission(st, first)
}
