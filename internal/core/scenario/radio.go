package scenario

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

// BitRate is the speed of a frame on the air, in Mbit/s. The zero BitRate is unknown.
type BitRate float64

// AutoRate leaves the rate of each frame to the driver.
const AutoRate BitRate = -1

// DSSSRates returns the rates of 802.11b, slowest first.
func DSSSRates() []BitRate { return []BitRate{1, 2, 5.5, 11} }

// OFDMRates returns the rates that 802.11a and 802.11g add, slowest first.
func OFDMRates() []BitRate { return []BitRate{6, 9, 12, 18, 24, 36, 48, 54} }

// IsOFDM tells the two modulations apart, for a rate of either.
func (r BitRate) IsOFDM() bool { return r >= 6 && r != 11 }

// Family returns all the rates of r's modulation.
func (r BitRate) Family() []BitRate {
	if r.IsOFDM() {
		return OFDMRates()
	}
	return DSSSRates()
}

func (r BitRate) validate() error {
	if r == 0 || r == AutoRate || slices.Contains(r.Family(), r) {
		return nil
	}
	return fmt.Errorf("%v Mbit/s is not a rate of 802.11b or 802.11g", r)
}

func (r BitRate) String() string {
	if r == AutoRate {
		return "auto"
	}
	return strconv.FormatFloat(float64(r), 'g', -1, 64)
}

// Describe gives the rate with its unit.
func (r BitRate) Describe() string {
	if r == AutoRate {
		return "the driver's choice of rate"
	}
	return r.String() + " Mbit/s"
}

// MarshalJSON writes a number, or "auto".
func (r BitRate) MarshalJSON() ([]byte, error) {
	if r == AutoRate {
		return json.Marshal(r.String())
	}
	return json.Marshal(float64(r))
}

// UnmarshalJSON undoes MarshalJSON.
func (r *BitRate) UnmarshalJSON(data []byte) error {
	if string(data) == `"auto"` {
		*r = AutoRate
		return nil
	}
	return json.Unmarshal(data, (*float64)(r))
}

// Tuning is what SetRadio steps ask of a radio. A zero field stays as the radio was set up.
type Tuning struct {
	TxPower  mesh.Signal `json:"tx_power_dbm,omitzero"`
	DataRate BitRate     `json:"data_rate,omitzero"`
}

// With returns t with a later step's tuning laid over it.
func (t Tuning) With(later Tuning) Tuning {
	return Tuning{TxPower: cmp.Or(later.TxPower, t.TxPower), DataRate: cmp.Or(later.DataRate, t.DataRate)}
}

func (t Tuning) String() string {
	var parts []string
	if t.TxPower.Known() {
		parts = append(parts, fmt.Sprintf("%g dBm", float32(t.TxPower)))
	}
	if t.DataRate != 0 {
		parts = append(parts, t.DataRate.Describe())
	}
	return strings.Join(parts, " and ")
}

// MaxTxPower is the most that a radio can be asked for.
const MaxTxPower mesh.Signal = 40

func (t Tuning) validate() error {
	if !(t.TxPower >= 0 && t.TxPower <= MaxTxPower) {
		return fmt.Errorf("a radio cannot send at %v", t.TxPower)
	}
	return t.DataRate.validate()
}

// TuningAt returns what the steps ask of a node's radio at t, and when that may next change. The end undoes them all.
func (s *Scenario) TuningAt(node mesh.Addr, t mesh.Time) (tuning Tuning, until mesh.Time) {
	if t >= s.End {
		return Tuning{}, mesh.Never
	}
	for _, step := range s.Steps {
		if step.Kind != SetRadio || step.Node != node {
			continue
		}
		if step.At > t {
			return tuning, min(step.At, s.End)
		}
		tuning = tuning.With(step.Tuning)
	}
	return tuning, s.End
}

// RadioSetup is how a physical node's radio sends before any step, as its driver tells.
// A zero field is unknown, as all are for an interface that is not Wi-Fi, and the profile's value then stands.
type RadioSetup struct {
	DataRate      BitRate       `json:"data_rate,omitzero" cbor:"1,keyasint,omitempty"`
	BroadcastRate BitRate       `json:"broadcast_rate,omitzero" cbor:"2,keyasint,omitempty"`
	Slot          time.Duration `json:"slot_ns,omitzero" cbor:"3,keyasint,omitempty"`
	// Attempts is how many times a unicast is sent before it is given up.
	Attempts uint8       `json:"attempts,omitzero" cbor:"4,keyasint,omitempty"`
	TxPower  mesh.Signal `json:"tx_power_dbm,omitzero" cbor:"5,keyasint,omitempty"`
	// Assumed is set where the agent could not tell, so that these are what Linux does when it is left alone.
	Assumed bool `json:"assumed,omitzero" cbor:"6,keyasint,omitempty"`
	// Refused is what the driver did not do of the run's SetRadio steps.
	Refused Refusal `json:"refused,omitzero" cbor:"7,keyasint,omitzero"`
}

// The slot times of 802.11g.
const (
	ShortSlot = 9 * time.Microsecond
	LongSlot  = 20 * time.Microsecond
)

// Validate checks a set-up that came from a file or a message.
func (r RadioSetup) Validate() error {
	switch {
	case r.BroadcastRate == AutoRate:
		return fmt.Errorf("broadcasts cannot go at %s", r.BroadcastRate.Describe())
	case r.Slot != 0 && r.Slot != ShortSlot && r.Slot != LongSlot:
		return fmt.Errorf("a slot lasts %v or %v, not %v", ShortSlot, LongSlot, r.Slot)
	default:
		return cmp.Or(r.DataRate.validate(), r.BroadcastRate.validate(), Tuning{TxPower: r.TxPower}.validate(),
			Tuning{TxPower: r.Refused.Above}.validate())
	}
}

func (r RadioSetup) String() string {
	text := fmt.Sprintf("data at %s, broadcasts at %s, a slot of %v and %d attempts", r.DataRate.Describe(), r.BroadcastRate.Describe(), r.Slot, r.Attempts)
	if r.TxPower.Known() {
		text += ", at " + r.TxPower.String()
	}
	return text
}

// Refusal is what a driver would not do.
type Refusal struct {
	DataRate bool `json:"data_rate,omitzero" cbor:"1,keyasint,omitempty"`
	TxPower  bool `json:"tx_power,omitzero" cbor:"2,keyasint,omitempty"`
	// Above is the power that it kept to, when it was asked for more.
	Above mesh.Signal `json:"above_dbm,omitzero" cbor:"3,keyasint,omitempty"`
	Cause string      `json:"cause,omitzero" cbor:"4,keyasint,omitempty"`
}

// With returns what either refuses, with the first cause.
func (r Refusal) With(later Refusal) Refusal {
	return Refusal{
		DataRate: r.DataRate || later.DataRate, TxPower: r.TxPower || later.TxPower,
		Above: cmp.Or(r.Above, later.Above), Cause: cmp.Or(r.Cause, later.Cause),
	}
}

// Allowed returns the part of a tuning that the driver carried out.
func (r Refusal) Allowed(t Tuning) Tuning {
	if r.DataRate {
		t.DataRate = 0
	}
	if r.TxPower {
		t.TxPower = 0
	} else if r.Above.Known() {
		t.TxPower = min(t.TxPower, r.Above)
	}
	return t
}
