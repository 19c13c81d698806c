// Package background runs a hub's own work. Asking for work never blocks, work
// that fails is tried again, and none outlives its Runner.
package background

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// RereadEvery is the slow timer that catches whatever a lost wake-up would have announced.
const RereadEvery = 5 * time.Second

// Runner runs jobs until it is stopped.
type Runner struct {
	ctx  context.Context
	stop context.CancelFunc
	log  *slog.Logger
	jobs sync.WaitGroup
	// logged is when a failure was last logged, in Unix seconds.
	logged atomic.Int64
}

// NewRunner returns a runner with no jobs.
func NewRunner(log *slog.Logger) *Runner {
	ctx, stop := context.WithCancel(context.Background())
	return &Runner{ctx: ctx, stop: stop, log: log}
}

// Context ends when the runner stops.
func (r *Runner) Context() context.Context { return r.ctx }

// Stop returns once every job has ended.
func (r *Runner) Stop() {
	r.stop()
	r.jobs.Wait()
}

// Work hands list's items to do, resting between rounds. What fails is tried again.
func (r *Runner) Work(list *Worklist, rest time.Duration, do func(ctx context.Context, workspace string, items []string) error) {
	ctx := r.ctx
	r.jobs.Go(func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-list.added:
			}
			pause := rest
			for workspace, set := range list.Take() {
				var err error
				for items := range slices.Chunk(slices.Collect(maps.Keys(set)), 500) {
					if err == nil {
						err = errors.Join(ctx.Err(), do(ctx, workspace, items))
					}
					if err != nil {
						pause = 500 * time.Millisecond
						for _, item := range items {
							list.Add(workspace, item)
						}
					}
				}
				r.logFailure(err)
			}
			Sleep(ctx, pause)
		}
	})
}

// Every calls do now and then at intervals, sooner after a failure.
func (r *Runner) Every(interval time.Duration, do func(context.Context) error) {
	ctx := r.ctx
	r.jobs.Go(func() {
		for ctx.Err() == nil {
			if err := do(ctx); err != nil {
				r.logFailure(err)
				Sleep(ctx, min(interval, RereadEvery))
			} else {
				Sleep(ctx, interval)
			}
		}
	})
}

// logFailure does not log one line for each retry in an outage.
func (r *Runner) logFailure(err error) {
	if err == nil || r.ctx.Err() != nil {
		return
	}
	if last := r.logged.Load(); time.Now().Unix()-last >= 10 && r.logged.CompareAndSwap(last, time.Now().Unix()) {
		r.log.Warn("background work failed and will be tried again", "error", err)
	}
}

// Sleep returns after d, or when ctx ends.
func Sleep(ctx context.Context, d time.Duration) {
	if d <= 0 {
		return
	}
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// InParallel runs do on each item, so that their writes commit in groups, and returns the first error.
func InParallel[T any](items []T, do func(T) error) error {
	for chunk := range slices.Chunk(items, 256) {
		var wg sync.WaitGroup
		errs := make([]error, len(chunk))
		for i, item := range chunk {
			wg.Go(func() { errs[i] = do(item) })
		}
		wg.Wait()
		if i := slices.IndexFunc(errs, func(err error) bool { return err != nil }); i >= 0 {
			return errs[i]
		}
	}
	return nil
}
