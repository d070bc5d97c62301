package report

import (
	"cmp"
	_ "embed" // for the page and its style
	"fmt"
	"html/template"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/base/version"
	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/results/compare"
	"github.com/meshctl/meshctl/internal/results/linkgraph"
	"github.com/meshctl/meshctl/internal/results/plot"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/internal/results/stats"
)

var (
	//go:embed page.html
	pageText string
	//go:embed figures.html
	figuresText string
	//go:embed style.css
	styleText string
)

// page is all that the template shows.
type page struct {
	Subject
	Style   template.CSS
	Version string
	Members []Subject
	// Detail is the run that the figures are of: in a series the first that has the series' verdict.
	Detail *detail
}

type detail struct {
	Subject
	Scenario                      *scenario.Scenario
	Topology                      plot.Map
	Delivery, Delay, Distribution plot.Chart
	Marks                         []plot.Mark
	Drops                         dropTable
}

// HTML writes one page that needs no other file, no script and no network.
func HTML(w io.Writer, subject Subject) error {
	members, err := subject.members()
	if err != nil {
		return err
	}
	p := page{Subject: subject, Style: template.CSS(styleText), Version: version.String()}
	if subject.Run.IsSeries() {
		p.Members = members
	}
	members = slices.DeleteFunc(slices.Clone(members), func(m Subject) bool { return m.Diff == nil })
	if len(members) > 0 {
		typical := slices.IndexFunc(members, func(m Subject) bool { return m.Diff.Verdict == subject.Diff.Verdict })
		if p.Detail, err = detailOf(members[max(typical, 0)]); err != nil {
			return err
		}
	}
	t, err := template.New("page").Funcs(pageFuncs()).Parse(pageText + figuresText)
	if err != nil {
		return err
	}
	return t.Execute(w, p)
}

func detailOf(s Subject) (*detail, error) {
	n, err := linkgraph.Of(s.Run)
	if err != nil {
		return nil, err
	}
	m, err := score.Measure(s.Run)
	if err != nil {
		return nil, err
	}
	t := plot.NewTimeAxis(n.Scenario, stepsTaken(n.Scenario))
	return &detail{
		Subject: s, Scenario: n.Scenario, Topology: plot.Topology(n, s.Diff.Causes), Marks: t.Marks, Drops: dropsOf(m),
		Delivery: plot.Delivery(s.Diff, t), Delay: plot.Delay(s.Diff, t), Distribution: plot.DelayCDF(s.Diff),
	}, nil
}

// dropTable has a row for each node that dropped a packet, the worst first.
type dropTable struct {
	Reasons []journal.Reason
	Rows    []dropRow
	All     dropRow
}

type dropRow struct {
	Node     mesh.Name
	ByReason map[journal.Reason]int
	Total    int
}

func (r *dropRow) count(reason journal.Reason) {
	if r.ByReason == nil {
		r.ByReason = map[journal.Reason]int{}
	}
	r.ByReason[reason]++
	r.Total++
}

func dropsOf(m *score.Measurement) (t dropTable) {
	rows := map[mesh.Addr]dropRow{}
	for p := range m.Packets.SentIn(m.Scenario.Measured()).All() {
		if !p.Delivered() {
			row := rows[p.Holder]
			row.count(p.Reason)
			t.All.count(p.Reason)
			rows[p.Holder] = row
		}
	}
	for _, addr := range slices.Sorted(maps.Keys(rows)) {
		row := rows[addr]
		row.Node = m.Scenario.Nodes.Name(addr)
		t.Rows = append(t.Rows, row)
	}
	slices.SortStableFunc(t.Rows, func(a, b dropRow) int { return cmp.Compare(b.Total, a.Total) })
	t.Reasons = slices.Sorted(maps.Keys(t.All.ByReason))
	return t
}

func pageFuncs() template.FuncMap {
	return template.FuncMap{
		"find":    compare.Find,
		"value":   compare.Text,
		"format":  score.Format,
		"metrics": scenario.Metrics,
		"margin": func(i stats.Interval) string {
			if i.Margin() < 1 {
				return fmt.Sprintf("%.2g", math.Round(1e4*i.Margin())/1e4)
			}
			return score.Format(scenario.Sent, i.Margin())
		},
		"share": func(part, whole int) float64 { return math.Round(10*(100*float64(part)/float64(whole))) / 10 },
		"scaled": func(format string, factor float64, value *float64) string {
			if value == nil {
				return "no data"
			}
			return fmt.Sprintf(format, factor**value)
		},
		"world":  WorldName,
		"points": func(score *float64) string { return textfmt.Points(*score) },
		"settings": func(values param.Values) string {
			var pairs []string
			for _, name := range slices.Sorted(maps.Keys(values)) {
				pairs = append(pairs, fmt.Sprintf("%s=%s", name, values[name]))
			}
			return strings.Join(pairs, ", ")
		},
	}
}
