package node

import (
	"bytes"
	"maps"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/mesh"
)

// releasedProbe is a broadcast of round 0x0102030405060708, as every release sends and counts it.
var releasedProbe = []byte{1, 1, 2, 3, 4, 5, 6, 7, 8}

func TestARoundsProbesKeepTheReleasedFormatAndTheirShareOfTheTime(t *testing.T) {
	const start, share = mesh.Time(time.Hour), 100 * time.Millisecond
	prober, to := NewProber(a, 1), []mesh.Addr{mesh.Broadcast, b}
	if err := prober.Start(start, 0x0102030405060708, to, 5, 10*share); err != nil {
		t.Fatal(err)
	}
	payloads := [][]byte{releasedProbe, append(bytes.Clone(releasedProbe), make([]byte, mesh.MaxPayload-len(releasedProbe))...)}
	offsets := map[time.Duration]bool{}
	for i := range 10 {
		offset := prober.Deadline().Sub(start) - time.Duration(i)*share
		if offsets[offset] = true; offset < 0 || offset > share {
			t.Fatalf("probe %d is due %v into its %v", i, offset, share)
		}
		if f := prober.Next(); f.From != a || f.To != to[i%2] || f.Port != 6542 || f.TTL != 1 || !bytes.Equal(f.Payload, payloads[i%2]) {
			t.Fatalf("probe %d is %+v", i, f)
		}
	}
	if prober.Deadline() != mesh.Never || len(offsets) != 10 {
		t.Errorf("another is due at %v, after %d different offsets", prober.Deadline(), len(offsets))
	}
}

func TestAProberTakesOnlySoMuchWork(t *testing.T) {
	prober := NewProber(a, 1)
	if err := prober.Start(0, 1, nil, 4, time.Second); err != nil || prober.Deadline() != mesh.Never {
		t.Errorf("with nobody to probe: %v, and a probe due at %v", err, prober.Deadline())
	}
	for i := range maxProbeTrains + 1 {
		if err := prober.Start(0, ProbeRound(i), []mesh.Addr{b}, 1, 0); (err != nil) != (i == maxProbeTrains) || prober.Deadline() > 1 {
			t.Errorf("train %d: %v, due at %v", i, err, prober.Deadline())
		}
	}
}

func TestProbesAreCountedByRound(t *testing.T) {
	const round = 0x0102030405060708
	prober := NewProber(a, 1)
	prober.Receive(mesh.Frame{From: b, To: mesh.Broadcast, Signal: -60, Payload: releasedProbe})
	prober.Receive(mesh.Frame{From: b, To: a, Payload: releasedProbe})
	prober.Receive(mesh.Frame{From: b, To: a, Payload: releasedProbe[:8]})
	prober.Receive(mesh.Frame{From: b, To: a, Payload: append([]byte{2}, releasedProbe[1:]...)})
	for other := range byte(maxProbeRounds) {
		if got := prober.Tallies(round); !maps.Equal(got, map[mesh.Addr]ProbeTally{b: {journal.Tally{Heard: 1, Received: 1, Signal: -60}, 1}}) {
			t.Fatalf("beside %d other rounds it has %+v", other, got)
		}
		prober.Receive(mesh.Frame{From: b, To: a, Payload: []byte{0: 1, 8: other}})
	}
	if got := prober.Tallies(round); got != nil {
		t.Errorf("it has kept the oldest round: %+v", got)
	}
}

func TestAProberAveragesRSSIAndCountsReports(t *testing.T) {
	prober := NewProber(a, 1)
	for _, rssi := range []mesh.Signal{-60, 0, -70, -80} {
		prober.Receive(mesh.Frame{From: b, To: a, Signal: rssi, Payload: releasedProbe})
	}
	for outcome, attempts := range map[mesh.Outcome]uint8{mesh.Acked: 2, mesh.NotAcked: 7, mesh.QueueFull: 0} {
		prober.Report(mesh.Report{Frame: mesh.Frame{From: a, To: b, Payload: releasedProbe}, Outcome: outcome, Attempts: attempts})
	}
	if got := prober.Tallies(0x0102030405060708)[b].Tally; got != (journal.Tally{Received: 4, Signal: -70, Acked: 1, Failed: 1, Attempts: 9}) {
		t.Errorf("it has %+v", got)
	}
}
