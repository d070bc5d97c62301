package air

import (
	"math"
	"testing"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

func TestSaturatedLinkMatchesTheStandardsTimings(t *testing.T) {
	// A 1472-byte payload is a 1536-byte frame. Each sum is DIFS, the mean back-off, and the exchange, in µs.
	for name, c := range map[string]struct {
		profile  scenario.ProfileName
		settings param.Values
		cycle    float64
	}{
		"802.11g at 54": {scenario.Dot11g, param.Values{"data_rate": "54"}, 28 + 7.5*9 + (20 + 57*4 + 6) + 10 + (20 + 6*4 + 6)},
		"802.11g at 24": {scenario.Dot11g, nil, 28 + 7.5*9 + (20 + 129*4 + 6) + 10 + (20 + 6*4 + 6)},
		"802.11b at 11": {scenario.Dot11b, nil, 50 + 15.5*20 + (192 + 1118) + 10 + (192 + 112)},
		"wavelan":       {scenario.WaveLAN, nil, 50 + 15.5*20 + (192 + 160) + 10 + (192 + 112) + 10 + (192 + 6144) + 10 + (192 + 112)},
	} {
		r := newRig(t, line(c.profile, c.settings, 0, 10))
		r.saturate(0, 1, mesh.MaxPayload)
		r.runFor(10 * second)
		got, want := float64(len(r.received[1]))*mesh.MaxPayload*8/10e6, mesh.MaxPayload*8/c.cycle
		t.Logf("%s: %.3f Mbit/s, worked out %.3f", name, got, want)
		near(t, name, got, want, want/200)
	}
}

// Bianchi's model (IEEE JSAC 18(3), 2000) gives the chance that an attempt collides in a saturated cell.
func TestCollisionsInACellFollowBianchi(t *testing.T) {
	for _, senders := range []int{2, 5, 20} {
		r := newRig(t, cell(scenario.Dot11b, nil, senders+1))
		for i := range senders {
			r.saturate(i, senders, 100)
		}
		r.runFor(30 * second)
		var attempts, acked, least float64 = 0, 0, math.Inf(1)
		for _, reports := range r.reports[:senders] {
			least = min(least, float64(len(reports)))
			for _, report := range reports {
				attempts += float64(report.Attempts)
				if report.Outcome == mesh.Acked {
					acked++
				}
			}
		}
		collides := 0.0
		for range 1000 {
			var tries, slots float64
			for stage := range 7 {
				reached := math.Pow(collides, float64(stage))
				tries, slots = tries+reached, slots+reached*float64(min(32<<stage, 1024)+1)/2
			}
			collides += (1 - math.Pow(1-tries/slots, float64(senders-1)) - collides) / 10
		}
		near(t, "the share of attempts that collide", 1-acked/attempts, collides, 0.02)
		near(t, "the unluckiest sender's part of a fair share", least*float64(senders)/acked, 1, 0.25)
	}
}

func TestRetryLimits(t *testing.T) {
	controlOnly := scenario.Quality{Broadcast: 1}
	for name, c := range map[string]struct {
		profile                 scenario.ProfileName
		forward                 scenario.Quality
		attempts, transmissions int
	}{
		"data without RTS":   {scenario.Dot11g, controlOnly, 7, 7},
		"an unanswered RTS":  {scenario.WaveLAN, scenario.Quality{}, 7, 7},
		"data after its CTS": {scenario.WaveLAN, controlOnly, 4, 4 * 3},
	} {
		s := chain(c.profile, nil, 2)
		s.Topology.Links[0].Forward = c.forward
		r := newRig(t, s)
		if got := r.outcome(0, 1); got.Outcome != mesh.NotAcked || int(got.Attempts) != c.attempts || int(r.Transmissions()) != c.transmissions {
			t.Errorf("%s: outcome %v after %d attempts in %d transmissions", name, got.Outcome, got.Attempts, r.Transmissions())
		}
	}
}

func TestLostACKsDeliverOneCopy(t *testing.T) {
	s := chain(scenario.Dot11g, nil, 2)
	s.Topology.Links[0] = linkOf(0, 1, 1, 0)
	r := newRig(t, s)
	if got := r.outcome(0, 1); got.Outcome != mesh.NotAcked || len(r.received[1]) != 1 {
		t.Errorf("outcome %v with %d copies received", got.Outcome, len(r.received[1]))
	}
}

// shortWindow leaves a back-off of no slot or one, so that a test can tell which wait came before it.
var shortWindow = param.Values{"cw_min": "1"}

func TestEIFSFollowsAFrameThatWasNotUnderstood(t *testing.T) {
	for distance, want := range map[scenario.Metres]float64{200: 50, 400: 10 + 304 + 50, 549: 10 + 304 + 50} {
		r := newRig(t, line(scenario.WaveLAN, shortWindow, 0, distance))
		r.force(0, 36)
		r.Send(0, 1, frameTo(everyone, 0))
		const lasts = 192 + 800
		near(t, "the wait in µs", float64(r.untilSending(1)/microsecond)-lasts, want+10, 10)
	}
}

func TestCarrierSenseEndsAt550Metres(t *testing.T) {
	r := newRig(t, line(scenario.WaveLAN, shortWindow, 0, 551))
	r.force(0, 36)
	r.Send(0, 1, frameTo(everyone, 0))
	near(t, "the wait in µs", float64(r.untilSending(1)/microsecond), 60, 10)
}

func TestNAVHoldsBackANodeThatHeardOnlyTheCTS(t *testing.T) {
	r := newRig(t, chain(scenario.WaveLAN, shortWindow, 3))
	r.Send(0, 0, frameTo(1, 436))
	clearToSend := r.untilSending(1)
	r.Send(r.now, 2, frameTo(1, 0))
	const restOfExchange = 304 + 10 + (192 + 2000) + 10 + 304
	near(t, "the wait in µs", float64((r.untilSending(2)-clearToSend)/microsecond), restOfExchange+60, 10)
}

func TestNoCTSIsSentUnderAnothersNAV(t *testing.T) {
	r := newRig(t, chain(scenario.WaveLAN, shortWindow, 4))
	r.Send(0, 0, frameTo(1, 1000))
	r.untilSending(1)
	r.runFor(400 * microsecond)
	r.outcome(3, 2)
	if first, second := r.reports[0][0], r.reports[3][0]; first.Attempts != 1 || second.Attempts == 1 {
		t.Errorf("the protected exchange took %d attempts, and the later one %d", first.Attempts, second.Attempts)
	}
}

func TestBackOffResumesWhereItPaused(t *testing.T) {
	r := newRig(t, cell(scenario.WaveLAN, nil, 2))
	r.Send(0, 1, frameTo(everyone, 0))
	r.stations[1].slots = 30
	r.Advance((50 + 10*20 + 5) * microsecond)
	r.force(0, 36)
	const want = 50 + 10*20 + 5 + (192 + 800) + 50 + 20*20
	near(t, "the turn in µs", float64(r.untilSending(1)/microsecond), want, 0)
}

func TestHiddenTerminalsCollideUnlessRTSIsUsed(t *testing.T) {
	delivered := func(s *scenario.Scenario) float64 {
		r := newRig(t, s)
		r.saturate(0, 1, mesh.MaxPayload)
		r.saturate(2, 1, mesh.MaxPayload)
		r.runFor(10 * second)
		return float64(len(r.received[1]))
	}
	slow, guarded := param.Values{"data_rate": "2"}, param.Values{"data_rate": "2", "rts_threshold": "0"}
	open := delivered(cell(scenario.Dot11b, slow, 3))
	near(t, "hidden against open", delivered(chain(scenario.Dot11b, slow, 3))/open, 0.25, 0.25)
	near(t, "hidden with RTS against open", delivered(chain(scenario.Dot11b, guarded, 3))/open, 0.9, 0.1)
}

func TestCapture(t *testing.T) {
	// Under two-ray, 1.78 times the distance is a tenth of the power. The receiver is node 0.
	for name, c := range map[string]struct {
		late   string
		places []scenario.Metres // in the order that they send
		want   mesh.Addr
	}{
		"the first survives one ten times weaker": {"false", []scenario.Metres{100, 179}, addr(1)},
		"but not one a little stronger than that": {"false", []scenario.Metres{100, 177}, 0},
		"nor two of them at once":                 {"false", []scenario.Metres{100, 179, -179}, 0},
		"a strong latecomer only destroys":        {"false", []scenario.Metres{179, 100}, 0},
		"unless the radio can start again":        {"true", []scenario.Metres{179, 100}, addr(2)},
		"for which it needs the same margin":      {"true", []scenario.Metres{177, 100}, 0},
	} {
		r := newRig(t, line(scenario.WaveLAN, param.Values{"late_capture": c.late}, append([]scenario.Metres{0}, c.places...)...))
		for i := range c.places {
			r.force(i+1, 100)
			r.runFor(100 * microsecond)
		}
		r.runFor(second)
		var got mesh.Addr
		for _, frame := range r.received[0] {
			got += frame.From
		}
		if got != c.want {
			t.Errorf("%s: received from %v", name, got)
		}
	}
}

func TestASendingRadioIsDeaf(t *testing.T) {
	r := newRig(t, cell(scenario.Dot11g, nil, 2))
	r.force(0, 1000)
	r.runFor(100 * microsecond)
	r.force(1, 10)
	r.runFor(second)
	if len(r.received[0])+len(r.received[1]) > 0 {
		t.Errorf("received %v", r.received)
	}
}
