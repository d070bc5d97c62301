package air

import (
	"math"

	"github.com/meshctl/meshctl/internal/mesh"
)

type (
	dBm        float64
	decibels   float64
	milliwatts float64
	megahertz  float64
)

func watts(w float64) dBm { return milliwatts(1000 * w).dBm() }

func (d decibels) ratio() float64 { return math.Exp(float64(d) * (math.Ln10 / 10)) }

func (d dBm) milliwatts() milliwatts { return milliwatts(decibels(d).ratio()) }

func (m milliwatts) dBm() dBm { return dBm(10 * math.Log10(float64(m))) }

// signal is what a receiver reports. It saturates below zero, which would mean unknown.
func (d dBm) signal() mesh.Signal { return mesh.Signal(min(d, -1)) }

// reading is m.dBm().signal() to within 0.01 dB. It is taken for every frame received,
// so it reads the logarithm off the number's exponent and the top of its fraction.
func (m milliwatts) reading() mesh.Signal {
	const octave = 10 * math.Ln2 / math.Ln10
	bits := math.Float64bits(float64(m))
	return (octave*dBm(int(bits>>52)-1023) + withinOctave[uint8(bits>>44)]).signal()
}

var withinOctave = func() (table [256]dBm) {
	for i := range table {
		table[i] = (1 + (milliwatts(i)+0.5)/256).dBm()
	}
	return table
}()
