package bridge

import (
	"fmt"
	"testing"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/testenv"
	"github.com/meshctl/meshctl/internal/world/nullmodem"
)

func pairedCable(b *testing.B, noise mesh.Chance) (*Node, *Bank) {
	c := newCable(b, nullmodem.Config{Noise: noise, Seed: 1})
	node, bank := serve(b, c, "n1"), open(b, Port{Path: c.ControllerPath})
	awaitDiscovery(b, node)
	return node, bank
}

func carry(b *testing.B, from, to Link, message []byte) {
	if err := from.Send("n1", message); err != nil {
		b.Fatal(err)
	}
	for testenv.Receive(b, "the message", to.Inbox()).Slot != 0 {
		continue
	}
}

func BenchmarkGoodput(b *testing.B) {
	for _, noise := range []mesh.Chance{0, 0.001} {
		b.Run(fmt.Sprint("noise=", float64(noise)), func(b *testing.B) {
			node, bank := pairedCable(b, noise)
			for b.Loop() {
				carry(b, node, bank, randomBytes(1, control.MaxMessage))
			}
			b.ReportMetric(float64(b.N*control.MaxMessage)/b.Elapsed().Seconds(), "B/s")
			b.ReportMetric(100*share(b.N*control.MaxMessage, defaultBaud, b.Elapsed()), "%line")
		})
	}
}

func BenchmarkRoundTrip(b *testing.B) {
	for _, line := range []string{"idle", "full"} {
		b.Run(line, func(b *testing.B) {
			node, bank := pairedCable(b, 0)
			probe, telemetry := randomBytes(1, 100), randomBytes(2, 10_000)
			for b.Loop() {
				if line == "full" {
					node.Offer("n1", 1, telemetry)
				}
				carry(b, bank, node, probe)
				carry(b, node, bank, probe)
			}
		})
	}
}
