package report

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/testenv"
)

// rowsOf reads a table back, each row by its columns' names.
func rowsOf(t *testing.T, s Subject, table Table) (rows []map[string]string) {
	records := must(csv.NewReader(bytes.NewReader(written(t, func(w io.Writer) error { return CSV(w, s, table) }))).ReadAll())
	for _, cells := range records[1:] {
		row := map[string]string{}
		for i, name := range records[0] {
			row[name] = cells[i]
		}
		rows = append(rows, row)
	}
	return rows
}

func TestTheCSVTablesAccountForEveryPacket(t *testing.T) {
	s := subjectOf(t, resolve(awkward, plan.Options{}))
	metrics, fates := rowsOf(t, s, Metrics), map[string]int{}
	if len(metrics) != 3 || metrics[0]["sent"] != "175" || metrics[2]["flow"] != "near" || metrics[2]["pdr"] != "1" || metrics[2]["control_packets"] != "" {
		t.Errorf("got %v", metrics)
	}
	for _, packet := range rowsOf(t, s, Packets) {
		fates[packet["fate"]]++
		if (packet["fate"] == "delivered") != (packet["delay_ms"] != "") {
			t.Errorf("got %v", packet)
		}
	}
	for fate, n := range fates {
		if want := metrics[0]["dropped_"+fate] + metrics[0][fate]; fmt.Sprint(n) != want || len(fates) < 2 {
			t.Errorf("%d packets are %s, and the metrics say %s", n, fate, want)
		}
	}
}

func TestNewColumnsComeAfterTheReleasedOnes(t *testing.T) {
	const released = "flow,complete,clock_error_ms,sent,delivered,duplicates,pdr,delay_mean_ms,delay_p50_ms,delay_p95_ms,jitter_ms," +
		"throughput_kbps,hops_mean,outage_max_ms,discoveries,route_requests,control_packets,routing_load,dropped_no_route," +
		"dropped_link_failed,dropped_queue_full,dropped_buffer_full,dropped_buffer_timeout,dropped_ttl_expired,dropped_node_stopped," +
		"dropped_lost,dropped_in_flight,dropped_testbed_socket_full,dropped_testbed_generator_late,dropped_testbed_overflow,"
	if header := strings.Join(metricsHeader(), ","); !strings.HasPrefix(header, released) {
		t.Errorf("the header is %s", header)
	}
	for _, metric := range scenario.Metrics() {
		if !slices.Contains(figureColumns, figureColumn{metric: metric}) {
			t.Errorf("%s has no column", metric)
		}
	}
	for reason := journal.NoRoute; reason.String() != journal.Reason(0).String(); reason++ {
		if !slices.Contains(figureColumns, figureColumn{reason: reason}) {
			t.Errorf("%s has no column", reason)
		}
	}
}

func TestNoCellIsAFormula(t *testing.T) {
	steps := rowsOf(t, subjectOf(t, resolve(awkward, plan.Options{})), Steps)
	if steps[0]["plan"] != "'"+awkwardName || steps[0]["description"] != "'"+awkwardCue || steps[1]["description"] != "cut n2-n3" {
		t.Errorf("got %v", steps)
	}
	for cell, want := range map[string]string{"+1": "'+1", "-1": "'-1", "\t=1": "' =1", "a\r=1": "a =1", "a=1": "a=1", "": ""} {
		if got := text(cell); got != want {
			t.Errorf("%q became %q, want %q", cell, got, want)
		}
	}
}

func TestJUnitTellsFailuresFromAnIncompleteRecord(t *testing.T) {
	s := subjectOf(t, resolve(awkward, plan.Options{}))
	read := func(s Subject) (all junitSuites) {
		if err := xml.Unmarshal(written(t, func(w io.Writer) error { return JUnit(w, s) }), &all); err != nil {
			t.Fatal(err)
		}
		return all
	}
	all := read(s)
	if all.Name != awkwardName || all.junitCounts != (junitCounts{Tests: 3, Failures: 1, Time: 8}) || !strings.Contains(all.Suites[0].Cases[2].Failure.Message, "expected at least 0.9, found 0.5") {
		t.Errorf("got %+v", all)
	}
	if err := os.Remove(s.Run.JournalPath("n5")); err != nil {
		t.Fatal(err)
	}
	s = review(t, s.Run)
	s.Breaches = []string{"a loop"}
	if all := read(s); all.Errors != 1 || !strings.Contains(all.Suites[0].Cases[0].Error.Detail, "n5") || all.Suites[1].Failures != 1 {
		t.Errorf("got %+v", all)
	}
}

// oneWayGraph is of a run in which n2 is heard by n1, and does not hear it.
func oneWayGraph(t *testing.T) []byte {
	s := resolve(awkward, plan.Options{Protocol: "dsdv"})
	run := subjectOf(t, s, scenario.Fault{Link: scenario.Link{From: s.Nodes[0].Addr, To: s.Nodes[1].Addr, Reverse: scenario.Delivering(1)}}).Run
	return written(t, func(w io.Writer) error { return NetJSON(w, run) })
}

func TestNetJSONHasTheLinksAsMeasured(t *testing.T) {
	var graph netGraph
	if err := json.Unmarshal(oneWayGraph(t), &graph); err != nil {
		t.Fatal(err)
	}
	if len(graph.Nodes) != 5 || len(graph.Links) != 5 {
		t.Fatalf("got %+v", graph)
	}
	oneWay, sound := graph.Links[0], graph.Links[slices.IndexFunc(graph.Links, func(l netLink) bool { return l.Target == "n4" })]
	if oneWay.Target != "n2" || *oneWay.Properties.Delivery != 0 || *oneWay.Properties.Reverse < 0.8 || oneWay.Cost != 1000 || sound.Cost > 1.5 || sound.Properties.Packets == 0 {
		t.Errorf("got %+v and %+v", oneWay, sound)
	}
}

func TestNetJSONPassesItsSchema(t *testing.T) {
	schema := must(jsonschema.NewCompiler().Compile(testenv.Shared(t, "samples/netjson-graph.schema.json")))
	if err := schema.Validate(must(jsonschema.UnmarshalJSON(bytes.NewReader(oneWayGraph(t))))); err != nil {
		t.Error(err)
	}
}
