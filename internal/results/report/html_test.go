package report

import (
	"html"
	"io"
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
	gray := scenario.Quality{Broadcast: 1, Unicast: 0.03}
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
