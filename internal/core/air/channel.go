package air

// beginTransmission puts tx on the air. However many stations hear it, it costs one event, at its end.
//
// Reception is by an SINR threshold: a frame is decoded if it is above the sensitivity, and stays the
// capture ratio above the sum of all other signals for as long as it lasts. Noise is part of the sensitivity.
func (a *Air) beginTransmission(sender *station, tx transmission) {
	ends, class := a.now+tx.lasts, tx.rateClass()
	a.sent++
	sender.onAir, sender.sendsUntil = tx, ends
	sender.loseFrame()
	a.set(sender, transmissionEnds, ends)
	if mean := a.topology.receiversOf(sender.index, a.now); a.receiver.fader.scatter > 0 {
		sender.receivers = mean.faded(a.receiver.fader, a.rand, sender.receivers.links)
	} else {
		sender.receivers = *mean
	}

	needs := sender.transmitter.thresholds[tx.kind]
	phys, sensed, decodable, inverseSINR := a.phys, a.receiver.sensed, needs.decodable, needs.inverseSINR
	for i, l := range sender.receivers.links {
		e, power := &phys[l.to], milliwatts(l.power)
		others := e.energy
		if e.energy += power; e.energy > e.energyLimit {
			e.loseFrame()
		}
		if power < sensed {
			continue
		}
		if e.phase == backingOff {
			a.pause(&a.stations[l.to])
		}
		if power >= decodable && others <= power*inverseSINR && a.listens(e) && sender.receivers.termsOf(i).chance[class].Happens(a.rand) {
			e.decoding, e.energyLimit = int32(sender.index), power*(1+inverseSINR)
		}
		e.sensedUntil = max(e.sensedUntil, ends)
	}
}

// listens reports whether a radio is free to begin on a frame.
func (a *Air) listens(e *phy) bool {
	return !e.off && e.sendsUntil <= a.now && (a.receiver.late || e.sensedUntil <= a.now)
}

// endTransmission takes a transmission off the air, and hands it to those that kept it intact.
func (a *Air) endTransmission(sender *station) {
	phys, from, tx := a.phys, int32(sender.index), &sender.onAir
	for i, l := range sender.receivers.links {
		e := &phys[l.to]
		e.energy -= milliwatts(l.power)
		if e.decoding != from {
			continue
		}
		e.loseFrame()
		if tx.kind == aborted {
			continue
		}
		e.lastReceived = a.now
		if tx.to != e.addr {
			e.navUntil = max(e.navUntil, a.now+tx.reserves)
		}
		if e.phase == backingOff { // the turn may be sooner than it was, now that no EIFS is due
			st := &a.stations[l.to]
			a.set(st, waitEnds, a.turn(st))
		}
		if tx.to == e.addr || tx.kind == broadcast {
			a.receive(&a.stations[l.to], sender, sender.receivers.signal(i))
		}
	}
	a.transmitted(sender)
}
