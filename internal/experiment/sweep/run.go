package sweep

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/meshctl/meshctl/internal/world/sim"
)

// Progress is how far a Run has come with the cells that it found pending.
type Progress struct {
	Done, Cells int
	Share       float64 // from 0 to 1; cells under way count in part
}

// Run simulates the cells that have no result yet, and keeps each as it ends. When ctx ends, only
// those under way are lost. It calls progress from one goroutine at a time.
func (s *Sweep) Run(ctx context.Context, progress func(Progress)) error {
	pending := s.pending()
	if len(pending) == 0 {
		return nil
	}
	cellWriter, err := newCellWriter(s.Dir, header{Format: Format, Origin: s.origin, Grid: s.grid, Shard: s.request.Shard})
	if err != nil {
		return cannotKeep(err)
	}
	var mu sync.Mutex
	state := Progress{Cells: len(pending)}
	err = sim.Each(ctx, len(pending), s.request.Jobs, func(ctx context.Context, i int) error {
		var counted float64
		reached := func(share float64) {
			mu.Lock()
			defer mu.Unlock()
			state.Share, counted = min(state.Share+(share-counted)/float64(state.Cells), 1), share
			progress(state)
		}
		resolved, err := s.resolve(pending[i])
		if err != nil {
			return err
		}
		result, err := measure(ctx, pending[i], resolved, reached)
		if err != nil {
			return err
		}
		if err := cellWriter.add(result); err != nil {
			return cannotKeep(err)
		}
		mu.Lock()
		s.results[result.String()] = result
		state.Done++
		mu.Unlock()
		reached(1)
		return nil
	})
	return errors.Join(err, cellWriter.close())
}

func cannotKeep(err error) error {
	return fmt.Errorf("cannot keep results: %w; fix that, or name another folder with --runs", err)
}

// Report sums up the results so far. That of a shard covers its own cells alone.
func (s *Sweep) Report() *Report {
	report := s.report(s.grid, s.request.Shard)
	report.Dir = s.Dir
	return report
}
