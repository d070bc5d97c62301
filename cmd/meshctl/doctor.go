package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/kit/doctor"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/mesh"
)

func (a *app) doctorCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "doctor [NODE...]",
		Short: "Check the kit, and name the cause and remedy of each fault",
		Long: `Check that every node answers, is who the inventory says, and has joined the right cell; measure
its clock and its free space; and show the quality of each link in both directions.
It takes a few seconds and changes nothing.

The exit status is 3 if a finding is fatal, which means that "run" would refuse to start.`,
		Args: wants("[NODE...]"),
		RunE: func(command *cobra.Command, args []string) error {
			ctx := command.Context()
			return a.withLab(ctx, launch.Visitor, func(lab *launch.Lab) error {
				nodes, err := awaitNamed(ctx, lab, lab.Roster(), args)
				if err != nil {
					return err
				}
				report := doctor.Full(ctx, lab, nodes)
				if err := ctx.Err(); err != nil {
					return err
				}
				if !a.json {
					a.printDoctorReport(report)
				} else if err := printJSON(a, report); err != nil {
					return err
				}
				if !report.Ready {
					return exitLab
				}
				return nil
			})
		},
	}
}

func (a *app) printDoctorReport(report doctor.Report) {
	nodes := table{{"NODE", "VIA", "VERSION", "CLOCK", "FREE", "BREAKS BY", "RADIO", "HEARS"}}
	for _, n := range report.Nodes {
		nodes.add(doctorRow(n)...)
	}
	a.printTable(nodes)
	a.printf("\n%s", linkTable(report.Links))
	for _, f := range report.Findings {
		a.printf("%s: %v\n", f.Severity, f)
	}
	switch kit := fmt.Sprintf("The %s kit", report.World); {
	case !report.Ready:
		a.printf("\n%s is not ready.\n", kit)
	case len(report.Findings) > 0:
		a.printf("\n%s can run, with %s.\n", kit, textfmt.Count(len(report.Findings), "warning"))
	default:
		a.printf("%s is ready.\n", kit)
	}
}

func doctorRow(n doctor.Node) []string {
	row := []string{string(n.Name), n.Link, n.Version, "", "", string(n.Detector), "", ""}
	if n.ClockBoundMS != nil {
		row[3] = fmt.Sprintf("±%.1f ms", *n.ClockBoundMS)
	}
	if n.FreeBytes != nil {
		row[4] = fmt.Sprintf("%d MiB", *n.FreeBytes>>20)
	}
	if n.Radio != nil {
		row[6] = n.Radio.Interface
		if cell := n.Radio.Cell; cell.Channel != 0 {
			row[6] += fmt.Sprintf(" %s ch %d", cell.Mode, cell.Channel)
		}
	}
	var heard []mesh.Name
	for _, neighbour := range n.Hears {
		heard = append(heard, neighbour.Node)
	}
	if row[7] = textfmt.List(heard); n.Hears != nil && len(heard) == 0 {
		row[7] = "nobody"
	}
	for i, cell := range row {
		if cell == "" {
			row[i] = "-"
		}
	}
	return row
}

// linkTable lists the worst links first, and of a large kit only so many.
func linkTable(links []doctor.Link) string {
	const mostRows = 15 // all the links of six nodes
	if len(links) == 0 {
		return ""
	}
	// Distant pairs come last, or in a wide kit they would hide all else.
	rank := func(l doctor.Link) mesh.Chance {
		if l.Distant {
			return 2
		}
		return l.Quality()
	}
	links = slices.SortedStableFunc(slices.Values(links), func(a, b doctor.Link) int { return cmp.Compare(rank(a), rank(b)) })
	rows := table{{"LINK", "QUALITY", "BROADCASTS HEARD", "UNICASTS ARRIVED", "RSSI, dBm", ""}}
	for _, l := range links[:min(len(links), mostRows)] {
		bothWays := func(cell func(doctor.Direction) string) string { return cell(l.Forward) + ", " + cell(l.Reverse) }
		rows.add(fmt.Sprintf("%s to %s", l.Forward.From, l.Forward.To),
			bothWays(func(d doctor.Direction) string { return doctor.Percent(d.Quality) }),
			bothWays(func(d doctor.Direction) string { return d.Broadcasts.String() }),
			bothWays(func(d doctor.Direction) string { return d.Unicasts.String() }),
			bothWays(rssiCell), verdictCell(l))
	}
	text := textfmt.Columns(rows)
	if rest := links[len(rows)-1:]; len(rest) > 0 {
		text += fmt.Sprintf("and %s, each better or a distant pair, which --json lists\n", textfmt.Count(len(rest), "more link"))
	}
	return text + "Figures are there, then back. Quality is the share of a unicast's transmissions that cross, before retries.\n\n"
}

func rssiCell(d doctor.Direction) string {
	if !d.Signal.Known() {
		return "-"
	}
	return fmt.Sprintf("%.0f", float32(d.Signal))
}

func verdictCell(l doctor.Link) string {
	switch {
	case l.Distant:
		return "distant, with a way round"
	case l.Weak():
		return "weak"
	default:
		return ""
	}
}
