package sweep

import (
	"gonum.org/v1/gonum/stat"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/score"
	"github.com/meshctl/meshctl/internal/results/stats"
)

// Report is a sweep summed up. Its JSON is a format.
type Report struct {
	Format int          `json:"format"`
	World  record.World `json:"world"`
	Dir    string       `json:"dir,omitzero"`
	Origin
	Grid
	Shard    Shard    `json:"shard,omitzero"`
	Complete bool     `json:"complete"`
	Missing  []Gap    `json:"missing"`
	Rows     []Row    `json:"rows"`
	Results  []Result `json:"cells"`

	// Warnings are about the stored files.
	Warnings []string `json:"-"`
}

// Gap is the cells of one point that have no result.
type Gap struct {
	Point
	Seeds Seeds `json:"seeds"`
}

// Row is one point's means over its seeds. An interval needs two seeds that have the figure.
type Row struct {
	Point
	N         int             `json:"n"`
	Metrics   score.Metrics   `json:"metrics"`
	Counts    Counts          `json:"counts"`
	Intervals score.Intervals `json:"intervals"`
	// Baseline is the first protocol at the same values or, with one protocol, the first values.
	Baseline *Point `json:"baseline,omitempty"`
	// Differences are this point less its baseline, paired seed by seed.
	Differences score.Intervals `json:"differences,omitempty"`

	results []Result
}

// MissingCells returns how many cells have no result.
func (r *Report) MissingCells() (n int) {
	for _, gap := range r.Missing {
		n += int(gap.Seeds.count())
	}
	return n
}

// Mean returns the row's mean of a metric or a count, if it has data.
func (r Row) Mean(figure scenario.Metric) (mean float64, ok bool) {
	if r.N == 0 {
		return 0, false
	}
	return Result{Metrics: r.Metrics, Counts: r.Counts}.figure(figure)
}

func (g *resultSet) report(grid Grid, shard Shard) *Report {
	r := &Report{Format: Format, World: record.Sim, Origin: g.origin, Grid: grid, Shard: shard,
		Missing: []Gap{}, Results: []Result{}, Warnings: g.warnings}
	found, lacking := map[string][]Result{}, map[string]Seeds{}
	for _, cell := range grid.cells(shard) {
		point := cell.Point.String()
		if result, ok := g.results[cell.String()]; ok {
			found[point], r.Results = append(found[point], result), append(r.Results, result)
		} else {
			lacking[point] = lacking[point].followedBy(SeedRange{cell.Seed, cell.Seed})
		}
	}
	figures := Figures()
	for i, point := range grid.points() {
		if seeds := lacking[point.String()]; seeds != nil {
			r.Missing = append(r.Missing, Gap{point, seeds})
		}
		row := summarise(point, found[point.String()], figures)
		if base := grid.baseline(i); base != i {
			row.compare(r.Rows[base], figures)
		}
		r.Rows = append(r.Rows, row)
	}
	r.Complete = len(r.Missing) == 0
	return r
}

// baseline returns the place of the point that the one at i is compared with.
func (g Grid) baseline(i int) int {
	if len(g.Protocols) == 1 {
		return 0
	}
	return i - i%len(g.Protocols)
}

func summarise(point Point, results []Result, figures []scenario.Metric) Row {
	row := Row{Point: point, N: len(results), Metrics: score.Metrics{}, Counts: Counts{}, Intervals: score.Intervals{}, results: results}
	for _, figure := range figures {
		samples := row.samples(figure)
		switch {
		case len(samples) == 0:
		case isCount(figure):
			row.Counts[figure] = stat.Mean(samples, nil)
		default:
			row.Metrics[figure] = stat.Mean(samples, nil)
		}
		if interval, ok := stats.Estimate(samples); ok {
			row.Intervals[figure] = interval
		}
	}
	return row
}

func (r Row) samples(figure scenario.Metric) (samples []float64) {
	for _, result := range r.results {
		if value, ok := result.figure(figure); ok {
			samples = append(samples, value)
		}
	}
	return samples
}

func (r *Row) compare(base Row, figures []scenario.Metric) {
	r.Baseline, r.Differences = &base.Point, score.Intervals{}
	partners := map[mesh.Seed]Result{}
	for _, result := range base.results {
		partners[result.Seed] = result
	}
	for _, figure := range figures {
		var differences []float64
		for _, result := range r.results {
			partner, paired := partners[result.Seed]
			ours, weHave := result.figure(figure)
			if theirs, theyHave := partner.figure(figure); paired && weHave && theyHave {
				differences = append(differences, ours-theirs)
			}
		}
		if interval, ok := stats.Estimate(differences); ok {
			r.Differences[figure] = interval
		}
	}
}
