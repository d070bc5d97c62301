package plan

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Vary returns the plan as if one value had been written otherwise. The key is a protocol parameter,
// radio.SETTING, or one of speed, pause, nodes, rate, size, flows and duration. Files stay the original's.
func (p *Plan) Vary(key, value string) (*Plan, error) {
	varied := *p
	var err error
	if varied.doc, err = vary(p.doc, strings.TrimSpace(key), strings.TrimSpace(value)); err == nil {
		var checked *Plan
		if checked, err = check(varied); err == nil {
			return checked, nil
		}
	}
	return nil, fmt.Errorf("with %s=%s: %w", key, value, err)
}

func vary(doc *yamlfile.Document, key, value string) (*yamlfile.Document, error) {
	root := doc.Root(new(yamlfile.Report))
	if setting, ok := strings.CutPrefix(key, "radio."); ok {
		if radio := root.Peek("radio"); radio.Present() && !radio.IsMapping() {
			doc = doc.With(radio.Text(""), "radio", "profile")
		}
		return doc.With(value, "radio", setting), nil
	}
	switch key {
	case "duration":
		return doc.With(value, key), nil
	case "nodes":
		if root.Peek(key).IsList() {
			return nil, errors.New("the plan lists its nodes by name; give it a count, like nodes: 50")
		}
		return doc.With(value, key), nil
	case "speed", "pause":
		return varyWaypoints(doc, root.Peek("topology").Peek("random_waypoint"), key, value)
	case "rate", "size", "flows":
		return varyFlows(doc, root.Peek("flows"), key, value)
	}
	known := []param.Name{"speed", "pause", "nodes", "rate", "size", "flows", "duration", "radio.SETTING"}
	for _, definition := range protocols.All() {
		known = append(known, protocols.NewStack(definition).Parameters().Names()...)
	}
	if !slices.Contains(known, param.Name(key)) {
		return nil, unknown[param.Name]{"thing that can be varied", param.Name(key), known}
	}
	return doc.With(value, "parameters", key), nil
}

func varyWaypoints(doc *yamlfile.Document, model yamlfile.Value, key, value string) (*yamlfile.Document, error) {
	if !model.Present() {
		return nil, fmt.Errorf("%s belongs to random waypoint mobility; give the plan a random_waypoint topology", key)
	}
	route := []string{"topology", "random_waypoint", key}
	// Of a range only the top changes, unless it falls below the bottom.
	if top, err := notation.Speed(value); key == "speed" && err == nil && model.Peek(key).IsList() && top > readWaypointModel(model).slowest {
		route = append(route, "1")
	}
	return doc.With(value, route...), nil
}

func varyFlows(doc *yamlfile.Document, flows yamlfile.Value, key, value string) (*yamlfile.Document, error) {
	var routes [][]string
	for i, item := range flows.List(notation.MaxFlows) {
		if key != "flows" {
			routes = append(routes, []string{"flows", strconv.Itoa(i), key})
		} else if item.Peek("random_pairs").Present() {
			routes = append(routes, []string{"flows", strconv.Itoa(i), "random_pairs"})
		}
	}
	if key == "flows" && len(routes) != 1 {
		return nil, errors.New("flows is the number of random pairs; give the plan exactly one item of flows with random_pairs")
	}
	if len(routes) == 0 {
		return nil, fmt.Errorf("%s belongs to the items of flows, and the plan has none; add one", key)
	}
	for _, route := range routes {
		doc = doc.With(value, route...)
	}
	return doc, nil
}
