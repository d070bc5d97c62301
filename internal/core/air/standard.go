package air

import (
	"fmt"
	"strconv"
	"time"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// standard is what a physical layer fixes, and no setting changes.
type standard struct {
	rates []rate
	ofdm  bool
	// sensing is how long a signal is on the air before others notice it. Senders
	// that begin within this time of each other collide.
	sensing time.Duration
}

// rate is a speed, with how much more signal it needs than the slowest one.
type rate struct {
	speed  megabits
	margin decibels
}

// waveLAN is ns-2's radio: one threshold for both rates, and only the signal's flight to wait for.
func waveLAN() standard {
	return standard{rates: []rate{{1, 0}, {2, 0}}, sensing: 2 * time.Microsecond}
}

func highRateDSSS() standard {
	return standard{rates: []rate{{1, 0}, {2, 2}, {5.5, 5}, {11, 8}}, sensing: 8 * time.Microsecond}
}

// erpOFDM's margins are the steps between the minimum sensitivities that 802.11 demands.
func erpOFDM() standard {
	return standard{
		rates: []rate{{6, 0}, {9, 1}, {12, 3}, {18, 5}, {24, 8}, {36, 12}, {48, 16}, {54, 17}},
		ofdm:  true, sensing: 4 * time.Microsecond,
	}
}

func (s *standard) margin(speed megabits) decibels {
	for _, r := range s.rates {
		if r.speed == speed {
			return r.margin
		}
	}
	return 0
}

// airtime is how long a frame lasts, from its preamble on.
func (s *standard) airtime(size scenario.Bytes, speed megabits) time.Duration {
	bits := 8 * int(size)
	if s.ofdm {
		const preamble, symbol, extension, serviceAndTailBits = 20, 4, 6, 22
		symbols := divideUp(bits+serviceAndTailBits, int(speed*symbol))
		return time.Duration(preamble+symbols*symbol+extension) * time.Microsecond
	}
	const longPreamble = 192
	return time.Duration(longPreamble+divideUp(2*bits, int(2*speed))) * time.Microsecond
}

func divideUp(a, b int) int { return (a + b - 1) / b }

func (s *standard) bindRate(name param.Name, field *megabits, help string) param.Parameter {
	return param.Parameter{Name: name, Help: help,
		Get: func() string { return field.String() },
		Set: func(text string) error {
			speed, err := strconv.ParseFloat(text, 64)
			var known []string
			for _, r := range s.rates {
				if err == nil && r.speed == megabits(speed) {
					*field = r.speed
					return nil
				}
				known = append(known, r.speed.String())
			}
			return fmt.Errorf("%q is not a rate of this radio; use one of %s (Mbit/s, without the unit)", text, textfmt.List(known))
		},
	}
}
