package graph

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/mesh"
)

// network holds the keys of both formats. They agree on nodes, links, ids and ends.
type network struct {
	Type       string    `json:"type"`
	Metric     loose     `json:"metric"`
	Nodes      []node    `json:"nodes"`
	Links      []link    `json:"links"`
	Collection []network `json:"collection"`
}

type node struct {
	ID loose `json:"id"`
}

type link struct {
	Source     loose `json:"source"`
	Target     loose `json:"target"`
	Cost       loose `json:"cost"`
	Properties struct {
		measures
		LQ  loose `json:"lq"`  // OLSR: the share of the target's packets that the source hears
		NLQ loose `json:"nlq"` // and the other way
	} `json:"properties"`
	measures
}

// measures are the quality from source to target and back, under meshnet-lab's names and under ours.
type measures struct {
	SourceTQ loose `json:"source_tq"`
	TargetTQ loose `json:"target_tq"`
	Delivery loose `json:"delivery"`
	Reverse  loose `json:"reverse"`
}

// loose is a value that tools write as a string or as a number. Anything else is as good as absent.
type loose string

func (l *loose) UnmarshalJSON(data []byte) error {
	var text string
	if json.Unmarshal(data, &text) != nil && !strings.ContainsRune("{[tf", rune(data[0])) {
		text = string(data)
	}
	*l = loose(strings.TrimSpace(text))
	return nil
}

func decode(path string, data []byte) (*network, error) {
	text, err := yamlfile.Decode(path, data)
	if err != nil {
		return nil, err
	}
	file := yamlfile.Place{Path: path}
	if strings.Count(text, ",") > maxValues {
		return nil, file.Errorf("the file has over %d values, which is the limit; make it smaller", maxValues)
	}
	var net network
	if err := json.Unmarshal([]byte(text), &net); err != nil {
		return nil, explain(path, text, err)
	}
	if len(net.Collection) == 1 {
		net = net.Collection[0]
	}
	switch {
	case len(net.Collection) > 0:
		return nil, file.Errorf("this is a collection of %d networks; save the one that you want by itself", len(net.Collection))
	case len(net.Nodes)+len(net.Links) == 0:
		return nil, file.Errorf("there are no nodes or links here; give it a NetJSON NetworkGraph or a meshnet-lab file")
	case len(net.Nodes) > notation.MaxNodes || len(net.Links) > 2*notation.MaxLinks:
		return nil, tooLarge(path)
	}
	return &net, nil
}

func tooLarge(path string) error {
	return yamlfile.Place{Path: path}.Errorf("the graph is over the limit of %d nodes or %d links; import a part of it", notation.MaxNodes, notation.MaxLinks)
}

func explain(path, text string, err error) error {
	at := func(offset int64) yamlfile.Place {
		before := text[:max(min(int(offset), len(text))-1, 0)]
		line := before[strings.LastIndexByte(before, '\n')+1:]
		return yamlfile.Place{Path: path, Line: strings.Count(before, "\n") + 1, Column: utf8.RuneCountInString(line) + 1}
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return at(syntax.Offset).Errorf("%v; the file must be whole, plain JSON, with no comments or spare commas", err)
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return at(wrong.Offset).Errorf("%s cannot be a JSON %s; give it a NetJSON NetworkGraph or a meshnet-lab file", cmp.Or(wrong.Field, "the file"), wrong.Value)
	}
	return fmt.Errorf("%s: %w", path, err)
}

// direction is what is known of one way of a link.
type direction struct {
	delivery mesh.Chance
	measured bool
}

// quality returns the way from source to target and the way back. A way that
// was not measured is like the other, or else perfect.
func (l link) quality(metric loose) (ways [2]direction, err error) {
	p := l.Properties
	for i, text := range []loose{cmp.Or(l.SourceTQ, p.SourceTQ, p.NLQ, p.Delivery, l.Delivery), cmp.Or(l.TargetTQ, p.TargetTQ, p.LQ, p.Reverse, l.Reverse)} {
		if ways[i] = (direction{delivery: 1, measured: text != ""}); text == "" {
			continue
		}
		if ways[i].delivery, err = notation.Chance(string(text)); err != nil {
			return ways, fmt.Errorf("its quality is %q; make that a share from 0 to 1", text)
		}
	}
	switch {
	case ways[0].measured && !ways[1].measured:
		ways[1].delivery = ways[0].delivery
	case ways[1].measured && !ways[0].measured:
		ways[0].delivery = ways[1].delivery
	case !ways[0].measured && l.Cost != "" && strings.Contains(strings.ToLower(string(metric)), "etx"):
		etx, err := notation.Number(1, math.MaxFloat64)(string(l.Cost))
		if err != nil {
			return ways, fmt.Errorf("its cost is %q; an ETX is a number from 1 up", l.Cost)
		}
		both := direction{delivery: mesh.Chance(1 / math.Sqrt(etx)), measured: true} // ETX is 1 / (forward × reverse)
		ways = [2]direction{both, both}
	}
	return ways, nil
}
