package air

import (
	"math"
	"math/rand/v2"

	"github.com/meshctl/meshctl/internal/mesh"
)

type propagation string

const (
	twoRay      propagation = "two-ray"      // free space, then the fourth power beyond the crossover
	logDistance propagation = "log-distance" // free space to one metre, then the exponent
)

type fading string

const (
	noFading fading = "none"
	rician   fading = "rician"
	rayleigh fading = "rayleigh"
)

// pathLoss gives mean power. It works on squared distances, which need no root.
type pathLoss struct {
	atOneMetre float64 // milliwatts, in free space
	knee       float64 // the squared distance at which free space ends
	slope      float64 // half the exponent beyond the knee
}

func (p *Profile) pathLoss() pathLoss {
	const lightSpeed = 299.792458 // metres per microsecond
	spread := 4 * math.Pi * float64(p.frequency) / lightSpeed
	loss := pathLoss{atOneMetre: float64(p.txPower.milliwatts()) / (spread * spread), knee: 1, slope: p.exponent / 2}
	if p.propagation == twoRay {
		crossover := spread * float64(p.antennaHeight*p.antennaHeight)
		loss.knee, loss.slope = max(1, crossover*crossover), 2
	}
	return loss
}

func (l pathLoss) received(squared float64) milliwatts {
	if squared <= l.knee {
		return milliwatts(l.atOneMetre / max(squared, 1))
	}
	return milliwatts(l.atOneMetre / l.knee * math.Exp(l.slope*math.Log(l.knee/squared)))
}

// apply turns the squared distances that links hold into powers.
func (l pathLoss) apply(links []link, gain milliwatts) {
	l.atOneMetre *= float64(gain)
	for i, to := range links {
		if squared := float64(to.power); l.slope == 2 && squared > l.knee { // two-ray's usual case needs no logarithm
			links[i].power = float32(l.atOneMetre * l.knee / (squared * squared))
		} else {
			links[i].power = float32(l.received(squared))
		}
	}
}

// rangeFor is the squared distance at which the power has fallen to least.
func (l pathLoss) rangeFor(least milliwatts) float64 {
	free := l.atOneMetre / float64(least)
	if free <= l.knee {
		return free
	}
	return l.knee * math.Pow(free/l.knee, 1/l.slope)
}

// fader varies power from frame to frame, as a steady ray plus scattered ones (Rician fading; Rayleigh
// without the steady ray). Its mean gain is 1.
type fader struct {
	direct, scatter float64 // amplitudes; no scatter is no fading
}

func (p *Profile) fader() fader {
	if p.fading == noFading {
		return fader{direct: 1}
	}
	k := 0.0
	if p.fading == rician {
		k = p.ricianK.ratio()
	}
	return fader{direct: math.Sqrt(k / (k + 1)), scatter: math.Sqrt(0.5 / (k + 1))}
}

func (f fader) gain(r *rand.Rand) float64 {
	inPhase, quadrature := f.direct+f.scatter*r.NormFloat64(), f.scatter*r.NormFloat64()
	return inPhase*inPhase + quadrature*quadrature
}

// exceeds is the chance that the gain is at least x. Marcum's Q function is summed as
// the chance that one Poisson count is no more than another.
func (f fader) exceeds(x float64) mesh.Chance {
	if f.scatter == 0 {
		if x <= 1 {
			return 1
		}
		return 0
	}
	scattered := 2 * f.scatter * f.scatter
	k, y := f.direct*f.direct/scattered, x/scattered
	weight, term := math.Exp(-k), math.Exp(-y)
	if term == 0 {
		return 0
	}
	var sum, below float64
	for j := 1.0; j <= k+1 || weight > 1e-12; j++ {
		below += term
		sum += weight * below
		weight, term = weight*k/j, term*y/j
	}
	return mesh.Chance(min(sum, 1))
}

// chanceAnywhere is the share of frames received, over all places and radios, when the mean
// power is margin above the sensitivity.
func (p *Profile) chanceAnywhere(margin decibels) mesh.Chance {
	f, deviation := p.fader(), math.Hypot(float64(p.shadowing), float64(p.powerSpread))
	if deviation == 0 {
		return f.exceeds((-margin).ratio())
	}
	if f.scatter == 0 {
		return mesh.Chance(math.Erfc(-float64(margin)/deviation/math.Sqrt2) / 2)
	}
	var sum, weights float64
	for z, step := -4.0, min(1, 1/deviation); z <= 4; z += step {
		weight := math.Exp(-z * z / 2)
		sum += weight * float64(f.exceeds((-margin - decibels(z*deviation)).ratio()))
		weights += weight
	}
	return mesh.Chance(sum / weights)
}
