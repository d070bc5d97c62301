package air

import "github.com/meshctl/meshctl/internal/mesh"

// timer is one of a station's deadlines. At one instant they fire in this order,
// so that a frame which ends never overlaps one which begins.
type timer int

const (
	transmissionEnds timer = iota
	sifsEnds
	waitEnds // for the channel, a CTS or an ACK, by the phase
	timerKinds

	// The timer queue holds only each station's first timer, as its time with its kind in these low bits.
	kindBits = 2
)

var noTimers = [timerKinds]mesh.Time{mesh.Never, mesh.Never, mesh.Never}

func (a *Air) set(st *station, t timer, at mesh.Time) {
	st.timers[t] = at<<kindBits | mesh.Time(t)
	a.reschedule(st)
}

func (a *Air) unset(st *station, t timer) {
	st.timers[t] = mesh.Never
	a.reschedule(st)
}

func (a *Air) reschedule(st *station) {
	a.timers.Set(st.index, min(st.timers[transmissionEnds], st.timers[sifsEnds], st.timers[waitEnds]))
}

func (a *Air) nextTimer() mesh.Time {
	if _, first := a.timers.Next(); first != mesh.Never {
		return first >> kindBits
	}
	return mesh.Never
}

// fire handles the earliest timer. Most handlers set another, so the timer queue is brought up to date only afterwards.
func (a *Air) fire() {
	node, first := a.timers.Next()
	st, t := &a.stations[node], timer(first&(1<<kindBits-1))
	st.timers[t] = mesh.Never
	switch {
	case t == transmissionEnds:
		a.endTransmission(st)
	case t == sifsEnds:
		a.beginTransmission(st, st.reply)
	case st.phase == backingOff || st.phase == committed:
		a.access(st)
	default:
		a.unanswered(st)
	}
	a.reschedule(st)
}
