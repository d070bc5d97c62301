package experiment

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/kit/controller"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/nodehost"
)

// largeMemory is worth a warning on any machine, since a run is often opened on another than it was made on.
const largeMemory = 2 << 30

// Forecast is what an experiment will take, and what of that may not fit.
type Forecast struct {
	// Footprint is the first run's. The others differ only in their draws.
	Footprint
	Warnings []string `json:"-"`
}

// Forecast holds the experiment to this machine's memory and disk, with so many runs at once: 0 for one on each core.
func (e *Experiment) Forecast(jobs int) Forecast {
	f, runs := Forecast{Footprint: FootprintOf(e.Scenarios[0])}, len(e.Scenarios)
	f.Warnings = f.machineWarnings(runs, min(cmp.Or(jobs, runtime.GOMAXPROCS(0)), runs), availableMemory(), roomFor(e.RunsDir))
	return f
}

// Large reports whether the footprint is worth telling unasked.
func (f Footprint) Large() bool { return f.Memory >= 100<<20 || f.Journals >= 50<<20 }

func (f Footprint) String() string {
	largest := f.byJournalSize()[0]
	return fmt.Sprintf("about %d packets, %s of memory to score them, and %s of journals, of which %s on %s",
		f.Packets, size(f.Memory), size(f.Journals), size(f.Journal[largest]), largest)
}

func (f Footprint) byJournalSize() []mesh.Name {
	return slices.SortedFunc(maps.Keys(f.Journal), func(a, b mesh.Name) int {
		return cmp.Or(cmp.Compare(f.Journal[b], f.Journal[a]), cmp.Compare(a, b))
	})
}

// machineWarnings takes memory and room that are negative to be unknown.
func (f Footprint) machineWarnings(runs, atOnce int, memory, room int64) (warnings []string) {
	remedy := "shorten the plan or lower its rates"
	if atOnce > 1 {
		remedy = fmt.Sprintf("that is for %d runs at once, so lower --jobs", atOnce)
	}
	switch needed := memoryAtRest + (f.Memory-memoryAtRest)*int64(atOnce); {
	case memory >= 0 && needed > memory:
		warnings = append(warnings, fmt.Sprintf("scoring needs about %s of memory, and this machine has %s free; %s", size(needed), size(memory), remedy))
	case needed > largeMemory:
		warnings = append(warnings, fmt.Sprintf("scoring needs about %s of memory, which not every machine has; %s", size(needed), remedy))
	}
	if needed := f.Journals * int64(runs); room >= 0 && needed > room {
		warnings = append(warnings, fmt.Sprintf("the journals need about %s, and the disk for runs has %s free; make room, or name another folder with --runs", size(needed), size(room)))
	}
	return warnings
}

// LimitWarnings say which nodes of a kit could not keep their journals of a run that ends at end.
// A node without facts, or whose agent does not tell its limit, is taken to have the default.
func (f Footprint) LimitWarnings(end mesh.Time, facts map[mesh.Name]health.Facts) (warnings []string) {
	const shown = 3
	var others []mesh.Name
	for _, name := range f.byJournalSize() {
		told, asked := facts[name]
		room, remedy := cmp.Or(told.JournalLimit, nodehost.DefaultJournalLimit), "raise journal_limit in its meshagent.yaml"
		what := "its journal_limit of " + size(room)
		switch {
		case asked && told.Room >= 0 && told.Room < room:
			room, what, remedy = told.Room, fmt.Sprintf("the %s that its disk has free", size(told.Room)), "make room there"
		case asked && told.JournalLimit == 0:
			what = fmt.Sprintf("the default journal_limit of %s (its agent does not tell its own)", size(room))
		case !asked:
			what = fmt.Sprintf("a kit's default journal_limit of %s", size(room))
		}
		if needed := f.Journal[name]; needed > room && len(warnings) == shown {
			others = append(others, name)
		} else if needed > room {
			full := time.Duration(float64(end) * float64(room) / float64(needed)).Round(time.Second)
			warnings = append(warnings, fmt.Sprintf("the journal of %s needs about %s, and would reach %s after about %v; shorten the plan, lower its rates, or %s",
				name, size(needed), what, full, remedy))
		}
	}
	if others != nil {
		warnings = append(warnings, "there is too little room for the journal on "+textfmt.List(others)+" too")
	}
	return warnings
}

// KitWarnings asks the nodes of a scenario how much they can keep, and returns LimitWarnings.
func KitWarnings(ctx context.Context, c *controller.Controller, s *scenario.Scenario) []string {
	const timeout = 3 * time.Second
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	var (
		mu     sync.Mutex
		asking sync.WaitGroup
		facts  = map[mesh.Name]health.Facts{}
	)
	for _, n := range s.Nodes {
		if !c.Client.Peer(n.Name).Present() { // a virtual kit may have yet to start it
			continue
		}
		asking.Go(func() {
			if told, err := control.Call(ctx, c.Client, n.Name, health.Examine, control.None{}); err == nil {
				mu.Lock()
				defer mu.Unlock()
				facts[n.Name] = told
			}
		})
	}
	asking.Wait()
	return FootprintOf(s).LimitWarnings(s.End, facts)
}

// availableMemory is what Linux says a new program can have, within its control group's limit, or -1.
func availableMemory() int64 {
	info, _ := os.ReadFile("/proc/meminfo")
	_, rest, _ := strings.Cut(string(info), "MemAvailable:")
	var kibibytes, limit int64
	if _, err := fmt.Sscan(rest, &kibibytes); err != nil {
		return -1
	}
	text, _ := os.ReadFile("/sys/fs/cgroup/memory.max")
	if _, err := fmt.Sscan(string(text), &limit); err == nil {
		return min(kibibytes<<10, limit)
	}
	return kibibytes << 10
}

// roomFor is the free space where a folder is or would be made, or -1.
func roomFor(dir string) int64 {
	for dir = filepath.Clean(dir); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(dir); err == nil {
			break
		}
	}
	return health.Room(dir)
}

func size(bytes int64) string {
	switch {
	case bytes >= 1<<30:
		return fmt.Sprintf("%.1f GiB", float64(bytes)/(1<<30))
	case bytes >= 10<<20:
		return fmt.Sprintf("%.0f MiB", float64(bytes)/(1<<20))
	case bytes >= 1<<20:
		return fmt.Sprintf("%.1f MiB", float64(bytes)/(1<<20))
	default:
		return fmt.Sprintf("%d KiB", bytes>>10)
	}
}
