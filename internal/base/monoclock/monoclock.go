// Package monoclock is a machine's monotonic clock. Boards without a real-time clock boot days
// off and jump later, so nothing that is measured or signed ever reads the time of day.
package monoclock

import (
	"crypto/rand"
	"sync"
	"time"
)

// Time is a reading of a Clock. Every process on a machine gets the same, until it reboots.
type Time time.Duration

// Add returns the reading d later.
func (t Time) Add(d time.Duration) Time { return t + Time(d) }

// Sub returns the time from u to t.
func (t Time) Sub(u Time) time.Duration { return time.Duration(t - u) }

// Clock converts between this process's instants and its machine's readings.
type Clock struct {
	// Epoch changes when the machine reboots. Readings compare only within one.
	Epoch string

	base    time.Time
	reading Time
	rate    float64
}

// System returns the machine's clock.
var System = sync.OnceValue(func() Clock {
	clock := Clock{Epoch: bootID(), rate: 1}
	// Of a few tries, keep the one that the scheduler disturbed least.
	for tightest, try := time.Hour, 0; try < 5; try++ {
		before := time.Now()
		reading := monotonic()
		if took := time.Since(before); took < tightest {
			tightest, clock.base, clock.reading = took, before.Add(took/2), reading
		}
	}
	if clock.Epoch == "" {
		clock.Epoch = rand.Text() // never claim that two readings compare when they may not
	}
	const enough = 13
	clock.Epoch = clock.Epoch[:min(len(clock.Epoch), enough)]
	return clock
})

// Skewed returns a clock that is ahead of c by offset and gains so many parts per million.
func (c Clock) Skewed(offset time.Duration, ppm float64) Clock {
	factor := 1 + ppm/1e6
	c.reading = Time(float64(c.reading) * factor).Add(offset)
	c.rate *= factor
	return c
}

// Now reads the clock.
func (c Clock) Now() Time { return c.At(time.Now()) }

// At returns the reading at an instant that time.Now gave.
func (c Clock) At(t time.Time) Time {
	return c.reading.Add(time.Duration(float64(t.Sub(c.base)) * c.rate))
}

// Until returns the wait until the clock reads t.
func (c Clock) Until(t Time) time.Duration { return time.Duration(float64(t.Sub(c.Now())) / c.rate) }

// Fake returns the clock of a machine that has only now booted. It follows time.Now alone, as tests in simulated time need.
func Fake(epoch string) Clock { return Clock{Epoch: epoch, base: time.Now(), rate: 1} }
