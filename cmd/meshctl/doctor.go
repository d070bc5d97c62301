package main

import (
	"fmt"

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
its clock and its free space; and test each link in both directions. It takes a few seconds and changes nothing.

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
	a.printf("\n")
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
