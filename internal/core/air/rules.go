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
		rtsTime: airtime(rtsSize, p.controlRate), answerTime: airtime(answerSize, p.controlRate),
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

// data is the frame that a station serves.
func (m *macRules) data(st *station) transmission {
	p := st.serving
	if p.To == mesh.Broadcast {
		return transmission{kind: broadcast, to: p.To, lasts: airtime(p.size(), st.transmitter.basicRate)}
	}
	return transmission{kind: unicast, to: p.To, lasts: airtime(p.size(), st.transmitter.dataRate), reserves: sifs + m.answerTime}
}

// requestFor is the RTS that reserves the channel for data.
func (m *macRules) requestFor(data transmission) transmission {
	return transmission{kind: rts, to: data.to, lasts: m.rtsTime, reserves: sifs + m.answerTime + sifs + data.lasts + data.reserves}
}

// answer is the CTS or ACK for a transmission from sender.
func (m *macRules) answer(kind frameType, sender *station) transmission {
	return transmission{kind: kind, to: sender.addr, lasts: m.answerTime, reserves: sender.onAir.reserves - sifs - m.answerTime}
}

// rateClass tells apart the two chances that a link has.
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

// receiverRules are the thresholds that do not depend on the sender, as powers.
type receiverRules struct {
	fader       fader
	sensed      milliwatts // the weakest signal that makes the channel busy
	interfering milliwatts // the weakest that matters at all, as interference
	late        bool
}

func (p *Profile) receiverRules() receiverRules {
	r := receiverRules{fader: p.fader(), late: p.lateCapture, sensed: min(p.carrierSense, p.sensitivityAt(p.basicRate)).milliwatts()}
	r.interfering = min(r.sensed, (p.sensitivity - dBm(p.capture)).milliwatts())
	return r
}
