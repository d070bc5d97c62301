package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/kit/deploy"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/mesh"
)

func (a *app) deployCommand() *cobra.Command {
	var (
		path   string
		within time.Duration
	)
	command := &cobra.Command{
		Use:   "deploy [NODE...]",
		Short: "Update the nodes' agents, over MQTT or serial",
		Long: `Send each node the agent that was built for its processor. The new agent runs on probation before
it replaces the old one. The node rolls back by itself if the new one dies or is not confirmed in time.
An interrupted transfer carries on where it stopped. The exit status is 3 unless every node ends up with the new agent.`,
		Example: `  meshctl deploy --agent dist/
  meshctl deploy n3 --agent meshagent-linux-mips`,
		Args: wants("[NODE...]"),
		RunE: func(command *cobra.Command, args []string) error {
			builds, err := a.buildsToDeploy(path, within)
			if err != nil {
				return badInput(err)
			}
			return a.withLab(command.Context(), launch.Guest, func(lab *launch.Lab) error {
				return a.deploy(command.Context(), lab, args, deploy.Options{Builds: builds, Within: within})
			})
		},
	}
	command.Flags().StringVar(&path, "agent", "", "`PATH` of a meshagent, or of a folder of them (default: the folder that meshctl is in)")
	command.Flags().DurationVar(&within, "within", time.Minute, "the `TIME` that a new agent has to come up")
	return command
}

func (a *app) buildsToDeploy(path string, within time.Duration) (deploy.Builds, error) {
	if inv, err := a.inventory(); err != nil {
		return nil, err
	} else if inv.Kind == inventory.Virtual {
		return nil, errors.New("a virtual kit's agents are this very program, so there is nothing to deploy")
	}
	if within < 5*time.Second || within > time.Hour {
		return nil, fmt.Errorf("--within %v is out of range; use 5s to 1h", within)
	}
	if path == "" {
		own, err := os.Executable()
		if err != nil {
			return nil, err
		}
		path = filepath.Dir(own)
	}
	return deploy.Load(path)
}

func (a *app) deploy(ctx context.Context, lab *launch.Lab, names []string, options deploy.Options) error {
	nodes, err := awaitNamed(ctx, lab, lab.Inventory.Roster(), names)
	if err != nil {
		return err
	}
	progress := a.newProgress()
	options.Progress = (&transfers{progress: progress, byNode: map[mesh.Name]*transfer{}}).update
	results, err := deploy.Run(ctx, lab.Controller, nodes.Names(), options)
	if progress.clear(); err != nil {
		return err
	}
	if a.json {
		err = printJSON(a, struct {
			Format int             `json:"format"`
			Nodes  []deploy.Result `json:"nodes"`
		}{1, results})
	} else {
		rows := table{{"NODE", "OUTCOME", "RUNS", ""}}
		for _, r := range results {
			rows.add(string(r.Node), strings.ReplaceAll(string(r.Outcome), "_", " "), r.Version, r.Error)
		}
		a.printTable(rows)
	}
	if err == nil && slices.ContainsFunc(results, func(r deploy.Result) bool { return r.Error != "" }) {
		return exitLab
	}
	return err
}

// transfers shows all of a deploy's transfers as one bar, with the time that the slowest has left.
type transfers struct {
	progress *progress

	mu     sync.Mutex
	byNode map[mesh.Name]*transfer
}

type transfer struct {
	began             time.Time
	first, done, size int64
}

func (t *transfers) update(node mesh.Name, done, size int64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	own := t.byNode[node]
	if own == nil {
		own = &transfer{began: time.Now(), first: done, done: -1, size: size}
		if t.byNode[node] = own; done > 0 {
			t.progress.sayf("%s: resuming at %d%%", node, 100*done/size)
		}
	}
	if own.done < size && done == size {
		t.progress.sayf("%s: has the new agent, and is trying it", node)
	}
	own.done = done
	var sent, total int64
	var left time.Duration
	for _, each := range t.byNode {
		if sent, total = sent+each.done, total+each.size; each.done > each.first {
			left = max(left, time.Duration(float64(time.Since(each.began))*float64(each.size-each.done)/float64(each.done-each.first)))
		}
	}
	if sent < total {
		t.progress.share(fmt.Sprintf("sending to %s, %v left", textfmt.Count(len(t.byNode), "node"), left.Round(time.Second)), float64(sent)/float64(total))
	}
}
