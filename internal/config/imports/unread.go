package imports

import (
	"bytes"
	"regexp"

	"github.com/meshctl/meshctl/internal/config/yamlfile"
)

// ViaNetworkX says how to convert a graph that a function of NetworkX reads, such as read_gml.
func ViaNetworkX(reader string) string {
	return `convert it with python3 -c 'import sys, json, networkx as nx; print(json.dumps(nx.node_link_data(nx.` + reader +
		`(sys.argv[1]))))' FILE > graph.json`
}

// unread are the formats that people bring and no import reads, each known by how its text begins.
var unread = []struct {
	name   string
	begins *regexp.Regexp
	remedy string
}{
	{"GraphML", xmlWith("graphml"), ViaNetworkX("read_graphml")},
	{"GEXF", xmlWith("gexf"), ViaNetworkX("read_gexf")},
	{"GML", regexp.MustCompile(`^(?:\s*(?:#|Creator |Version ).*\n)*\s*graph\s*\[`), ViaNetworkX("read_gml")},
	{"Graphviz's dot", regexp.MustCompile(`^(?:\s*(?:#|//).*\n)*\s*(?:strict\s+)?(?:di)?graph\b[^{\n]*\s*\{`), ViaNetworkX("nx_pydot.read_dot")},
	{"Pajek", regexp.MustCompile(`(?i)^\s*\*(?:vertices|network)`), ViaNetworkX("read_pajek")},
	{"SUMO's FCD XML", xmlWith("fcd-export"),
		"convert it with SUMO's `traceExporter.py --fcd-input FILE --ns2mobility-output mobility.tcl --ns2activity-output activity.tcl`"},
	{"an input of SUMO", xmlWith("net|routes|configuration|sumoConfiguration"), "run `sumo --fcd-output`, and convert the result with SUMO's traceExporter.py"},
	{"a GPX track", xmlWith("gpx"), "convert it with BonnMotion's GPXImport, and give the .movements.gz file"},
	{"a web page", xmlWith("!DOCTYPE html|html"), "download the raw file, not the page that shows it"},
	{"XML", regexp.MustCompile(`^\s*<[?!\w]`), "export ns-2 movement or node-link JSON from the tool that made it"},
	{"BonnMotion's list of parameters", regexp.MustCompile(`^\s*model=\w`), "give the .movements.gz file beside it"},
	{"a trace of an ns-2 run", regexp.MustCompile(`^\s*(?:[MsrfdDV+-] (?:-t )?[\d*][\d.]* )`), "give the movement and traffic files that the run was made from"},
	{"olsrd's txtinfo", regexp.MustCompile(`^\s*Table: `), "convert it to NetJSON with netdiff's OlsrParser"},
}

// xmlWith matches XML that has one of the elements.
func xmlWith(elements string) *regexp.Regexp {
	return regexp.MustCompile(`(?is)^\s*(?:<.*)?<(?:` + elements + `)[\s>]`)
}

func refuseUnread(path, text string) error {
	const head = 16 << 10 // SUMO begins with its whole configuration, as a comment
	for _, format := range unread {
		if format.begins.MatchString(text[:min(len(text), head)]) {
			return Unread(path, format.name, format.remedy)
		}
	}
	return nil
}

func refuseArchive(path string, data []byte) error {
	for _, archive := range []struct {
		name, magic string
		offset      int
	}{{"zip", "PK\x03\x04", 0}, {"bzip2", "BZh", 0}, {"xz", "\xfd7zXZ", 0}, {"zstd", "\x28\xb5\x2f\xfd", 0}, {"tar", "ustar", 257}} {
		if bytes.HasPrefix(data[min(archive.offset, len(data)):], []byte(archive.magic)) {
			return Unread(path, "a "+archive.name+" archive", "unpack it first")
		}
	}
	return nil
}

// Unread returns the error for a file whose format is known but not read.
func Unread(path, format, remedy string) error {
	return yamlfile.Place{Path: path}.Errorf("this is %s, which meshctl does not read; %s", format, remedy)
}
