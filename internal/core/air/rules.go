package air

import (
	"time"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Sizes on the air.
const (
	frameOverhead scenario.Bytes = 8 + 20 + 8 + 24 + 4 // UDP, IP, LLC/SNAP, MAC header, checksum
	rtsSize       scenario.Bytes = 20
	answerSize    scenario.Bytes = 14 // of a CTS or an ACK
)

const sifs = mesh.Time(10 * time.Microsecond)

// macRules are a profile's settings with the DCF's intervals worked out. The intervals are
// typed as offsets from an instant, to keep conversions out of the arithmetic.
type macRules struct {
	*Profile
	slotTime, difs, eifs, sensingTime mesh.Time
	rtsTime, answerTime               mesh.Time
}

func (p *Profile) macRules() macRules {
	m := macRules{
		Profile: p, slotTime: mesh.Time(p.slot), sensingTime: mesh.Time(p.sensing),
		rtsTime: mesh.Time(p.airtime(rtsSize, p.basicRate)), answerTime: mesh.Time(p.airtime(answerSize, p.basicRate)),
	}
	m.difs = sifs + 2*m.slotTime
	m.eifs = sifs + m.answerTime + m.difs
	return m
}

func (p *packet) size() scenario.Bytes { return scenario.Bytes(len(p.Payload)) + frameOverhead }

func (m *macRules) needsRTS(p *packet) bool {
	return p.To != mesh.Broadcast && p.size() > m.rtsThreshold
}

// window is the most slots that p's next attempt can wait. It doubles with each failure.
func (m *macRules) window(p *packet) int {
	return min((m.windowMin+1)<<min(p.attempts, 15)-1, m.windowMax)
}

func (m *macRules) data(p *packet) transmission {
	if p.To == mesh.Broadcast {
		return transmission{kind: broadcast, to: p.To, lasts: mesh.Time(m.airtime(p.size(), m.basicRate))}
	}
	return transmission{kind: unicast, to: p.To, lasts: mesh.Time(m.airtime(p.size(), m.dataRate)), reserves: sifs + m.answerTime}
}

// requestFor is the RTS that reserves the channel for data.
func (m *macRules) requestFor(data transmission) transmission {
	return transmission{kind: rts, to: data.to, lasts: m.rtsTime, reserves: sifs + m.answerTime + sifs + data.lasts + data.reserves}
}

// answer is the CTS or ACK for a transmission from sender.
func (m *macRules) answer(kind frameType, sender *station) transmission {
	return transmission{kind: kind, to: sender.addr, lasts: m.answerTime, reserves: sender.onAir.reserves - sifs - m.answerTime}
}

// rateClass tells the two rates in use apart.
type rateClass uint8

const (
	atBasicRate rateClass = iota
	atDataRate
	rateClasses
)

func (tx transmission) rateClass() rateClass {
	if tx.kind == unicast {
		return atDataRate
	}
	return atBasicRate
}

// receiverRules are a profile's thresholds as powers.
type receiverRules struct {
	fader       fader
	sensed      milliwatts              // the weakest signal that makes the channel busy
	interfering milliwatts              // the weakest that matters at all, as interference
	decodable   [rateClasses]milliwatts // the weakest that is received
	inverseSINR [rateClasses]milliwatts // the most interference that a frame survives, as a share of its signal
	late        bool
}

func (p *Profile) receiverRules() receiverRules {
	r := receiverRules{fader: p.fader(), late: p.lateCapture, sensed: min(p.carrierSense, p.sensitivityAt(p.basicRate)).milliwatts()}
	r.interfering = min(r.sensed, (p.sensitivity - dBm(p.capture)).milliwatts())
	for s, rate := range [rateClasses]megabits{atBasicRate: p.basicRate, atDataRate: p.dataRate} {
		r.decodable[s] = p.sensitivityAt(rate).milliwatts()
		r.inverseSINR[s] = milliwatts((-p.capture - p.margin(rate)).ratio())
	}
	return r
}
