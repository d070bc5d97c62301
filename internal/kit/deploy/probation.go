package deploy

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/control/upgrade"
)

const (
	// steady is how long a new agent must have been answering before it is confirmed.
	steady = 2 * time.Second
	// comebackPatience is for whichever agent starts once the trial is over.
	comebackPatience = 90 * time.Second
	lookInterval     = 250 * time.Millisecond
	lookPatience     = 10 * time.Second
)

// trial follows a node from when it is offered an agent until one is settled. It goes only by
// what the node says it is running, so no lost message and no restart can mislead it.
type trial struct {
	*job
	offer   upgrade.Offer
	oldBoot control.Token
	wasFit  bool // a new agent is not blamed for a radio that the old one could not use

	upSince time.Time
	doubt   string // why the new agent has not been confirmed
}

func (t *trial) follow(ctx context.Context) error {
	for deadline := time.Now().Add(t.Within + comebackPatience); time.Now().Before(deadline); {
		if over, err := t.look(ctx); over {
			return err
		}
		select {
		case <-ctx.Done():
			return errors.New("interrupted; unless its new agent had been confirmed, it goes back by itself")
		case <-time.After(lookInterval):
		}
	}
	return errors.New("neither its new agent nor the old one has come back; check its power, and see `meshctl doctor`")
}

func (t *trial) look(ctx context.Context) (over bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, lookPatience)
	defer cancel()
	boot := t.client.Peer(t.Node).Status.Boot
	switch agent, err := control.Call(ctx, t.client, t.Node, upgrade.Inspect, control.None{}); {
	case err != nil: // it is between agents
	case agent.Build == t.offer.Build && !agent.OnProbation:
		t.Outcome = Updated
		return true, nil
	case agent.Build == t.offer.Build:
		t.judge(ctx)
	case agent.Failed == t.offer.ID:
		t.Outcome = WentBack
		return true, errors.New(agent.Why + t.doubt)
	case boot != t.oldBoot:
		t.Outcome = WentBack
		return true, errors.New("it was restarted before the new agent had been confirmed" + t.doubt)
	}
	return false, nil
}

func (t *trial) judge(ctx context.Context) {
	if t.upSince.IsZero() {
		t.upSince = time.Now()
	}
	switch facts, err := control.Call(ctx, t.client, t.Node, health.Examine, control.None{}); {
	case err != nil:
	case t.wasFit && !facts.Fit():
		t.doubt = fmt.Sprintf(" (it could not use the radio: %s)", facts.Problems[0].Cause)
	case time.Since(t.upSince) >= steady:
		_, _ = control.Call(ctx, t.client, t.Node, upgrade.Confirm, t.offer.Build) // the next look shows whether it arrived
	}
}
