package sim

import (
	"context"
	"runtime"

	"golang.org/x/sync/errgroup"
)

// Each calls do for every i from 0 up to count, at most jobs at a time; with no jobs, one
// for each core. Simulations share nothing, so results kept by i do not depend on jobs.
// The first error cancels the rest and is returned.
func Each(ctx context.Context, count, jobs int, do func(ctx context.Context, i int) error) error {
	if jobs <= 0 {
		jobs = runtime.GOMAXPROCS(0)
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(jobs)
	for i := range count {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return do(ctx, i)
		})
	}
	return group.Wait()
}
