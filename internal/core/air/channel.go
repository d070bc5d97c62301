package air

// beginBurst puts b on the air. However many stations hear it, it costs one event, at its end.
func (a *Air) beginBurst(sender *station, b burst) {
	ends, speed := a.now+b.lasts, b.speed()
	a.sent++
	sender.onAir, sender.sendsUntil = b, ends
	sender.loseFrame()
	a.set(sender, burstEnds, ends)
	if mean := a.topology.audienceOf(sender.index, a.now); a.receiver.fader.scatter > 0 {
		sender.hearers = mean.faded(a.receiver.fader, a.rand, sender.hearers.links)
	} else {
		sender.hearers = *mean
	}

	ears, sensed, decodable, bearable := a.ears, a.receiver.sensed, a.receiver.decodable[speed], a.receiver.bearable[speed]
	for i, l := range sender.hearers.links {
		e, power := &ears[l.to], milliwatts(l.power)
		others := e.energy
		if e.energy += power; e.energy > e.tolerance {
			e.loseFrame()
		}
		if power < sensed {
			continue
		}
		if e.phase == backingOff {
			a.pause(&a.stations[l.to])
		}
		if power >= decodable && others <= power*bearable && a.listens(e) && sender.hearers.termsOf(i).chance[speed].Happens(a.rand) {
			e.decoding, e.tolerance = int32(sender.index), power*(1+bearable)
		}
		e.sensedUntil = max(e.sensedUntil, ends)
	}
}

// listens reports whether a radio is free to begin on a frame.
func (a *Air) listens(e *ear) bool {
	return !e.off && e.sendsUntil <= a.now && (a.receiver.late || e.sensedUntil <= a.now)
}

// endBurst takes a burst off the air, and hands it to those that kept it intact.
func (a *Air) endBurst(sender *station) {
	ears, from, b := a.ears, int32(sender.index), &sender.onAir
	for i, l := range sender.hearers.links {
		e := &ears[l.to]
		e.energy -= milliwatts(l.power)
		if e.decoding != from {
			continue
		}
		e.loseFrame()
		if b.kind == aborted {
			continue
		}
		e.understood = a.now
		if b.to != e.addr {
			e.navUntil = max(e.navUntil, a.now+b.reserves)
		}
		if e.phase == backingOff { // the turn may be sooner than it was, now that no EIFS is due
			st := &a.stations[l.to]
			a.set(st, waitEnds, a.turn(st))
		}
		if b.to == e.addr || b.kind == broadcast {
			a.receive(&a.stations[l.to], sender, sender.hearers.signal(i))
		}
	}
	a.sentBurst(sender)
}
