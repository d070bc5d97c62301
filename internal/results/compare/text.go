package compare

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/score"
)

const (
	textWidth = 92
	// The most lines of a kind that the text shows. JSON has them all.
	shownCauses, shownFlows, shownDoubts = 5, 8, 6
)

// WriteText prints the diff for people.
func (d *Diff) WriteText(w io.Writer) error {
	var b strings.Builder
	wrap(&b, "", fmt.Sprintf("Verdict: %s. %s", d.Verdict, d.Headline()))
	writeList(&b, "No verdict, because:", d.Doubts, shownDoubts, false)
	d.writeSetup(&b)
	writeList(&b, "Causes, likeliest first:", summaries(d.Causes), shownCauses, true)
	if d.Verdict == Differs && len(d.Causes) == 0 {
		b.WriteString("\nNo link or node stands out. A healthy run now and then differs by chance: run it again.\n")
	}
	writeList(&b, "Remarks, which moved no metric out of its range:", summaries(d.Remarks), shownCauses, false)
	d.writeRuns(&b)
	d.writeMetrics(&b)
	_, err := io.WriteString(w, b.String())
	return err
}

// Headline says in a sentence or two what was compared, and how that came out.
func (d *Diff) Headline() string {
	against := "the reference (" + textfmt.Count(d.Seeds, "seed") + ")"
	switch {
	case d.Other != nil:
		against = fmt.Sprintf("%s (%s)", d.Other.ID, d.Other.World)
	case d.Plain != nil:
		against = "the calibrated reference (" + textfmt.Count(d.Seeds, "seed") + ")"
	}
	world, what := string(d.World), "run"
	if d.World == record.Sim {
		world = "simulated"
	}
	if d.Runs != nil {
		what = "series"
	}
	text := fmt.Sprintf("All %d readings of this %s %s lie within range of %s.", d.Compared, world, what, against)
	if d.Outside > 0 {
		text = fmt.Sprintf("This %s %s is out of range of %s in %d of %d readings.", world, what, against, d.Outside, d.Compared)
	}
	if d.Verdict == Inconclusive {
		text = fmt.Sprintf("This %s %s cannot be judged against %s; the readings that it has are for guidance only.", world, what, against)
	}
	if d.Parted != nil {
		text += fmt.Sprintf(" They first parted at %v.", *d.Parted)
	}
	if d.Plain != nil {
		text += fmt.Sprintf(" Without the survey the verdict is: %s.", d.Plain.Verdict)
	}
	return text
}

func summaries(causes []Cause) []string {
	texts := make([]string, len(causes))
	for i, cause := range causes {
		texts[i] = cause.Summary
	}
	return texts
}

func writeList(b *strings.Builder, title string, items []string, most int, numbered bool) {
	if len(items) == 0 {
		return
	}
	fmt.Fprintf(b, "\n%s\n", title)
	for i, item := range items[:min(len(items), most)] {
		bullet := "  - "
		if numbered {
			bullet = fmt.Sprintf("  %d. ", i+1)
		}
		wrap(b, bullet, item)
	}
	if len(items) > most {
		fmt.Fprintf(b, "  and %d more, which --json shows\n", len(items)-most)
	}
}

// wrap writes a paragraph that hangs from its bullet.
func wrap(b *strings.Builder, bullet, text string) {
	line := bullet
	for i, word := range strings.Fields(text) {
		switch {
		case i == 0:
		case len(line)+1+len(word) > textWidth:
			b.WriteString(line + "\n")
			line = strings.Repeat(" ", len(bullet))
		default:
			line += " "
		}
		line += word
	}
	b.WriteString(line + "\n")
}

func (d *Diff) writeSetup(b *strings.Builder) {
	if d.Other != nil && len(d.Setup) == 0 {
		b.WriteString("\nThe two were set up alike.\n")
	}
	var lines []string
	for _, s := range d.Setup {
		lines = append(lines, fmt.Sprintf("%s: %s here, %s in the other", s.Name, s.Run, s.Other))
	}
	writeList(b, "How the set-ups differ:", lines, 2*shownFlows, false)
}

func (d *Diff) writeRuns(b *strings.Builder) {
	if len(d.Runs) == 0 {
		return
	}
	rows := [][]string{{"run", "protocol", "verdict", "pdr", "reference", "delay_p50_ms", "reference"}}
	for i, run := range d.Runs {
		row := []string{fmt.Sprint(i + 1), string(run.Protocol), string(run.Verdict)}
		for _, name := range []scenario.Metric{scenario.PDR, scenario.DelayP50} {
			r := Find(run.Metrics, name)
			row = append(row, Text(name, r.Measured), Text(name, r.Reference))
		}
		rows = append(rows, row)
	}
	b.WriteString("\n" + textfmt.Columns(rows))
	fmt.Fprintf(b, "\nMeans over the runs of %s:", d.Protocol)
}

func (d *Diff) writeMetrics(b *strings.Builder) {
	head := []string{"metric", "measured", "reference", "range"}
	if d.Other != nil {
		head = []string{"metric", "this", "other", "range"}
	} else if d.Plain != nil {
		head = []string{"metric", "measured", "plain", "calibrated", "range"}
	}
	rows := [][]string{append(head, "")}
	add := func(indent string, m Metric, plain []Metric) {
		row := []string{indent + string(m.Name), Text(m.Name, m.Measured)}
		if d.Plain != nil {
			row = append(row, Text(m.Name, Find(plain, m.Name).Reference))
		}
		rows = append(rows, append(row, Text(m.Name, m.Reference), m.Range(), m.Mark()))
	}
	for _, m := range d.Metrics {
		add("", m, d.Plain.metrics(score.AllFlows))
	}
	flows := d.differingFlows()
	for _, flow := range flows[:min(len(flows), shownFlows)] {
		rows = append(rows, append([]string{"flow " + string(flow.Name)}, make([]string, len(head))...))
		for _, m := range flow.Metrics {
			// Delay stands beside loss, as the one is easily bought with the other.
			if m.Name == scenario.PDR || m.Name == scenario.DelayP50 || m.Differs && m.Name != scenario.Delivered && m.Name != scenario.Throughput {
				add("  ", m, d.Plain.metrics(flow.Name))
			}
		}
	}
	b.WriteString("\n" + textfmt.Columns(rows))
	if len(flows) > shownFlows {
		fmt.Fprintf(b, "and %d more flows that differ, which --json shows\n", len(flows)-shownFlows)
	}
}

// differingFlows leaves out a lone flow that only repeats the whole run.
func (d *Diff) differingFlows() []Flow {
	return slices.DeleteFunc(slices.Clone(d.Flows), func(flow Flow) bool {
		return !slices.ContainsFunc(flow.Metrics, func(m Metric) bool {
			return m.Differs && (len(d.Flows) > 1 || !Find(d.Metrics, m.Name).Differs)
		})
	})
}

// metrics returns those of one flow, or of score.AllFlows. A nil Diff has none.
func (d *Diff) metrics(flow scenario.FlowName) []Metric {
	if d == nil {
		return nil
	}
	if i := slices.IndexFunc(d.Flows, func(f Flow) bool { return f.Name == flow }); i >= 0 {
		return d.Flows[i].Metrics
	}
	if flow == score.AllFlows {
		return d.Metrics
	}
	return nil
}

// Text writes one of a reading's values for people.
func Text(metric scenario.Metric, value *float64) string {
	if value == nil {
		return score.NoData
	}
	return score.Format(metric, *value)
}

// Range writes the values that agree.
func (m Metric) Range() string {
	if m.Low == nil || m.High == nil {
		return score.NoData
	}
	return Text(m.Name, m.Low) + " to " + Text(m.Name, m.High)
}

const low, high = "LOW", "HIGH"

// Mark is a word for a reading that differs, and empty otherwise.
func (r Reading) Mark() string {
	switch {
	case !r.Differs || r.Measured == nil || r.Reference == nil:
		return ""
	case *r.Measured < *r.Reference:
		return low
	default:
		return high
	}
}
