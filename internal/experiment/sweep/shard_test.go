package sweep

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/meshctl/meshctl/internal/core/routing"
)

func TestShardsShareEveryPointEvenly(t *testing.T) {
	grid := Grid{Protocols: []routing.Name{"a", "b"}, Axes: []Axis{{"k", []string{"1", "2", "3"}}}, Seeds: Seeds{{1, 10}}}
	for count := 1; count <= 70; count++ {
		seen := map[string]int{}
		for index := 1; index <= count; index++ {
			cells, ofPoint := grid.cells(Shard{index, count}), map[string]int{}
			for _, cell := range cells {
				seen[cell.String()]++
				ofPoint[cell.Point.String()]++
			}
			uneven := func(p Point) bool { return ofPoint[p.String()] < 10/count || ofPoint[p.String()] > 10/count+1 }
			if len(cells) < 60/count || len(cells) > 60/count+1 || slices.ContainsFunc(grid.points(), uneven) {
				t.Errorf("shard %d/%d has %v", index, count, ofPoint)
			}
		}
		for _, cell := range grid.cells(Shard{}) {
			if seen[cell.String()] != 1 {
				t.Errorf("%d of %d shards take %v", seen[cell.String()], count, cell)
			}
		}
	}
}

func TestShardsAddUpToTheWhole(t *testing.T) {
	want, _ := run(t, request(t))
	for _, shared := range []bool{true, false} {
		r := request(t)
		var dirs []string
		var shards errgroup.Group
		for index := range 5 {
			if r.Shard = (Shard{index + 1, 5}); !shared {
				r.RunsDir = t.TempDir()
			}
			s := must(Prepare(t.Context(), r))(t)
			dirs = append(dirs, r.RunsDir)
			shards.Go(func() error { return s.Run(t.Context(), func(Progress) {}) })
		}
		if err := shards.Wait(); err != nil {
			t.Fatal(err)
		}
		expectSame(t, must(Merge(dirs))(t), want)
	}
}

func TestAMergeNamesWhatIsMissing(t *testing.T) {
	r := request(t)
	r.Shard = Shard{1, 2}
	if report, simulated := run(t, r); simulated != 6 || !report.Complete {
		t.Errorf("the shard simulated %d cells, and lacks %v", simulated, report.Missing)
	}
	var gaps []string
	merged := must(Merge([]string{r.RunsDir}))(t)
	for _, gap := range merged.Missing {
		gaps = append(gaps, fmt.Sprintf("%v: %v", gap.Point, gap.Seeds))
	}
	const want = "aodv speed=20: seed 2; aomdv speed=20: seeds 1, 3; aodv speed=60: seed 2; aomdv speed=60: seeds 1, 3"
	if got := strings.Join(gaps, "; "); got != want || merged.Complete || merged.MissingCells() != 6 {
		t.Errorf("missing: %s\nwant:    %s", got, want)
	}
	r.Shard = Shard{}
	if report, simulated := run(t, r); simulated != 6 || !report.Complete {
		t.Errorf("the whole sweep then simulated %d cells, and lacks %v", simulated, report.Missing)
	}
}

func TestAMergeJoinsWorkSplitBySeed(t *testing.T) {
	early, late := request(t), request(t)
	early.Seeds, late.FirstSeed = 2, 2
	run(t, early)
	run(t, late)
	whole := request(t)
	whole.Seeds = 4
	want, _ := run(t, whole)
	expectSame(t, must(Merge([]string{late.RunsDir, early.RunsDir}))(t), want)
}

func TestFlagsAreReadStrictly(t *testing.T) {
	for text, want := range map[string]string{"0/4": "counted from 1; use 1/4 to 4/4", "5/4": "no shard 5/4", "2": "write I/N", "1/0": "write I/N", "a/b": "write I/N"} {
		_, err := ParseShard(text)
		expectFault(t, err, want)
	}
	for text, want := range map[string]string{"speed": "lacks", "=1": "lacks", "speed=1,,2": "lacks", "speed=1, 1": "twice", "protocol=aodv": "--protocol aodv", "seed=1": "--seeds"} {
		_, err := ParseAxis(text)
		expectFault(t, err, want)
	}
	if got := fmt.Sprint(must(ParseAxis(" Speed = 5, 10"))(t), must(ParseShard("3/4"))(t)); got != "{speed [5 10]} 3/4" {
		t.Errorf("read %s", got)
	}
}
