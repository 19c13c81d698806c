package hub

import (
	"context"
	"maps"
	"sync"
	"sync/atomic"
	"time"
)

type tally struct {
	verdicts, settled, deliveries counts
	// complained is when background work last logged a failure, in Unix seconds.
	complained atomic.Int64
}

// counts is keyed by words of ours, never by an agent's, so it stays small.
type counts struct {
	mu     sync.Mutex
	byWord map[string]int64
}

func (c *counts) add(word string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.byWord == nil {
		c.byWord = make(map[string]int64)
	}
	c.byWord[word]++
}

func (c *counts) read() map[string]int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return maps.Clone(c.byWord)
}

// Stats are one hub's figures since it started, across workspaces.
type Stats struct {
	// Verdicts is by action, Settled by status, and Deliveries by result.
	Verdicts, Settled, Deliveries map[string]int64
	StoreCommits, StoreFailures   int64
	// Pending counts the whole store's. It is -1 while the store is unreachable.
	Pending int
}

// Stats returns the hub's figures.
func (h *Hub) Stats(ctx context.Context) Stats {
	s := Stats{Verdicts: h.tally.verdicts.read(), Settled: h.tally.settled.read(), Deliveries: h.tally.deliveries.read()}
	if h.inEachWorkspace(func(_ context.Context, workspace string) error {
		n, err := h.store.Space(workspace).PendingCount()
		s.Pending += n
		return err
	})(ctx) != nil {
		s.Pending = -1
	}
	s.StoreCommits, s.StoreFailures = h.store.Counts()
	return s
}

// Uptime returns how long ago the hub was opened.
func (h *Hub) Uptime() time.Duration { return time.Since(h.started) }
