package survey

import (
	"cmp"
	"math"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

const usualRetryLimit = 7

// Quality estimates a direction from its counts, and from those of the way back, by which its ACKs come.
func (c Counts) Quality(back Counts) scenario.Quality {
	return scenario.Quality{Broadcast: c.BroadcastShare(), Unicast: c.unicast(back.BroadcastShare())}
}

// unicast estimates the chance that one transmission arrives. The counts are after the MAC's retries,
// and the simulator will add its own, so they must be taken out here or they would count twice.
//
// It is the maximum-likelihood estimate, by grid search, with the broadcasts as a weak Beta prior.
// An ACK comes back as a broadcast would.
// Where the counts leave it open, as when every frame arrived and the radio does not say at which
// attempt, the link's broadcasts decide.
func (c Counts) unicast(ack mesh.Chance) mesh.Chance {
	const steps, hintWeight = 200, 2
	broadcast := c.BroadcastShare()
	best, bestFit := 0.0, math.Inf(-1)
	for i := range steps + 1 {
		u := float64(i) / steps
		if fit := c.fit(u, float64(ack)) + likelihood(hintWeight*float64(broadcast), hintWeight*float64(1-broadcast), u); fit >= bestFit {
			best, bestFit = u, fit
		}
	}
	return mesh.Chance(best)
}

func (c Counts) fit(u, ack float64) float64 {
	afterRetries := func(p float64) float64 { return 1 - math.Pow(1-p, float64(cmp.Or(c.RetryLimit, usualRetryLimit))) }
	sent := c.Acked + c.Failed // those that reached the air
	if sent == 0 {
		sent = c.Unicasts
	}
	received := min(c.Received, sent)
	fit := likelihood(float64(received), float64(sent-received), afterRetries(u))
	if c.Attempts >= sent && sent > 0 {
		return fit + likelihood(float64(c.Acked), float64(c.Attempts-c.Acked), u*ack)
	}
	return fit + likelihood(float64(c.Acked), float64(c.Failed), afterRetries(u*ack))
}

// likelihood is the binomial log-likelihood. Nothing is quite impossible, so that one stray frame cannot veto an estimate.
func likelihood(successes, failures, chance float64) float64 {
	const stray = 1e-4
	return successes*math.Log(max(chance, stray)) + failures*math.Log(max(1-chance, stray))
}
