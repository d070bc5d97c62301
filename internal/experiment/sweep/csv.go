package sweep

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/results/stats"
)

// WriteCSV writes one figure to a line. Its kind is mean, difference or seed, and a field with no data is empty.
func (r *Report) WriteCSV(out io.Writer) error {
	w := csv.NewWriter(out)
	write := func(point []string, fields ...string) {
		_ = w.Write(slices.Concat(point, fields)) // Error reports it
	}
	titles := []string{"protocol"}
	for _, axis := range r.Axes {
		titles = append(titles, string(axis.Key))
	}
	write(titles, "kind", "seed", "metric", "value", "low", "high", "n")
	figures := Figures()
	for _, row := range r.Rows {
		point := r.Labels(row.Point)
		estimate := func(kind string, figure scenario.Metric, i stats.Interval) {
			write(point, kind, "", string(figure), field(i.Mean, i.N > 0), field(i.Low, i.N > 1), field(i.High, i.N > 1), strconv.Itoa(i.N))
		}
		for _, figure := range figures {
			interval := row.Intervals[figure]
			interval.Mean, _ = row.Mean(figure)
			interval.N = len(row.samples(figure))
			estimate("mean", figure, interval)
		}
		for _, figure := range figures {
			if interval, ok := row.Differences[figure]; ok {
				estimate("difference", figure, interval)
			}
		}
		for _, result := range row.results {
			for _, figure := range figures {
				write(point, "seed", fmt.Sprint(result.Seed), string(figure), field(result.figure(figure)), "", "", "")
			}
		}
	}
	w.Flush()
	return w.Error()
}

// Labels returns a point's protocol, then its values in the order of the axes.
func (g Grid) Labels(point Point) []string {
	labels := []string{string(point.Protocol)}
	for _, axis := range g.Axes {
		labels = append(labels, point.Values[axis.Key])
	}
	return labels
}

func field(value float64, known bool) string {
	if !known {
		return ""
	}
	return strconv.FormatFloat(value, 'f', -1, 64)
}
