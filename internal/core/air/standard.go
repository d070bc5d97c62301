package air

import (
	"fmt"
	"strconv"
	"time"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// standard is what a physical layer fixes, and no setting changes.
type standard struct {
	rates []rate
	// foreign are the rates of the other standard, which a physical radio may use whatever its profile.
	foreign []rate
	// sensing is how long a signal is on the air before others notice it. Senders
	// that begin within this time of each other collide.
	sensing time.Duration
}

// rate is a speed, with how much more signal it needs than the slowest one.
type rate struct {
	speed  scenario.BitRate
	margin decibels
}

// ofdmMargin is how much more signal 6 Mbit/s needs than 1 Mbit/s: the gap between the two profiles' sensitivities.
const ofdmMargin = 4

func dsssRates(base decibels) []rate {
	return []rate{{1, base}, {2, base + 2}, {5.5, base + 5}, {11, base + 8}}
}

// ofdmRates' margins are the steps between the minimum sensitivities that 802.11 demands.
func ofdmRates(base decibels) []rate {
	return []rate{{6, base}, {9, base + 1}, {12, base + 3}, {18, base + 5}, {24, base + 8}, {36, base + 12}, {48, base + 16}, {54, base + 17}}
}

// waveLAN is ns-2's radio: one threshold for every rate, and only the signal's flight to wait for.
func waveLAN() standard {
	return standard{rates: []rate{{1, 0}, {2, 0}}, sensing: 2 * time.Microsecond}
}

func highRateDSSS() standard {
	return standard{rates: dsssRates(0), foreign: ofdmRates(ofdmMargin), sensing: 8 * time.Microsecond}
}

func erpOFDM() standard {
	return standard{rates: ofdmRates(0), foreign: dsssRates(-ofdmMargin), sensing: 4 * time.Microsecond}
}

func (s *standard) margin(speed scenario.BitRate) decibels {
	for _, rates := range [][]rate{s.rates, s.foreign} {
		for _, r := range rates {
			if r.speed == speed {
				return r.margin
			}
		}
	}
	return 0
}

// airtime is how long a frame lasts, from its preamble on.
func airtime(size scenario.Bytes, speed scenario.BitRate) mesh.Time {
	bits := 8 * int(size)
	if speed.IsOFDM() {
		const preamble, symbol, extension, serviceAndTailBits = 20, 4, 6, 22
		symbols := divideUp(bits+serviceAndTailBits, int(speed*symbol))
		return mesh.Time(preamble+symbols*symbol+extension) * mesh.Time(time.Microsecond)
	}
	const longPreamble = 192
	return mesh.Time(longPreamble+divideUp(2*bits, int(2*speed))) * mesh.Time(time.Microsecond)
}

func divideUp(a, b int) int { return (a + b - 1) / b }

// ParseRate reads one of the radio's rates.
func (s standard) ParseRate(text string) (scenario.BitRate, error) {
	speed, err := strconv.ParseFloat(text, 64)
	var known []string
	for _, r := range s.rates {
		if err == nil && r.speed == scenario.BitRate(speed) {
			return r.speed, nil
		}
		known = append(known, r.speed.String())
	}
	return 0, fmt.Errorf("%q is not a rate of this radio; use one of %s (Mbit/s, without the unit)", text, textfmt.List(known))
}

func (s *standard) bindRate(name param.Name, field *scenario.BitRate, help string) param.Parameter {
	return param.Parameter{Name: name, Help: help,
		Get: func() string { return field.String() },
		Set: func(text string) error {
			speed, err := s.ParseRate(text)
			if err == nil {
				*field = speed
			}
			return err
		},
	}
}
