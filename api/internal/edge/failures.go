package edge

import (
	"sync"
	"time"

	"github.com/gin-gonic/gin"
)

// allowance is how many failures one address may have in a minute.
type allowance int

const (
	loginFailures allowance = 10
	tokenFailures allowance = 300
)

// failures counts by address, and forgets everything each minute.
type failures struct {
	mu     sync.Mutex
	since  time.Time
	counts map[failureKey]int
}

type failureKey struct {
	address string
	allowance
}

// record counts a failure and reports whether it was within the allowance.
func (f *failures) record(c *gin.Context, a allowance) bool { return f.add(c, a, 1) <= int(a) }

func (f *failures) exhausted(c *gin.Context, a allowance) bool { return f.add(c, a, 0) >= int(a) }

func (f *failures) add(c *gin.Context, a allowance, n int) int {
	f.mu.Lock()
	defer f.mu.Unlock()
	if time.Since(f.since) > time.Minute {
		f.since, f.counts = time.Now(), make(map[failureKey]int)
	}
	key := failureKey{c.ClientIP(), a}
	if _, known := f.counts[key]; !known && len(f.counts) >= 100_000 {
		key.address = "" // Past so many addresses the rest share one count, which bounds the map.
	}
	if n > 0 {
		f.counts[key] += n
	}
	return f.counts[key]
}
