package nodehost

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/mesh"
)

// countingDriver has running counts for the relay.
type countingDriver struct {
	Driver
	counts mesh.Transmissions
}

func (d *countingDriver) Transmissions() map[mesh.Addr]mesh.Transmissions {
	return map[mesh.Addr]mesh.Transmissions{relay: d.counts}
}

func TestARoundsAttemptsAreTheDriversSinceItBegan(t *testing.T) {
	for after, want := range map[mesh.Transmissions]health.Tally{
		{Acked: 101, Attempts: 304}: {From: relay, Acked: 1, Attempts: 4},
		{Acked: 1, Attempts: 4}:     {From: relay}, // the kernel forgot the station
	} {
		synctest.Test(t, func(t *testing.T) {
			h, radio := newHost(t, source)
			driver := &countingDriver{counts: mesh.Transmissions{Acked: 100, Attempts: 300}}
			h.config.Driver = driver
			if _, err := h.startProbes(health.ProbeRequest{Round: 7, Pass: 1, To: []mesh.Addr{relay}, Count: 1, Over: time.Second}); err != nil {
				t.Fatal(err)
			}
			time.Sleep(time.Second)
			h.onAlarm()
			h.Report(mesh.Report{Frame: radio.latest, Outcome: mesh.Acked})
			driver.counts = after
			if got, _ := h.probeTallies(7); !slices.Equal(got, []health.Tally{want}) {
				t.Errorf("with the counts at %+v it has %+v", after, got)
			}
		})
	}
}
