package air

import "github.com/meshctl/meshctl/internal/mesh"

// receive handles a transmission for st that has just arrived whole from sender.
func (a *Air) receive(st, sender *station, signal mesh.Signal) {
	switch tx := &sender.onAir; {
	case tx.kind == broadcast:
		a.deliver(st, sender.serving, signal)
	case tx.kind == rts && st.navUntil <= a.now && st.phase <= backingOff:
		a.afterSIFS(st, a.mac.answer(cts, sender))
	case tx.kind == cts && st.phase == awaitingCTS:
		st.phase, st.serving.shortFailures = exchanging, 0
		a.unset(st, waitEnds)
		a.afterSIFS(st, a.mac.data(st))
	case tx.kind == unicast:
		a.afterSIFS(st, a.mac.answer(ack, sender))
		if p := sender.serving; !p.arrived {
			p.arrived = true
			a.deliver(st, p, signal)
		}
	case tx.kind == ack && st.phase == awaitingACK:
		a.finish(st, mesh.Acked)
	}
}

func (a *Air) afterSIFS(st *station, tx transmission) {
	st.reply = tx
	a.set(st, sifsEnds, a.now+sifs)
}

func (a *Air) deliver(st *station, p *packet, signal mesh.Signal) {
	a.listener.Received(a.now, st.index, mesh.Frame{From: p.From, To: p.To, Port: p.Port, TTL: p.TTL, Signal: signal, Payload: p.Payload})
}

// transmitted goes on with st's exchange once its own transmission has ended.
func (a *Air) transmitted(st *station) {
	switch st.onAir.kind {
	case broadcast:
		a.spare.give(a.serveNext(st))
	case rts:
		a.await(st, awaitingCTS)
	case unicast:
		a.await(st, awaitingACK)
	default:
	}
}

func (a *Air) await(st *station, answer phase) {
	st.phase = answer
	a.set(st, waitEnds, a.now+sifs+a.mac.answerTime+a.mac.slotTime)
}

// unanswered tries again after a missing CTS or ACK, up to the retry limits.
func (a *Air) unanswered(st *station) {
	p := st.serving
	if st.phase == awaitingACK && a.mac.needsRTS(p) {
		p.longFailures++
	} else {
		p.shortFailures++
	}
	if p.shortFailures >= st.transmitter.shortRetries || p.longFailures >= a.mac.longRetries {
		if a.mac.withdraws {
			a.withdraw(st, p.To)
		}
		a.finish(st, mesh.NotAcked)
	} else {
		a.contend(st, a.now)
	}
}

// withdraw hands back the data that waits for a neighbour.
func (a *Air) withdraw(st *station, neighbour mesh.Addr) {
	for p := st.waiting.data.first; p != nil; {
		next := p.next
		if p.To == neighbour {
			a.refuse(st.waiting.data.remove(p), mesh.Withdrawn)
		}
		p = next
	}
}

func (a *Air) finish(st *station, outcome mesh.Outcome) {
	p := a.serveNext(st)
	p.outcome = outcome
	a.report(p)
}

// serveNext turns st to its next packet, if it has one, and returns the last.
func (a *Air) serveNext(st *station) (done *packet) {
	done, st.serving = st.serving, st.waiting.pop()
	if st.serving != nil {
		a.contend(st, a.now)
	} else {
		st.phase = resting
		a.unset(st, waitEnds)
	}
	return done
}
