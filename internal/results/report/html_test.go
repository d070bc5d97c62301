package report

import (
	"html"
	"io"
	"math"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/config/plan"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/results/compare"
)

func pageOf(t *testing.T, s Subject) string {
	t.Helper()
	page := string(written(t, func(w io.Writer) error { return HTML(w, s) }))
	// The last is what the template engine puts for a value that it will not trust.
	if bad := regexp.MustCompile(`<script|<b>&|src=|href=|url\(|@import|NaN|Inf\b|%!|ZgotmplZ`).FindString(page); bad != "" {
		t.Errorf("the page holds %q", bad)
	}
	return page
}

func TestThePageTellsTheWholeStoryAndKeepsTextAsText(t *testing.T) {
	s := resolve(awkward, plan.Options{})
	gray := scenario.Quality{Broadcast: 1, Unicast: 0.1}
	subject := subjectOf(t, s, scenario.Fault{Link: scenario.Link{From: s.Nodes[2].Addr, To: s.Nodes[3].Addr, Forward: gray, Reverse: scenario.Delivering(1)}})
	page := html.UnescapeString(pageOf(t, subject))
	for _, want := range []string{
		"<h1>" + awkwardName, awkwardCue, "<b>differs</b>", "<b>50<small>", "<li>The link n3-n4 is worse", `<line class="blamed"`,
		`<circle class="outside"`, "cut n2-n3", "One-way delay (ms)", "<th>link_failed</th>", "<tr><th>n3</th>",
	} {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %s", want)
		}
	}
	if drawn := regexp.MustCompile(`<path class="(measured|seeds)" d="M`).FindAllString(page, -1); len(drawn) != 6 {
		t.Errorf("got %d lines and bands, want one of each in three charts", len(drawn))
	}
}

func TestALongListOfCausesIsFolded(t *testing.T) {
	subject := subjectOf(t, resolve(awkward, plan.Options{}))
	subject.Diff.Causes = make([]compare.Cause, 9)
	if page := pageOf(t, subject); !strings.Contains(page, ">3 more</summary>") || strings.Count(page, "<li></li>") != 9 {
		t.Error("want six causes shown and three folded")
	}
}

func TestOddRunsStillMakeAPage(t *testing.T) {
	lost := subjectOf(t, resolve(awkward, plan.Options{})).Run
	if err := os.RemoveAll(lost.JournalsDir()); err != nil {
		t.Fatal(err)
	}
	const head = "version: 1\nname: odd\nduration: 1500ms\nnodes: 2\nflows: [{name: f, from: n1, to: n2}]\n"
	for want, subject := range map[string]Subject{
		"Why there is no verdict": review(t, lost),
		"no packet to measure<":   subjectOf(t, resolve(head+"topology: {positions: {n1: [0, 0], n2: [9000, 0]}}", plan.Options{})),
		"No packet was dropped":   subjectOf(t, resolve(head+"topology: {positions: {n1: [5, 5], n2: [5, 5]}}", plan.Options{})),
		`class="trail"`:           subjectOf(t, resolve(restless, plan.Options{})),
	} {
		if !strings.Contains(pageOf(t, subject), want) {
			t.Errorf("the page lacks %s", want)
		}
	}
}

func TestALineBreaksWhereThereIsNoData(t *testing.T) {
	p := plot{
		readings: []compare.Reading{{Measured: new(1.0)}, {Measured: new(2.0)}, {}, {Measured: new(4.0)}},
		place:    func(i int, value float64) []point { return []point{{float64(i), value}} },
	}
	if got := p.line(measured); got != "M0 1L1 2M3 4" {
		t.Errorf("got %s", got)
	}
}

func TestAGridIsDrawnWithoutFolds(t *testing.T) {
	const side = 5
	var links []pair
	for i := range side * side {
		if i%side > 0 {
			links = append(links, pair{i - 1, i})
		}
		if i >= side {
			links = append(links, pair{i - side, i})
		}
	}
	places := spread(side*side, links)
	for i, p := range places {
		for j, q := range places[:i] {
			if apart := math.Hypot(p.X-q.X, p.Y-q.Y); !(apart > 0.8) {
				t.Errorf("nodes %d and %d are %.2f hops apart", j, i, apart)
			}
		}
	}
}
