package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/results/record"
)

// agree prints the means over the seeds.
func (b *bench) agree(ctx context.Context, workloads []workload) error {
	metrics := []scenario.Metric{scenario.Delivered, scenario.PDR, scenario.DelayP50, scenario.ControlPackets}
	fmt.Fprintln(b.out, "scenario\tdelivered\tns-2\tpdr\tns-2\tdelay_p50_ms\tns-2\tcontrol_packets\tns-2")
	for _, w := range workloads {
		if err := b.load(ctx, w); err != nil {
			return err
		}
		means := make([]float64, 2*len(metrics))
		for seed := 1; seed <= b.seeds; seed++ {
			ours, _, err := b.meshctl(ctx, seed)
			if err != nil {
				return err
			}
			theirs, err := b.nsOutcome(ctx, w, seed)
			if err != nil {
				return err
			}
			for i, metric := range metrics {
				means[2*i] += ours.Metrics[metric] / float64(b.seeds)
				means[2*i+1] += theirs.Metrics[metric] / float64(b.seeds)
			}
		}
		fmt.Fprint(b.out, w.name)
		for i, decimals := range []int{0, 3, 1, 0} {
			fmt.Fprintf(b.out, "\t%.*f\t%.*f", decimals, means[2*i], decimals, means[2*i+1])
		}
		fmt.Fprintln(b.out)
	}
	return nil
}

func (b *bench) nsOutcome(ctx context.Context, w workload, seed int) (outcome, error) {
	if _, err := b.ns(ctx, w, seed, traced); err != nil {
		return outcome{}, err
	}
	trace, err := os.Open(b.path("ns.trace"))
	if err != nil {
		return outcome{}, err
	}
	defer trace.Close()
	return readTrace(trace)
}

// add sums the time and keeps the larger peak.
func (c *cost) add(other cost) {
	c.cpu, c.megabytes = c.cpu+other.cpu, max(c.megabytes, other.megabytes)
}

func (b *bench) meanSeconds(total cost) float64 { return total.cpu.Seconds() / float64(b.seeds) }

// speed runs the programs by turns, so that a busy machine slows both.
func (b *bench) speed(ctx context.Context, workloads []workload) error {
	fmt.Fprintln(b.out, "scenario\tCPU s\tns-2\ttimes faster\tpeak MB\tns-2")
	for _, w := range workloads {
		if err := b.load(ctx, w); err != nil {
			return err
		}
		var ours, theirs cost
		for seed := 1; seed <= b.seeds; seed++ {
			_, spent, err := b.meshctl(ctx, seed)
			if err != nil {
				return err
			}
			ours.add(spent)
			if spent, err = b.ns(ctx, w, seed, untraced); err != nil {
				return err
			}
			theirs.add(spent)
		}
		fmt.Fprintf(b.out, "%s\t%.2f\t%.2f\t%.1f\t%.0f\t%.0f\n", w.name, b.meanSeconds(ours), b.meanSeconds(theirs),
			theirs.cpu.Seconds()/ours.cpu.Seconds(), ours.megabytes, theirs.megabytes)
	}
	return nil
}

// scale has its own scenarios: rwp100-v20, the same on ten times the ground, and the same for ten times as long.
func (b *bench) scale(ctx context.Context, _ []workload) error {
	const side, top, duration = 1000, 20, 200 * time.Second
	fmt.Fprintln(b.out, "nodes\tseconds\tframes\treceivers a frame\tCPU s\tµs a frame\tpeak MB")
	for _, w := range []workload{
		waypoints(100, side, top, duration),
		waypoints(1000, side*scenario.Metres(math.Sqrt(10)), top, duration),
		waypoints(100, side, top, 10*duration),
	} {
		if err := b.load(ctx, w); err != nil {
			return err
		}
		var total cost
		var frames, receptions int
		for seed := 1; seed <= b.seeds; seed++ {
			found, spent, err := b.meshctl(ctx, seed)
			if err != nil {
				return err
			}
			sent, received, err := framesIn(b.path(found.Dir))
			if err != nil {
				return err
			}
			total.add(spent)
			frames, receptions = frames+sent, receptions+received
		}
		fmt.Fprintf(b.out, "%d\t%.0f\t%d\t%.1f\t%.2f\t%.2f\t%.0f\n", w.nodes, w.duration.Seconds(), frames/b.seeds,
			float64(receptions)/float64(frames), b.meanSeconds(total), 1e6*total.cpu.Seconds()/float64(frames), total.megabytes)
	}
	return nil
}

// framesIn counts the data packets and routing messages that a run's nodes handed to their radios, and took from them.
func framesIn(dir string) (sent, received int, err error) {
	run, err := record.Open(dir)
	if err != nil {
		return 0, 0, err
	}
	err = run.Replay(func(_ int, event *journal.Event) {
		if event.Kind == journal.Forwarded || event.Kind == journal.Control {
			sent++
		}
		received += int(event.Tally.Heard + event.Tally.Received)
	})
	return sent, received, err
}
