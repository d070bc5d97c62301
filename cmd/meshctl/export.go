package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/config/imports/ns2"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/results/report"
	"github.com/meshctl/meshctl/internal/results/score"
)

type exportFormat string

const (
	asCSV     exportFormat = "csv"
	asJUnit   exportFormat = "junit"
	asNetJSON exportFormat = "netjson"
	asPcap    exportFormat = "pcap"
	asNS2     exportFormat = "ns2"
)

var exportFormats = []exportFormat{asCSV, asJUnit, asNetJSON, asPcap, asNS2}

type exportFlags struct {
	format, table string
	out           destination
}

func (a *app) exportCommand() *cobra.Command {
	var flags exportFlags
	command := &cobra.Command{
		Use:   "export RUN --format FORMAT --out PATH",
		Short: "Hand a run on as CSV, JUnit XML, NetJSON, pcap or ns-2 files",
		Long: `Hand a run on to other tools.

  csv      a row for each run and flow; with --table, for each packet or step
  junit    a test case for each expectation
  netjson  the links that were heard, as a NetworkGraph
  pcap     the routing messages of a run made with --capture
  ns2      a folder in which ns-2 runs the same scenario`,
		Example: `  meshctl export last --format csv --out metrics.csv
  meshctl export last --format pcap --out - | tshark -r -`,
		Args:              wants("RUN"),
		ValidArgsFunction: a.completeRun,
		RunE: func(_ *cobra.Command, args []string) error {
			if err := a.export(args[0], flags); err != nil {
				return err
			}
			return a.printWritten(flags.out)
		},
	}
	command.Flags().StringVar(&flags.format, "format", "", "the `FORMAT`: "+textfmt.List(exportFormats))
	command.Flags().StringVar(&flags.table, "table", "", "the `ROWS` of a csv file: "+textfmt.List(report.Tables())+" (default: metrics)")
	_ = command.MarkFlagRequired("format") // fails only for a flag that is not there
	completeFlag(command, "format", completeFrom(exportFormats))
	completeFlag(command, "table", completeFrom(report.Tables()))
	addOutFlag(command, &flags.out, "write to this `PATH`, or with - to standard output")
	return command
}

func (f exportFlags) parse() (format exportFormat, table report.Table, err error) {
	if format, err = param.ParseChoice(f.format, exportFormats); err != nil {
		return "", "", fmt.Errorf("--format %w", err)
	}
	if f.table == "" {
		return format, report.Metrics, nil
	}
	if format != asCSV {
		return "", "", errors.New("--table is only for --format csv; leave it out")
	}
	if table, err = param.ParseChoice(f.table, report.Tables()); err != nil {
		return "", "", fmt.Errorf("--table %w", err)
	}
	return format, table, nil
}

func (a *app) export(name string, flags exportFlags) error {
	format, table, err := flags.parse()
	if err != nil {
		return badInput(err)
	}
	if format == asNS2 {
		return a.exportNS2(name, flags.out)
	}
	if err := flags.out.check("--out"); err != nil {
		return err
	}
	var subject report.Subject
	if format == asCSV || format == asJUnit {
		subject, err = a.review(name)
	} else if subject.Run, err = a.findSingleRun(name); err == nil {
		err = badInput(score.CheckJournals(subject.Run))
	}
	if err != nil {
		return err
	}
	return a.deliver(flags.out, func(w io.Writer) error {
		switch format {
		case asCSV:
			return report.CSV(w, subject, table)
		case asJUnit:
			return report.JUnit(w, subject)
		case asNetJSON:
			return report.NetJSON(w, subject.Run)
		default:
			return report.Pcap(w, subject.Run)
		}
	})
}

func (a *app) exportNS2(name string, dir destination) error {
	if dir == standardOutput || dir == "" {
		return badInput(errors.New("ns-2 needs several files; name a folder for them with --out"))
	}
	if err := checkFolder("--out", string(dir)); err != nil {
		return err
	}
	run, err := a.findSingleRun(name)
	if err != nil {
		return err
	}
	notes, err := ns2.Export(run.Scenario(), string(dir))
	if err != nil {
		return badInput(err)
	}
	for _, note := range notes {
		a.notef("Note: %s", note)
	}
	a.notef("Wrote %s; in that folder, run `ns %s`", dir, ns2.DriverFile)
	return nil
}
