package store

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
)

// Tick is one call that a policy counts.
type Tick struct {
	Call string
	At   time.Time
}

// Count adds a call to a counter that must remember at least keep of them.
func (tx *Tx) Count(counter string, tick Tick, keep int) {
	tx.add("RPUSH", keyCounter+counter, millis(tick.At)+" "+tick.Call)
	// The spare room lets a call find its own place after others have joined behind it.
	tx.add("LTRIM", keyCounter+counter, strconv.Itoa(-keep-2*maxBatch), "-1")
}

// Ticks returns a counter's calls, in the order in which they were committed.
func (sp Space) Ticks(ctx context.Context, counter string) ([]Tick, error) {
	items, err := ask(ctx, sp, func(ctx context.Context, c redis.Cmdable) ([]string, error) {
		return c.LRange(ctx, sp.key(keyCounter+counter), 0, -1).Result()
	})
	ticks := make([]Tick, len(items))
	for i, item := range items {
		at, call, _ := strings.Cut(item, " ")
		ticks[i] = Tick{call, parseMillis(at)}
	}
	return ticks, err
}
