// Command plot draws a sweep for the docs: a panel for each figure named, with the means above and
// the paired differences below. It stands apart so that meshctl need not carry fonts.
//
//	meshctl sweep PLAN --json | go run ./docs/plot pdr,delay_mean_ms > plot.svg
package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/experiment/sweep"
)

const panelWidth, panelHeight, legendHeight, gap vg.Length = 175, 135, 16, 10

func main() {
	if err := run(os.Stdin, os.Stdout, strings.Split(strings.Join(os.Args[1:], ","), ",")); err != nil {
		fmt.Fprintln(os.Stderr, "plot:", err)
		os.Exit(2)
	}
}

func run(in io.Reader, out io.Writer, figures []string) error {
	var report sweep.Report
	if err := json.NewDecoder(in).Decode(&report); err != nil {
		return fmt.Errorf("the input is not what `meshctl sweep --json` prints: %w", err)
	}
	if len(report.Protocols) < 2 || len(report.Axes) > 1 {
		return errors.New("the sweep must have several protocols and at most one --vary")
	}
	plot.DefaultFont = font.Font{Typeface: "Liberation", Variant: "Sans"}
	panels := make([][]*plot.Plot, 2)
	for _, figure := range figures {
		for i, view := range []view{means, differences} {
			p, err := view.panel(&report, scenario.Metric(figure))
			if err != nil {
				return err
			}
			panels[i] = append(panels[i], p)
		}
	}
	image := vgsvg.New(panelWidth*vg.Length(len(figures)), 2*panelHeight+legendHeight)
	canvas := draw.New(image)
	fillWhite(canvas)
	tiles := draw.Tiles{Rows: 2, Cols: len(figures), PadX: gap, PadY: gap, PadTop: legendHeight + gap, PadLeft: gap, PadRight: gap, PadBottom: gap}
	for i, row := range plot.Align(panels, tiles, canvas) {
		for j, tile := range row {
			panels[i][j].Draw(tile)
		}
	}
	drawLegend(canvas, &report)
	_, err := image.WriteTo(out)
	return err
}
