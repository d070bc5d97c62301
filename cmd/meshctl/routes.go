package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/results/score"
)

// namedRoute is one entry of `routes --json`.
type namedRoute struct {
	Node        mesh.Name      `json:"node"`
	Destination mesh.Name      `json:"destination"`
	Sequence    *mesh.Sequence `json:"sequence"`
	Advertised  uint8          `json:"advertised_hops,omitzero"`
	Paths       []namedPath    `json:"paths"`
}

type namedPath struct {
	NextHop mesh.Name  `json:"next_hop"`
	LastHop *mesh.Name `json:"last_hop"`
	Hops    uint8      `json:"hops"`
	// Lifetime is live only: a record does not follow each refresh.
	Lifetime *float64 `json:"lifetime_ms,omitempty"`
}

func (a *app) routesCommand() *cobra.Command {
	var runName, at string
	command := &cobra.Command{
		Use:   "routes [NODE]",
		Short: "Show routing tables with every path, live or as recorded",
		Example: `  meshctl routes n1
  meshctl routes n1 --run last --at 5s`,
		Args: wants("[NODE]"),
		RunE: func(command *cobra.Command, args []string) (err error) {
			var routes []namedRoute
			switch {
			case runName != "":
				routes, err = a.recordedRoutes(runName, at, args)
			case at != "":
				return badInput(errors.New("--at is a time in a recorded run; name the run too, as in --run last"))
			default:
				routes, err = a.liveRoutes(command.Context(), args)
			}
			if routes == nil {
				return err
			}
			return errors.Join(a.printRoutes(routes), err)
		},
	}
	command.Flags().StringVar(&runName, "run", "", "show the tables of this recorded `RUN`")
	completeFlag(command, "run", a.completeRun)
	command.Flags().StringVar(&at, "at", "", "at this `TIME` of the run (default: its end)")
	return command
}

// chosenNodes returns the one node that args names, or else all.
func chosenNodes(roster scenario.Roster, args []string) (scenario.Roster, error) {
	if len(args) == 0 {
		return roster, nil
	}
	addr, err := roster.Find(mesh.Name(args[0]))
	return scenario.Roster{{Name: roster.Name(addr), Addr: addr}}, badInput(err)
}

// liveRoutes returns the tables that could be had, beside the error for those that could not.
func (a *app) liveRoutes(ctx context.Context, args []string) (routes []namedRoute, err error) {
	err = a.withLab(ctx, launch.Guest, func(lab *launch.Lab) error {
		var roster scenario.Roster
		for _, n := range lab.Controller.Snapshot().KitNodes() {
			roster = append(roster, n.Node)
		}
		nodes, err := chosenNodes(roster, args)
		if err != nil {
			return err
		}
		tables, err := lab.Controller.Routes(ctx, nodes.Names())
		routes = []namedRoute{}
		for i, table := range tables {
			routes = append(routes, nameRoutes(roster, nodes[i].Name, table.Unpack(), &table)...)
		}
		return err
	})
	return routes, err
}

func (a *app) recordedRoutes(runName, atText string, args []string) ([]namedRoute, error) {
	run, err := a.findSingleRun(runName)
	if err != nil {
		return nil, err
	}
	measurement, err := score.Measure(run)
	if err != nil {
		return nil, badInput(err)
	}
	s := measurement.Scenario
	at := s.End
	if atText != "" {
		d, err := param.ParseDuration(atText)
		if err != nil {
			return nil, badInput(fmt.Errorf("--at: %w", err))
		} else if at = mesh.Time(d); at < 0 || at > s.End {
			return nil, badInput(fmt.Errorf("--at %v is outside the run, which lasted %v", d, s.End))
		}
	}
	nodes, err := chosenNodes(s.Nodes, args)
	if err != nil {
		return nil, err
	}
	routes := []namedRoute{}
	var unknown []error
	for _, n := range nodes {
		if slices.ContainsFunc(measurement.Gaps, func(g score.Gap) bool { return g.Node == n.Name && g.From < at && at <= g.To }) {
			unknown = append(unknown, fmt.Errorf("the log of %s has a gap at %v, so its table is not known", n.Name, at))
			continue
		}
		table, err := run.RoutesAt(s.Nodes.Index(n.Addr), at)
		if err != nil {
			return nil, badInput(err)
		}
		routes = append(routes, nameRoutes(s.Nodes, n.Name, table, nil)...)
	}
	return routes, errors.Join(unknown...)
}

// nameRoutes gives lifetimes if the routes came in a live table.
func nameRoutes(roster scenario.Roster, node mesh.Name, routes []mesh.Route, live *control.Table) []namedRoute {
	named := make([]namedRoute, len(routes))
	for i, route := range routes {
		named[i] = namedRoute{Node: node, Destination: roster.Name(route.Destination), Advertised: route.Advertised}
		if route.Known {
			named[i].Sequence = &route.Sequence
		}
		for _, path := range route.Paths {
			p := namedPath{NextHop: roster.Name(path.NextHop), Hops: path.Hops}
			if path.LastHop != 0 {
				p.LastHop = new(roster.Name(path.LastHop))
			}
			if live != nil && path.Expires != mesh.Never {
				p.Lifetime = new(score.Milliseconds(path.Expires.Sub(live.At)))
			}
			named[i].Paths = append(named[i].Paths, p)
		}
	}
	return named
}

func (a *app) printRoutes(routes []namedRoute) error {
	if a.json {
		return printJSON(a, routes)
	}
	if len(routes) == 0 {
		a.notef("There are no valid routes. An on-demand protocol makes them only for traffic.")
		return nil
	}
	t := table{{"NODE", "DESTINATION", "SEQUENCE", "NEXT HOP", "LAST HOP", "HOPS", "PATH", "LIFETIME"}}
	for _, route := range routes {
		head, use := []string{string(route.Node), string(route.Destination), orNoData(route.Sequence)}, "in use"
		for _, path := range route.Paths {
			lifetime := score.NoData
			if path.Lifetime != nil {
				lifetime = fmt.Sprintf("%.1fs", *path.Lifetime/1000)
			}
			t.add(append(head, string(path.NextHop), orNoData(path.LastHop), fmt.Sprint(path.Hops), use, lifetime)...)
			head, use = []string{"", "", ""}, "spare"
		}
	}
	a.printTable(t)
	return nil
}

func orNoData[T mesh.Name | mesh.Sequence](value *T) string {
	if value == nil {
		return score.NoData
	}
	return fmt.Sprint(*value)
}
