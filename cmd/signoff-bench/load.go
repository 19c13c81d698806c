package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// spread does jobs 0 to n-1 on so many workers, and stops at the first error.
// Each worker gets its own job function, and a function to clean up after it, from hire.
func spread(ctx context.Context, workers, n int, hire func(worker int) (do func(job int) error, done func(), err error)) error {
	if workers < 1 || n < 0 {
		return errors.New("counts must be above zero")
	}
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var next atomic.Int64
	var wg sync.WaitGroup
	for worker := range workers {
		wg.Go(func() {
			do, done, err := hire(worker)
			if err == nil {
				defer done()
			}
			for err == nil && ctx.Err() == nil {
				job := int(next.Add(1) - 1)
				if job >= n {
					return
				}
				err = do(job)
			}
			fail(err)
		})
	}
	wg.Wait()
	return context.Cause(ctx)
}

// posting hires workers that each have a connection, with the tokens in turn.
func (t *target) posting(tokens []string, do func(p *poster, worker, job int) error) func(int) (func(int) error, func(), error) {
	return func(worker int) (func(int) error, func(), error) {
		p, err := t.poster(tokens[worker%len(tokens)])
		if err != nil {
			return nil, nil, err
		}
		return func(job int) error { return do(p, worker, job) }, p.close, nil
	}
}

// perSecond times work that does n things.
func perSecond(n int, work func() error) (float64, error) {
	start := time.Now()
	err := work()
	return float64(n) / time.Since(start).Seconds(), err
}

// timings are samples of one thing.
type timings []time.Duration

func (t timings) at(percentile int) time.Duration {
	return slices.Sorted(slices.Values(t))[len(t)*percentile/100]
}

func (t timings) String() string {
	return fmt.Sprintf("median %.3f ms, 99th percentile %.3f ms", t.at(50).Seconds()*1000, t.at(99).Seconds()*1000)
}
