package main

import (
	"context"
	"fmt"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/kit/controller"
	"github.com/meshctl/meshctl/internal/mesh"
)

// cueWarning is how long before a cue it is announced, to give its carrier time to get up.
const cueWarning = 5 * time.Second

// followLab shows a run's progress until stop is called.
func followLab(ctx context.Context, c *controller.Controller, p *progress) (stop func()) {
	f := follower{progress: p, silent: map[mesh.Name]bool{}}
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		ticker := time.NewTicker(100 * time.Millisecond)
		defer ticker.Stop()
		for interrupt := ctx.Done(); ; {
			select {
			case <-stopping:
				return
			case <-interrupt:
				interrupt = nil
				p.sayf("Stopping, and keeping what was measured. Ctrl-C again gives up at once.")
			case <-ticker.C:
				f.show(c.Snapshot())
			}
		}
	}()
	return func() {
		close(stopping)
		<-stopped
	}
}

type follower struct {
	progress *progress
	session  control.SessionID
	told     mesh.Time // the steps up to here have been announced
	silent   map[mesh.Name]bool
	warning  string
}

func (f *follower) show(s controller.Snapshot) {
	if s.Progress.Phase() != control.Running || !s.Progress.Record {
		if s.Activity != "" {
			f.progress.show(s.Activity)
		}
		return
	}
	now := s.Progress.Time
	f.showWarning(now, s.Warning)
	if s.Progress.Session != f.session {
		f.session, f.told = s.Progress.Session, -1
	}
	coming := ""
	for _, step := range s.Scenario.Steps {
		switch text := step.Describe(s.Scenario.Nodes); {
		case step.Kind == scenario.Probe || step.Kind == scenario.Finish || step.At <= f.told:
		case step.At <= now && step.Kind == scenario.Cue:
			f.progress.sayf("%6.1fs  >>> %s <<<", step.At.Seconds(), text)
		case step.At <= now:
			f.progress.sayf("%6.1fs  %s", step.At.Seconds(), text)
		case step.Kind == scenario.Cue && coming == "" && step.At.Sub(now) <= cueWarning:
			coming = fmt.Sprintf("  in %.0fs: %s", step.At.Sub(now).Seconds(), text)
		}
	}
	f.told = now
	for _, n := range s.Nodes[:len(s.Scenario.Nodes)] {
		if silent := !n.Present(); silent != f.silent[n.Name] {
			f.silent[n.Name] = silent
			f.progress.sayf("%6.1fs  %s is %s", now.Seconds(), n.Name, n.State())
		}
	}
	if s.Warning != "" {
		coming += "  NOT BEING STORED"
	}
	var all control.Meter
	for _, meter := range s.Meters {
		meter.Sent = max(meter.Sent, meter.Delivered) // the source's heartbeat may be the older
		all.Add(meter)
	}
	f.progress.show(fmt.Sprintf("%6.1fs  %s  so far %d sent, %d delivered%s",
		now.Seconds(), bar(now.Seconds()/s.Progress.End.Seconds()), all.Sent, all.Delivered, coming))
}

func (f *follower) showWarning(now mesh.Time, warning string) {
	switch warning {
	case f.warning:
	case "":
		f.progress.sayf("%6.1fs  the run is being stored again", now.Seconds())
	default:
		f.progress.sayf("%6.1fs  Warning: %s", now.Seconds(), warning)
	}
	f.warning = warning
}
