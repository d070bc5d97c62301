package air

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	// positionStep is how far the fastest node moves before all places are read again.
	positionStep scenario.Metres = 1
	// shadowingSquare is the side of a square of ground within which shadowing stays the same.
	shadowingSquare scenario.Metres = 20
	// maxDeviations is the most standard deviations that a place or a radio strays from the mean.
	maxDeviations = 3
)

// field is the mobility model: stations that move in straight lines over open ground.
type field struct {
	courses []scenario.Course
	speeds  []scenario.Speed    // on those courses
	places  []scenario.Position // as last read
	stale   mesh.Time           // when they must be read again
	grid    grid

	loss      pathLoss
	gains     []milliwatts // each sender's power, as a share of the profile's
	untuned   []milliwatts // the same before any step
	profile   *Profile
	shadowing decibels
	terrain   mesh.Seed
	// Squared distances: beyond the first nothing interferes, and beyond the second little is received.
	interferenceRange, receiveRange float64
	near, far                       []link // scratch space
}

func newField(positions []scenario.Position, p *Profile, seed mesh.Seed) *field {
	count := len(positions)
	f := &field{
		speeds: make([]scenario.Speed, count), places: make([]scenario.Position, count), near: make([]link, count), far: make([]link, count),
		loss: p.pathLoss(), profile: p, shadowing: p.shadowing, terrain: seed.For("terrain"),
	}
	radios := seed.For("radios").Rand()
	for _, position := range positions {
		f.courses, f.gains = append(f.courses, scenario.Resting(position)), append(f.gains, logNormal(p.powerSpread, radios.Float64()))
	}
	f.untuned = slices.Clone(f.gains)
	f.setRanges()
	return f
}

func (f *field) setRanges() {
	p, loudest := f.profile, milliwatts(0)
	for _, gain := range f.gains {
		loudest = max(loudest, gain)
	}
	rules := p.receiverRules()
	peak := milliwatts(rules.fader.direct + maxDeviations*rules.fader.scatter)
	f.interferenceRange = f.loss.rangeFor(rules.interfering / (peak * peak) / loudest / logNormal(p.shadowing, 1))
	f.receiveRange = min(f.interferenceRange, f.loss.rangeFor(p.threshold(p.basicRate).decodable))
}

// amplify sets a sender's power, against the one that it began with.
func (f *field) amplify(node int, by decibels) {
	f.gains[node], f.stale = f.untuned[node]*milliwatts(by.ratio()), 0
	f.setRanges()
}

// logNormal turns a uniform draw into a log-normal gain, by inverse transform sampling.
func logNormal(deviation decibels, uniform float64) milliwatts {
	z := max(-maxDeviations, min(maxDeviations, math.Sqrt2*math.Erfinv(2*uniform-1)))
	return milliwatts((deviation * decibels(z)).ratio())
}

func (f *field) move(node int, step scenario.Step) {
	f.courses[node] = f.courses[node].After(step)
	f.speeds[node], f.stale = step.Speed, 0
}

// updatePositions reads where the stations are.
func (f *field) updatePositions(now mesh.Time) {
	var fastest scenario.Speed
	for i := range f.courses {
		c := &f.courses[i]
		if f.places[i] = c.At(now); now < c.Arrives && f.speeds[i] > fastest {
			fastest = f.speeds[i]
		}
	}
	f.grid.fill(f.places, scenario.Metres(math.Sqrt(f.interferenceRange)))
	f.stale = WhenCovered(positionStep, fastest, now)
}

// linksFrom returns the links of one sender, in buffer.
func (f *field) linksFrom(node int, buffer []link) []link {
	near, far := f.around(node)
	links := append(append(buffer[:0], near...), far...)
	f.loss.apply(links, f.gains[node])
	if f.shadowing > 0 {
		for i, l := range links {
			links[i].power *= float32(f.shadow(node, int(l.to)))
		}
	}
	return links
}

// around finds the stations in a node's receive range, and the others in its interference range. The links'
// powers are for now squared distances. Sorting them so makes a transmission's branches predictable,
// and this search has none that depends on a distance: mispredictions would be most of the air's cost.
func (f *field) around(node int) (near, far []link) {
	places, near, far, receiveRange, interferenceRange := f.places, f.near, f.far, f.receiveRange, f.interferenceRange
	here, nears, fars := places[node], 0, 0
	for _, row := range f.grid.around(here) {
		for _, to := range row {
			if int(to) == node {
				continue
			}
			dx, dy := places[to].X-here.X, places[to].Y-here.Y
			squared := float64(dx*dx + dy*dy)
			near[nears], far[fars] = link{to, float32(squared)}, link{to, float32(squared)}
			heard := oneIf(receiveRange >= squared)
			nears, fars = nears+heard, fars+oneIf(interferenceRange >= squared)-heard
		}
	}
	return near[:nears], far[:fars]
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// WhenCovered is when something that sets out now will have gone a distance.
func WhenCovered(distance scenario.Metres, speed scenario.Speed, now mesh.Time) mesh.Time {
	const longest = 1e9 // seconds
	if seconds := float64(distance) / float64(speed); seconds < longest {
		return now + mesh.Time(1e9*seconds)
	}
	return mesh.Never
}

// shadow is the log-normal shadowing between two stations, hashed from their squares so that it is
// the same in both directions.
func (f *field) shadow(a, b int) milliwatts {
	var mixer rand.PCG
	end := func(node int) uint64 {
		at := f.places[node]
		x, y := int64(math.Floor(float64(at.X/shadowingSquare))), int64(math.Floor(float64(at.Y/shadowingSquare)))
		mixer.Seed(uint64(f.terrain)+uint64(node), uint64(x<<32+y))
		return mixer.Uint64()
	}
	one, other := end(a), end(b)
	mixer.Seed(min(one, other), max(one, other))
	return logNormal(f.shadowing, float64(mixer.Uint64()>>11)/(1<<53))
}
