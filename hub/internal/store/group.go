package store

import (
	"errors"
	"sync"
)

// groups turns concurrent operations on a workspace into few round trips: while
// one group is under way the next gathers. Nothing waits for a timer.
type groups[T any] struct {
	// run finishes at least one of jobs and returns the others, or fails them all with an error.
	run func(workspace string, jobs []*job[T]) ([]*job[T], error)

	mu sync.Mutex
	// queues has an entry, perhaps an empty one, for each workspace with a group under way.
	queues map[string][]*job[T]
}

type job[T any] struct {
	item T
	done chan error
}

func (g *groups[T]) do(workspace string, item T) error {
	j := &job[T]{item, make(chan error, 1)}
	g.mu.Lock()
	queue, busy := g.queues[workspace]
	g.queues[workspace] = append(queue, j)
	g.mu.Unlock()
	// A lone caller does its own work, which saves it two hand-overs between goroutines.
	if !busy && g.step(workspace) {
		go func() {
			for more := true; more; {
				more = g.step(workspace)
			}
		}()
	}
	return <-j.done
}

// step runs one group and reports whether more is queued.
func (g *groups[T]) step(workspace string) bool {
	g.mu.Lock()
	jobs := g.queues[workspace]
	g.queues[workspace] = nil
	g.mu.Unlock()

	rest, err := g.run(workspace, jobs)

	g.mu.Lock()
	defer g.mu.Unlock()
	if err != nil {
		// Those that queued behind a dead store fail now, or each would wait out two timeouts.
		if rest = jobs; errors.Is(err, ErrUnavailable) {
			rest, g.queues[workspace] = append(rest, g.queues[workspace]...), nil
		}
		for _, j := range rest {
			j.done <- err
		}
		rest = nil
	}
	if rest = append(rest, g.queues[workspace]...); len(rest) == 0 {
		delete(g.queues, workspace)
		return false
	}
	g.queues[workspace] = rest
	return true
}
