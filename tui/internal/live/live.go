// Package live is the console's hold on a running lab: it makes scenes of it, and carries out what is asked.
package live

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/kit/controller"
	"github.com/meshctl/meshctl/internal/kit/doctor"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/results/record"
)

// Lab is an open kit.
type Lab struct {
	lab     *launch.Lab
	runsDir string
	// examined is what the doctor last found that heartbeats do not show.
	examined atomic.Pointer[[]doctor.Finding]

	// These belong to the caller of Scene.
	watcher      watcher
	resting      *scenario.Scenario
	restingAfter control.SessionID
	glanced      []doctor.Finding
	glancedAt    time.Time
}

// Watch follows a kit until its lab is closed.
func Watch(s *launch.Lab, runsDir string) *Lab {
	s.Controller.Watch()
	return &Lab{lab: s, runsDir: runsDir}
}

// Examine gives the nodes a moment to be heard, then makes the doctor's checks that change nothing.
func (l *Lab) Examine(ctx context.Context) error {
	err := l.lab.Settle(ctx)
	nodes := l.lab.Controller.Snapshot().Scenario.Nodes
	glanced := doctor.Glance(l.lab, nodes)
	l.examined.Store(new(without(doctor.Quick(ctx, l.lab, nodes), glanced)))
	return err
}

// awaitStart keeps a key that is pressed at once from finding half a virtual kit.
func (l *Lab) awaitStart(ctx context.Context) error {
	if l.lab.Kit == nil || l.examined.Load() != nil {
		return nil
	}
	return l.lab.Settle(ctx)
}

// Act takes one manual step.
func (l *Lab) Act(ctx context.Context, draft controller.Draft) (scenario.Step, error) {
	if err := l.awaitStart(ctx); err != nil {
		return scenario.Step{}, err
	}
	return experiment.Act(ctx, l.lab.Controller, draft)
}

// Switch starts live work again with another protocol.
func (l *Lab) Switch(ctx context.Context, protocol routing.Name) error {
	if err := l.awaitStart(ctx); err != nil {
		return err
	}
	return l.lab.Controller.Switch(ctx, protocol, l.lab.Controller.Onward().Parameters)
}

// Record keeps live work as a run until ctx ends.
func (l *Lab) Record(ctx context.Context) (*experiment.Outcome, error) {
	if err := l.checkReady(ctx, l.lab.Controller.Onward().Nodes); err != nil {
		return nil, err
	}
	return experiment.Record(ctx, l.lab.Controller, l.lab.Inventory, l.runsDir)
}

// Run carries out an experiment until its end or that of ctx.
func (l *Lab) Run(ctx context.Context, t *experiment.Experiment, starting func(*record.Run)) (*experiment.Outcome, error) {
	if err := l.checkReady(ctx, t.Scenarios[0].Nodes); err != nil {
		return nil, err
	}
	for _, warning := range append(t.Forecast(1).Warnings, experiment.KitWarnings(ctx, l.lab.Controller, t.Scenarios[0])...) {
		l.lab.Controller.Logf("", "warning: %s", warning)
	}
	return t.Run(ctx, l.lab.Controller, func(_ int, run *record.Run) { starting(run) })
}

// checkReady fails with the doctor's fatal findings, and logs the others.
func (l *Lab) checkReady(ctx context.Context, nodes scenario.Roster) error {
	return doctor.Ready(ctx, l.lab, nodes, func(warning doctor.Finding) { l.lab.Controller.Logf("", "%v", warning) })
}
