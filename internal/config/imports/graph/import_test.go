package graph

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/testenv"
)

const (
	meshnetLab = `{"links": [
		{"source": 7, "target": "8", "source_tq": 0.9, "target_tq": 0.5, "type": "wifi"},
		{"source": 8, "target": 9, "source_tq": null}]}`
	netJSON = `{"type": "NetworkGraph", "metric": "ETX",
		"nodes": [{"id": "10.0.0.1"}, {"id": "aa:bb"}, {"id": "AA BB"}, {"id": "no"}, {"id": "屋根"}],
		"links": [
		{"source": "10.0.0.1", "target": "aa:bb", "cost": 9, "properties": {"lq": 0.8, "nlq": 0.4}},
		{"source": "aa:bb", "target": "10.0.0.1", "cost": 9, "properties": {"lq": 0.6, "nlq": 0.7}},
		{"source": "AA BB", "target": "no", "cost": 4},
		{"source": "no", "target": "no", "cost": 1},
		{"source": "no", "target": "far", "cost": 1}]}`
)

func resolve(t testing.TB, text []byte) *scenario.Scenario {
	t.Helper()
	p, err := plan.Parse("imported.yaml", text)
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	s, err := p.Resolve(plan.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func links(s *scenario.Scenario) (all []string) {
	for _, l := range s.Topology.Links {
		all = append(all, fmt.Sprint(s.Nodes.Name(l.From), " ", s.Nodes.Name(l.To), " ", l.Forward.Unicast, " ", l.Reverse.Unicast))
	}
	return all
}

func TestImport(t *testing.T) {
	for _, c := range []struct {
		file         string
		links, notes []string
	}{
		{"\ufeff" + meshnetLab, []string{"n7 n8 0.9 0.5", "n8 n9 1 1"}, []string{"took links with no known quality to be perfect (1): n8-n9"}},
		{`{"type": "NetworkCollection", "collection": [` + netJSON + "]}",
			[]string{"10.0.0.1 aa-bb 0.6 0.8", "AA-BB-3 no 0.5 0.5", "no far 1 1"},
			[]string{
				`renamed nodes (3): "aa:bb" to aa-bb, "AA BB" to AA-BB-3, "屋根" to node`,
				"added nodes that only links name (1): far",
				"left out links from a node to itself (1): no",
				"merged repeated links, keeping the best of each direction (1): aa-bb-10.0.0.1",
			}},
	} {
		text, notes, err := convert("map.json", []byte(c.file))
		if err != nil {
			t.Fatal(err)
		}
		if got := links(resolve(t, text)); !slices.Equal(got, c.links) || !slices.Equal(notes, c.notes) {
			t.Errorf("got %q and %q,\nwant %q and %q", got, notes, c.links, c.notes)
		}
		if s := resolve(t, append(text, "flows:\n  - {random_pairs: 2}\n"...)); len(s.Flows) != 2 {
			t.Errorf("appended flows became %+v", s.Flows)
		}
	}
}

func TestRefusals(t *testing.T) {
	for file, want := range map[string]string{
		"{\n  \"links\": [,]}":                                      "map.json:2:13: invalid character ','",
		`{"links": {}}`:                                             "links cannot be a JSON object",
		`{"type": "NetworkRoutes"}`:                                 "no nodes or links",
		`{"collection": [{}, {}]}`:                                  "a collection of 2 networks",
		`{"nodes": [{"name": "a"}]}`:                                "node 1 of the list has no id",
		`{"links": [{"source": 1}]}`:                                "an end is missing",
		`{"links": [{"source": 1, "target": 2, "source_tq": 255}]}`: `link 1 of the list, from "1" to "2": its quality is "255"`,
		`{"metric": "etx", "links": [{"source": 1, "target": 2, "cost": 0}]}`: "an ETX is a number from 1 up",
		`{"nodes": [` + strings.Repeat("{},", 5000) + "{}]}":                  "over the limit of 5000 nodes",
		strings.Repeat("[", 100_000):                                          "exceeded max depth",
	} {
		if _, _, err := convert("map.json", []byte(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestPublicGraphs(t *testing.T) {
	for _, c := range []struct {
		file, first  string
		nodes, links int
	}{
		{"freifunk-leipzig.json", "n165 n0 0.9373 1", 210, 413},
		{"netjson-graph.json", "172.16.40.24 172.16.40.60 0.497 1", 2, 1},
	} {
		text, _, err := Import(testenv.Shared(t, "samples/"+c.file))
		if err != nil {
			t.Fatal(err)
		}
		s := resolve(t, text)
		if got := links(s); len(s.Nodes) != c.nodes || len(got) != c.links || got[0] != c.first {
			t.Errorf("%s: got %d nodes and %d links, the first %s", c.file, len(s.Nodes), len(got), got[0])
		}
	}
}

func FuzzImport(f *testing.F) {
	f.Add(meshnetLab)
	f.Add(netJSON)
	f.Fuzz(func(t *testing.T, file string) {
		if text, _, err := convert("map.json", []byte(file)); err == nil {
			resolve(t, text)
		}
	})
}
