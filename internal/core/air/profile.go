package air

import (
	"fmt"
	"time"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Profile is a radio with all its settings settled. Every node of a run begins with the same one.
type Profile struct {
	standard
	dataRate, basicRate scenario.BitRate
	controlRate         scenario.BitRate // of RTS, CTS and ACK
	txPower             dBm
	powerSpread         decibels
	sensitivity         dBm      // at the slowest rate
	carrierSense        dBm      // the weakest signal that holds a sender back
	capture             decibels // the SINR threshold, at the slowest rate
	lateCapture         bool

	propagation   propagation
	frequency     megahertz
	antennaHeight scenario.Metres
	exponent      float64
	shadowing     decibels
	fading        fading
	ricianK       decibels

	slot                      time.Duration
	windowMin, windowMax      int
	rtsThreshold              scenario.Bytes
	shortRetries, longRetries uint8
	queueLength               int
	withdraws                 bool // Linux cannot: what it has queued, it sends
	feedback                  mesh.Feedback
}

// Profiles returns the name of every profile.
func Profiles() []scenario.ProfileName {
	return []scenario.ProfileName{scenario.WaveLAN, scenario.Dot11b, scenario.Dot11g}
}

// Configure lays a radio's settings over its profile. A radio that names none is 802.11g.
func Configure(radio scenario.Radio) (Profile, error) {
	name := scenario.Dot11g
	if radio.Profile != "" {
		var err error
		if name, err = param.ParseChoice(string(radio.Profile), Profiles()); err != nil {
			return Profile{}, fmt.Errorf("radio profile %w", err)
		}
	}
	p := defaults(name)
	if err := p.bind().Apply(radio.Settings); err != nil {
		return Profile{}, err
	}
	if p.windowMin > p.windowMax {
		return Profile{}, fmt.Errorf("cw_min is %d, above cw_max at %d; lower the one or raise the other", p.windowMin, p.windowMax)
	}
	p.withdraws = p.withdraws && p.feedback.Acks // handing frames back would be a report
	if p.basicRate > p.dataRate {
		return Profile{}, fmt.Errorf("basic_rate is %v, above data_rate at %v; lower the one or raise the other", p.basicRate, p.dataRate)
	}
	p.controlRate = p.basicRate
	return p, nil
}

func defaults(name scenario.ProfileName) Profile {
	// A small board with a printed antenna, held at waist height in the open.
	p := Profile{
		txPower: 15, powerSpread: 1, lateCapture: true,
		propagation: logDistance, frequency: 2437, antennaHeight: 1.5, exponent: 2.7, fading: rician, ricianK: 10,
		windowMax: 1023, rtsThreshold: neverRTS, shortRetries: 7, longRetries: 4, queueLength: 50, feedback: mesh.FullFeedback,
	}
	switch name {
	case scenario.Dot11g:
		p.standard, p.dataRate, p.basicRate = erpOFDM(), 24, 6
		p.sensitivity, p.carrierSense, p.capture = -88, -88, 5
		p.slot, p.windowMin = 9*time.Microsecond, 15
	case scenario.Dot11b:
		p.standard, p.dataRate, p.basicRate = highRateDSSS(), 11, 1
		p.sensitivity, p.carrierSense, p.capture = -92, -92, 3
		p.slot, p.windowMin = 20*time.Microsecond, 31
	case scenario.WaveLAN:
		p.standard, p.dataRate, p.basicRate = waveLAN(), 2, 1
		p.txPower, p.powerSpread = watts(0.28183815), 0
		p.sensitivity, p.carrierSense, p.capture, p.lateCapture = watts(3.652e-10), watts(1.559e-11), 10, false
		p.propagation, p.frequency, p.fading = twoRay, 914, noFading
		p.slot, p.windowMin, p.rtsThreshold = 20*time.Microsecond, 31, 0
		p.withdraws = true
	}
	return p
}

// neverRTS is longer than any frame.
const neverRTS scenario.Bytes = 2347

// Parameters lists the settings with their values. Setting one does not change p: use Configure.
func (p Profile) Parameters() param.List { return p.bind() }

func (p *Profile) bind() param.List {
	return param.List{
		p.bindRate("data_rate", &p.dataRate, "Mbit/s of unicast frames"),
		p.bindRate("basic_rate", &p.basicRate, "Mbit/s of broadcasts, RTS, CTS and ACK"),
		param.Float("tx_power", &p.txPower, -30, 40, "dBm sent, antenna gains included"),
		param.Float("power_spread", &p.powerSpread, 0, 20, "dB by which radios differ in power (standard deviation)"),
		param.Float("sensitivity", &p.sensitivity, -120, -30, "weakest dBm received at the slowest rate"),
		param.Float("carrier_sense", &p.carrierSense, -120, -30, "weakest dBm that makes the channel busy"),
		param.Float("capture", &p.capture, 1, 40, "dB over the interference that a frame needs at the slowest rate"),
		param.Bool("late_capture", &p.lateCapture, "whether a strong frame is received though a weak one began first"),
		param.Choice("propagation", &p.propagation, []propagation{twoRay, logDistance}, "how power falls with distance"),
		param.Float("frequency", &p.frequency, 100, 10000, "MHz of the carrier"),
		param.Float("antenna_height", &p.antennaHeight, 0.1, 100, "metres above the ground, for two-ray"),
		param.Float("path_loss_exponent", &p.exponent, 1.5, 6, "for log-distance; 2 is free space"),
		param.Float("shadowing", &p.shadowing, 0, 20, "dB by which places differ in loss (standard deviation)"),
		param.Choice("fading", &p.fading, []fading{noFading, rician, rayleigh}, "how power varies from frame to frame"),
		param.Float("rician_k", &p.ricianK, -10, 20, "dB of the direct ray over the scattered ones"),
		param.Duration("slot", &p.slot, 9*time.Microsecond, time.Millisecond, "one step of the back-off"),
		param.Int("cw_min", &p.windowMin, 1, 32767, "most slots of back-off before a first attempt"),
		param.Int("cw_max", &p.windowMax, 1, 32767, "most slots of back-off before any attempt"),
		param.Int("rts_threshold", &p.rtsThreshold, 0, neverRTS, "bytes above which a unicast frame begins with RTS and CTS"),
		param.Int("short_retry_limit", &p.shortRetries, 1, 15, "attempts at an RTS, or at a frame sent without one"),
		param.Int("long_retry_limit", &p.longRetries, 1, 15, "attempts at a frame sent after a CTS"),
		param.Int("queue_length", &p.queueLength, 1, 10000, "frames that can wait for the radio"),
		param.Bool("withdraw_on_failure", &p.withdraws, "whether a failed frame sends the data queued for that neighbour back to be routed again"),
		param.Bool("ack_reports", &p.feedback.Acks, "whether the radio tells its node if each unicast was acknowledged"),
		param.Bool("signal_reports", &p.feedback.Signal, "whether the radio tells its node each neighbour's signal"),
	}
}

// Withheld is the feedback that the radio does not give. The air passes everything on, and a node's script leaves this out.
func (p Profile) Withheld() mesh.Feedback { return mesh.FullFeedback.Without(p.feedback) }

// Rates returns those of unicasts and of broadcasts.
func (p Profile) Rates() (data, basic scenario.BitRate) { return p.dataRate, p.basicRate }

// Attempts is how many times a unicast without RTS is sent before it is given up.
func (p Profile) Attempts() uint8 { return p.shortRetries }

// TimeToFail is how long those attempts take on average, on a quiet channel.
func (p Profile) TimeToFail(payload scenario.Bytes) time.Duration {
	m := p.macRules()
	var total mesh.Time
	for attempts := range p.shortRetries {
		backoff := mesh.Time(m.window(&packet{attempts: attempts})) * m.slotTime / 2
		total += m.difs + backoff + airtime(payload+frameOverhead, p.dataRate) + sifs + m.answerTime
	}
	return time.Duration(total)
}

// Sensitivity is the weakest signal at which the radio still carries data.
func (p Profile) Sensitivity() mesh.Signal { return mesh.Signal(p.sensitivityAt(p.dataRate)) }

func (p *Profile) sensitivityAt(rate scenario.BitRate) dBm {
	return p.sensitivity + dBm(p.margin(rate))
}

// Quality is what to expect of a link of some length without interference: the mean
// over fading, shadowing and the radios' spread in power.
func (p Profile) Quality(distance scenario.Metres) scenario.Quality {
	mean := p.pathLoss().received(float64(distance * distance)).dBm()
	return scenario.Quality{
		Unicast:   p.chanceAnywhere(decibels(mean - p.sensitivityAt(p.dataRate))),
		Broadcast: p.chanceAnywhere(decibels(mean - p.sensitivityAt(p.basicRate))),
		Signal:    mean.signal(),
	}
}
