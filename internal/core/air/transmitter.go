package air

import (
	"cmp"
	"slices"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// transmitter is how one station sends. Stations that send alike share one, so it is never changed.
type transmitter struct {
	thresholds [frameTypes]threshold
	Profile    // with the station's own rates, retry limit and power

	untuned *Profile // before any step
	tuning  scenario.Tuning
	refusal scenario.Refusal
}

// threshold is what a receiver needs of a frame at some rate.
type threshold struct {
	decodable   milliwatts // the weakest signal that is received
	inverseSINR milliwatts // the most interference that the frame survives, as a share of its signal
}

func (p *Profile) threshold(rate scenario.BitRate) threshold {
	const leastSINR = 1 // a radio decodes one frame at a time
	return threshold{p.sensitivityAt(rate).milliwatts(), milliwatts((-max(p.capture+p.margin(rate), leastSINR)).ratio())}
}

func newTransmitter(untuned *Profile, tuning scenario.Tuning, refusal scenario.Refusal) *transmitter {
	t := &transmitter{Profile: untuned.Tuned(refusal.Allowed(tuning)), untuned: untuned, tuning: tuning, refusal: refusal}
	control := t.threshold(t.controlRate)
	t.thresholds = [frameTypes]threshold{rts: control, cts: control, ack: control, unicast: t.threshold(t.dataRate), broadcast: t.threshold(t.basicRate)}
	return t
}

// transmitters returns how each station sends at first, and what they have in common: the longest slot,
// and the most robust rates for control frames and broadcasts.
func (p *Profile) transmitters(stations int, setups []scenario.RadioSetup) (all []*transmitter, common Profile) {
	common = *p
	if !slices.ContainsFunc(setups, func(s scenario.RadioSetup) bool { return s != scenario.RadioSetup{} }) {
		return slices.Repeat([]*transmitter{newTransmitter(p, scenario.Tuning{}, scenario.Refusal{})}, stations), common
	}
	profiles := make([]Profile, stations)
	for i := range profiles {
		own := p.SetUp(setups[i])
		if profiles[i] = own; i == 0 {
			common.slot, common.controlRate, common.basicRate = own.slot, own.controlRate, own.basicRate
		}
		common.slot, common.controlRate = max(common.slot, own.slot), min(common.controlRate, own.controlRate)
		if p.margin(own.basicRate) < p.margin(common.basicRate) {
			common.basicRate = own.basicRate
		}
	}
	for i := range profiles {
		profiles[i].controlRate = common.controlRate
		all = append(all, newTransmitter(&profiles[i], scenario.Tuning{}, setups[i].Refused))
	}
	return all, common
}

// SetUp returns the profile with what a physical radio told of itself.
func (p Profile) SetUp(s scenario.RadioSetup) Profile {
	p = p.Tuned(scenario.Tuning{TxPower: s.TxPower, DataRate: s.DataRate})
	p.basicRate, p.slot, p.shortRetries = cmp.Or(s.BroadcastRate, p.basicRate), cmp.Or(s.Slot, p.slot), cmp.Or(s.Attempts, p.shortRetries)
	if p.controlRate = p.basicRate; p.controlRate.IsOFDM() != p.dataRate.IsOFDM() {
		p.controlRate = p.dataRate.Family()[0] // an ACK has the modulation of the frame that it answers
	}
	return p
}

// Tuned returns the profile as a tuning changes it. There is no model of rate adaptation:
// a radio that chooses its own rates keeps the one that it has here.
func (p Profile) Tuned(t scenario.Tuning) Profile {
	if t.TxPower.Known() {
		p.txPower = dBm(t.TxPower)
	}
	if t.DataRate > 0 {
		p.dataRate = t.DataRate
	}
	return p
}

// Retuned returns what a stated link is like once its sender is tuned. Its signal follows the power, and its chances
// follow the share of frames that fading leaves above the sensitivity. Without a signal there is nothing to go by.
func (p Profile) Retuned(q scenario.Quality, t scenario.Tuning) scenario.Quality {
	if !q.Signal.Known() || t == (scenario.Tuning{}) {
		return q
	}
	tuned, fader := p.Tuned(t), p.fader()
	gain := tuned.txPower - p.txPower
	scaled := func(chance mesh.Chance, before, after scenario.BitRate) mesh.Chance {
		margin := max(decibels(dBm(q.Signal)-p.sensitivityAt(before)), 0) // a stated link works, however weak
		changed := margin + decibels(gain) + p.margin(before) - p.margin(after)
		return min(chance*fader.exceeds((-changed).ratio())/fader.exceeds((-margin).ratio()), 1)
	}
	return scenario.Quality{
		Unicast: scaled(q.Unicast, p.dataRate, tuned.dataRate), Broadcast: scaled(q.Broadcast, p.basicRate, p.basicRate),
		Signal: (dBm(q.Signal) + gain).signal(),
	}
}

func (t *transmitter) retuned(q scenario.Quality) scenario.Quality {
	if t.tuning == (scenario.Tuning{}) {
		return q
	}
	return t.untuned.Retuned(q, t.refusal.Allowed(t.tuning))
}

// weakestForAll is the weakest signal at which every kind of frame is received.
func (t *transmitter) weakestForAll() milliwatts {
	return max(t.thresholds[unicast].decodable, t.thresholds[broadcast].decodable, t.thresholds[ack].decodable)
}

// tune gives a station another transmitter. A frame that is on the air goes on as it began.
func (a *Air) tune(st *station, tuning scenario.Tuning) {
	if was := st.transmitter; tuning != was.tuning {
		st.transmitter = newTransmitter(was.untuned, tuning, was.refusal)
		a.topology.setTransmitter(st.index, st.transmitter)
	}
}

// endRun undoes every tuning, for a virtual kit's air outlives its run.
func (a *Air) endRun() {
	a.ended = true
	for i := range a.stations {
		a.tune(&a.stations[i], scenario.Tuning{})
	}
}
