// Package counter counts events for the hub's metrics.
package counter

import (
	"maps"
	"sync"
)

// ByWord is keyed by words of ours, never by an agent's, so it stays small.
type ByWord struct {
	mu     sync.Mutex
	counts map[string]int64
}

// Add counts a word once.
func (c *ByWord) Add(word string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.counts == nil {
		c.counts = make(map[string]int64)
	}
	c.counts[word]++
}

// Read returns a copy of the counts.
func (c *ByWord) Read() map[string]int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return maps.Clone(c.counts)
}
