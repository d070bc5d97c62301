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
	// restartTimeout is for whichever agent starts once the probation is over.
	restartTimeout = 90 * time.Second
	pollInterval   = 250 * time.Millisecond
	pollTimeout    = 10 * time.Second
)

// probation follows a node from when it is offered an agent until one is settled. It goes only by
// what the node says it is running, so no lost message and no restart can mislead it.
type probation struct {
	*job
	offer   upgrade.Offer
	oldBoot control.Token
	wasFit  bool // a new agent is not blamed for a radio that the old one could not use

	upSince time.Time
	doubt   string // why the new agent has not been confirmed
}

func (p *probation) follow(ctx context.Context) error {
	for deadline := time.Now().Add(p.Within + restartTimeout); time.Now().Before(deadline); {
		if over, err := p.poll(ctx); over {
			return err
		}
		select {
		case <-ctx.Done():
			return errors.New("interrupted; unless its new agent had been confirmed, it rolls back by itself")
		case <-time.After(pollInterval):
		}
	}
	return errors.New("neither its new agent nor the old one has come back; check its power, and see `meshctl doctor`")
}

func (p *probation) poll(ctx context.Context) (over bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	boot := p.client.Peer(p.Node).Status.Boot
	switch agent, err := control.Call(ctx, p.client, p.Node, upgrade.Inspect, control.None{}); {
	case err != nil: // it is between agents
	case agent.Build == p.offer.Build && !agent.OnProbation:
		p.Outcome = Updated
		return true, nil
	case agent.Build == p.offer.Build:
		p.judge(ctx)
	case agent.Failed == p.offer.ID:
		p.Outcome = RolledBack
		return true, errors.New(agent.Why + p.doubt)
	case boot != p.oldBoot:
		p.Outcome = RolledBack
		return true, errors.New("it was restarted before the new agent had been confirmed" + p.doubt)
	}
	return false, nil
}

func (p *probation) judge(ctx context.Context) {
	if p.upSince.IsZero() {
		p.upSince = time.Now()
	}
	switch facts, err := control.Call(ctx, p.client, p.Node, health.Examine, control.None{}); {
	case err != nil:
	case p.wasFit && !facts.Fit():
		p.doubt = fmt.Sprintf(" (it could not use the radio: %s)", facts.Problems[0].Cause)
	case time.Since(p.upSince) >= steady:
		_, _ = control.Call(ctx, p.client, p.Node, upgrade.Confirm, p.offer.Build) // the next poll shows whether it arrived
	}
}
