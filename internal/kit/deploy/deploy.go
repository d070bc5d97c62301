// Package deploy sends new agents to a kit's nodes, and sees each through its probation, to an update or a rollback.
package deploy

import (
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/control/upgrade"
	"github.com/meshctl/meshctl/internal/kit/controller"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Outcome is how a deploy to one node ended.
type Outcome string

// The outcomes.
const (
	Updated    Outcome = "updated"
	Current    Outcome = "current"   // it was running that build already
	RolledBack Outcome = "went_back" // the new agent failed its probation, and the old one runs
	Failed     Outcome = "failed"
)

// Result is one node's outcome.
type Result struct {
	Node    mesh.Name `json:"node"`
	Outcome Outcome   `json:"outcome"`
	// Version is what the node runs now, if it is heard.
	Version string `json:"version,omitzero"`
	// Resumed is how much of the packed agent the node held already.
	Resumed int64  `json:"resumed_bytes,omitzero"`
	Error   string `json:"error,omitzero"`
}

// Options say what to deploy.
type Options struct {
	Builds Builds
	// Within is how long a new agent has to come up and be confirmed.
	Within time.Duration
	// Progress is told how much of the packed agent a node holds. It is called from many goroutines.
	Progress func(node mesh.Name, done, size int64)
}

// sendersAtOnce is for nodes that share the broker. Each serial node has a line to itself.
const sendersAtOnce = 8

// Run holds the lab and updates the nodes, all at once. It fails only if it could not begin.
func Run(ctx context.Context, c *controller.Controller, nodes []mesh.Name, options Options) ([]Result, error) {
	release, err := hold(ctx, c)
	if err != nil {
		return nil, err
	}
	defer release()
	results := make([]Result, len(nodes))
	senders := make(chan struct{}, sendersAtOnce)
	var all sync.WaitGroup
	for i, name := range nodes {
		all.Go(func() {
			j := &job{Options: options, client: c.Client, senders: senders, Result: Result{Node: name, Outcome: Failed}}
			if err := j.run(ctx); err != nil {
				j.Error = strings.TrimPrefix(err.Error(), string(name)+": ")
			}
			if peer := c.Client.Peer(name); peer.Present() {
				j.Version = peer.Status.Version
			}
			results[i] = j.Result
		})
	}
	all.Wait()
	return results, nil
}

// hold waits out a lease that this operator's own interrupted deploy may have left behind.
func hold(ctx context.Context, c *controller.Controller) (release func(), err error) {
	for deadline := time.Now().Add(control.LeaseTerm + 2*time.Second); ; time.Sleep(pollInterval) {
		release, err = c.Hold(ctx)
		if refusal, ok := errors.AsType[*control.Refusal](err); !ok || refusal.Detail != c.Client.Self.Operator || time.Now().After(deadline) {
			return release, err
		}
	}
}

// job is the deploy to one node.
type job struct {
	Options
	Result
	client  *control.Client
	senders chan struct{}
}

func (j *job) run(ctx context.Context) error {
	switch peer := j.client.Peer(j.Node); {
	case !peer.Present():
		return errors.New("it is not heard; `meshctl doctor` looks for the cause")
	case peer.Twinned():
		return errors.New("two agents answer to this name; provision one of them again")
	case health.Recording(peer):
		return errors.New("it is recording a run; wait for the end, or stop the run")
	}
	agent, err := control.Call(ctx, j.client, j.Node, upgrade.Inspect, control.None{})
	if refusal, ok := errors.AsType[*control.Refusal](err); ok && refusal.Cause == control.Unknown {
		return errors.New("its agent is part of another program, and takes no updates; update that program yourself")
	} else if err != nil {
		return err
	}
	build, err := j.Builds.choose(agent.Platform)
	if err != nil {
		return err
	}
	if agent.Build == build.digest && !agent.OnProbation {
		j.Outcome = Current
		return nil
	}
	facts, err := control.Call(ctx, j.client, j.Node, health.Examine, control.None{})
	if err != nil {
		return err
	}
	p := probation{job: j, wasFit: facts.Fit(), offer: upgrade.Offer{ID: control.NewToken(), Build: build.digest, Size: build.size, Within: j.Within}}
	if agent.Build != build.digest { // or else an earlier deploy was cut off during the probation
		if err := p.deliver(ctx, build.packed(), room{program: agent.Room, state: facts.Room, uncompressed: agent.Uncompressed}); err != nil {
			return err
		}
	}
	return p.follow(ctx)
}
