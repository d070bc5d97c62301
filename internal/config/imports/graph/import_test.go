package graph

import (
	"bytes"
	"compress/gzip"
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

// pair is a graph of a and b with one link, whose keys are given.
func pair(top, link string) string {
	return `{` + top + ` "nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": "a", "target": "b", ` + link + `}]}`
}

// graphs are what each writer writes, with the links and all the notes that are right for it.
var graphs = map[string]struct {
	file         string
	links, notes []string
}{
	"meshnet-lab": {meshnetLab, []string{"n7 n8 0.9 0.5", "n8 n9 1 1"}, []string{"took links with no known quality to be perfect (1): n8-n9"}},
	"NetJSON, beside olsrd's routes": {`{"type": "NetworkCollection", "collection": [{"type": "NetworkRoutes"}, ` + netJSON + "]}",
		[]string{"10.0.0.1 aa-bb 0.6 0.8", "AA-BB-3 no 0.5 0.5", "no far 1 1"},
		[]string{
			"Warning: links lead to nodes that are not listed",
			`renamed nodes (3): "aa:bb" to aa-bb, "AA BB" to AA-BB-3, "屋根" to node`,
			"left out links from a node to itself (1): no",
			"merged repeated links, keeping the best of each direction (1): aa-bb-10.0.0.1",
			"these nodes have no link (1): node",
		}},
	"local addresses": {`{"metric": "etx_ff", "nodes": [{"id": "a"}, {"id": "b", "local_addresses": ["b1", "b2", "c"]}, {"id": "c"}],
		"links": [{"source": "a", "target": "b1", "cost": 1}, {"source": "b2", "target": "c", "cost": 0.1}]}`, []string{"a b 1 1", "b c 1 1"}, nil},
	"olsrd's fixed point": {`{"metric": "ETX", "links": [{"source": "a", "target": "b", "cost": 1024}, {"source": "b", "target": "c", "cost": 1600},
		{"source": "c", "target": "d", "cost": 102}, {"source": "a", "target": "c", "cost": 4194304}]}`,
		[]string{"a b 1 1", "b c 0.8 0.8", "c d 1 1"}, []string{"dead links, whose cost is infinite or quality zero (1): a-c", "divided the costs by 1024"}},
	"netdiff's OLSR":   {pair(`"metric": "ETX",`, `"cost": 4.0, "properties": {"link_quality": 1.0, "neighbor_link_quality": 0.25}`), []string{"a b 0.25 1"}, nil},
	"netdiff's batman": {pair(`"metric": "TQ",`, `"cost": "1.250"`), []string{"a b 0.8 0.8"}, []string{"1/delivery"}},
	"Python's words": {`{"metric": "ETX", "label": "NaN \" Infinity", "links": [{"source": "NaN", "target": "b", "cost": NaN}, {"source": "b", "target": "c", "cost": Infinity},
		{"source": "b", "target": "d", "cost": Infinity, "properties": {"lq": 0.5, "nlq": 0.0}}, {"source": "c", "target": "d", "cost": 1, "cost_text": "INFINITE"}]}`,
		[]string{"NaN b 1 1", "b d 0 0.5"}, []string{"zero (2): b-c, c-d", "one way only (1): b-d", "perfect (1): NaN-b", "no link (1): c"}},
	"a dead link alone": {pair("", `"weight": Infinity`), nil, []string{"Warning: all of the graph's links were left out", "dead links"}},
	"another metric": {pair(`"metric": "rxcost",`, `"cost": 96`), []string{"a b 1 1"},
		[]string{"perfect", `ETX or TQ, and here it is "rxcost"`, "passed over keys of links (1): cost"}},
	"costs on an unknown scale": {pair(`"metric": "etx",`, `"cost": 256`), []string{"a b 0.0625 0.0625"}, []string{"Warning: most links deliver under 0.1"}},
	"NetworkX's edges and tuples": {`{"directed": false, "multigraph": false, "graph": {"name": "grid"}, "nodes": [{"id": [0, 0], "pos": [0, 1]}, {"id": [0, 1]}],
		"edges": [{"source": [0, 0], "target": [0, 1], "delivery": 0.5, "capacity": 3}]}`,
		[]string{"0-0 0-1 0.5 0.5"}, []string{"one direction to hold for both", "keys of nodes (1): pos", "keys of links (1): capacity"}},
	"NetworkX, directed": {`{"directed": true, "edges": [{"source": 0, "target": 1, "delivery": 0.9}, {"source": 1, "target": 0, "delivery": 0.4},
		{"source": 1, "target": 2, "delivery": 0.7}, {"source": 2, "target": 3, "delivery": 0.7}, {"source": 3, "target": 2}]}`,
		[]string{"n0 n1 0.9 0.4", "n1 n2 0.7 0", "n2 n3 0.7 1"}, []string{"one way only (1): n1-n2"}},
	"NetworkX, a multigraph": {`{"multigraph": true, "edges": [{"source": 0, "target": 1, "key": 0, "etx": 4}, {"source": 0, "target": 1, "key": 1, "etx": 1}]}`,
		[]string{"n0 n1 1 1"}, []string{"merged repeated links"}},
	"NetworkX 1": {`{"graph": [], "nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 1, "target": 0, "tq": 0.5}]}`, []string{"b a 0.5 0.5"}, []string{"one direction to hold for both (1): b-a"}},
	"numbers as floats and as text": {`{"batadv": {"nodes": [{"id": 5.0}, {"id": "b"}], "links": [{"source": 0.0, "target": "1", "tq": "2"}, {"source": 1, "target": 0, "tq": Infinity}]}}`,
		[]string{"n5 b 0.5 0.5"}, []string{"dead links", "1/delivery"}},
	"meshviewer.json": {`{"timestamp": "x", "nodes": [{"node_id": "a", "is_online": true, "hostname": "A"}, {"node_id": "b"}, {"node_id": "gw"}, {"node_id": "old", "is_online": false}],
		"links": [{"type": "wifi", "source": "a", "target": "b", "source_tq": 0.8, "target_tq": 0.6, "source_addr": "x"},
		{"type": "vpn", "source": "b", "target": "gw", "source_tq": 1, "target_tq": 1}, {"source": "a", "target": "old"}]}`,
		[]string{"a b 0.8 0.6", "b gw 1 1"}, []string{"offline (1): old", "links to offline nodes (1): a-old", "tunnels, cables and others (1): b-gw (vpn)"}},
	"graph.json": {`{"version": 1, "batadv": {"directed": false, "graph": [], "nodes": [{"id": "0:a", "node_id": "1"}, {"id": "", "node_id": "0"}, {"id": "c"}, {"id": "0:b", "node_id": "0"}],
		"links": [{"source": 0, "target": 1, "tq": 1.25, "bidirect": true, "vpn": false}, {"source": 3, "target": 2, "tq": 2.5, "bidirect": false, "vpn": true},
		{"source": 0, "target": 2, "tq": 0}]}}`,
		[]string{"n1 n0 0.8 0.8", "n0 c 0.4 0.4"}, []string{"listed twice (1): 0", "zero (1): n1-c", "n0-c (vpn)", "only one end reports", "1/delivery"}},
	"HopGlass's graph.json": {`{"batadv": {"directed": true, "graph": null, "nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}],
		"links": [{"source": 0, "target": 1, "tq": 2}, {"source": 1, "target": 0, "tq": 4}, {"source": 1, "target": 2, "tq": 2}]}}`,
		[]string{"a b 0.5 0.25", "b c 0.5 0.5"}, []string{"1/delivery"}},
	"links under an unknown key": {`{"nodes": ["a", "b"], "connections": [["a", "b"]]}`, nil,
		[]string{"Warning: the graph has no links", "passed over keys of the graph (1): connections"}},
}

func TestImport(t *testing.T) {
	for name, c := range graphs {
		imported, err := convert("map.json", []byte(c.file))
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		var said []string
		for _, warning := range imported.Warnings {
			said = append(said, "Warning: "+warning)
		}
		said = append(said, imported.Notes...)
		if got := links(resolve(t, imported.Text)); !slices.Equal(got, c.links) || !slices.EqualFunc(said, c.notes, strings.Contains) {
			t.Errorf("%s: got %q and %q,\nwant %q and %q", name, got, said, c.links, c.notes)
		}
		if s := resolve(t, append(imported.Text, "flows:\n  - {random_pairs: 2}\n"...)); len(s.Flows) != 2 {
			t.Errorf("%s: appended flows became %+v", name, s.Flows)
		}
	}
}

func TestAGraphMayBeGzipped(t *testing.T) {
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	fmt.Fprint(packer, "\ufeff"+meshnetLab)
	packer.Close()
	got, err := convert("map.json.gz", packed.Bytes())
	want, _ := convert("map.json", []byte(meshnetLab))
	testenv.Equal(t, "the import", []any{got, err}, []any{want, nil})
}

func TestRefusals(t *testing.T) {
	for file, want := range map[string]string{
		"{\n  \"links\": [,]}":         "map.json:2:13: invalid character ','",
		`{"links": {}}`:                "links is not a list",
		`{"a": Infinity, "b": NaN,}`:   "map.json:1:26: invalid character '}'",
		`[{"source": 1, "target": 2}]`: "put a list of links in an object",
		"":                             "the file is empty",
		"a b\nb c":                     "nx.read_edgelist",
		"$node_(0) set X_ 1":           "use `meshctl import ns2`",
		`{"nodes": [{"id": 0}], "adjacency": [[]]}`:                           "NetworkX's adjacency JSON",
		`{"version": 2, "nodes": [{"nodeinfo": {}}]}`:                         "Freifunk's nodes.json",
		`{"links": [{"localIP": "a"}], "topology": []}`:                       "olsrd's jsoninfo",
		`{"nodes": [{"node_id": "a", "is_online": false}]}`:                   "every node is offline",
		`{"type": "NetworkRoutes"}`:                                           "no nodes or links",
		`{"collection": [{}, {}]}`:                                            "a collection of 2 networks",
		`{"nodes": [{"name": "a"}]}`:                                          "node 1 of the list has no id",
		`{"links": [{"source": 1}]}`:                                          "an end is missing",
		`{"links": [{"source": 1, "target": 2, "source_tq": 255}]}`:           `link 1 of the list, from "1" to "2": its quality is "255"`,
		`{"metric": "etx", "links": [{"source": 1, "target": 2, "cost": 0}]}`: "an ETX is a number from 1 up",
		`{"nodes": [` + strings.Repeat("{},", 10_000) + "{}]}":                "over the limit of 5000 nodes",
		strings.Repeat("[", 100_000):                                          "exceeded max depth",
	} {
		if _, err := convert("map.json", []byte(file)); err == nil || !strings.Contains(err.Error(), want) {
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
		imported, err := Import(testenv.Shared(t, "samples/"+c.file))
		if err != nil {
			t.Fatal(err)
		}
		s := resolve(t, imported.Text)
		if got := links(s); len(s.Nodes) != c.nodes || len(got) != c.links || got[0] != c.first {
			t.Errorf("%s: got %d nodes and %d links, the first %s", c.file, len(s.Nodes), len(got), got[0])
		}
	}
}

func FuzzImport(f *testing.F) {
	for _, c := range graphs {
		f.Add(c.file)
	}
	f.Fuzz(func(t *testing.T, file string) {
		if imported, err := convert("map.json", []byte(file)); err == nil {
			resolve(t, imported.Text)
		}
	})
}
