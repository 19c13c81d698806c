package judge

import (
	"cmp"
	"slices"
	"time"

	"github.com/signoff/signoff/hub/internal/store"
)

// count adds the call to its counters before it is judged. Each call then counts
// only those committed before it, so a burst on many hubs is cut at the exact number.
func (c *Call) count() error {
	for _, counter := range c.rules.Counters(c.call) {
		if _, counted := c.ticks[counter.Name]; counted {
			continue
		}
		own := store.Tick{Call: c.key(), At: store.Now()}
		if own.Call == "" {
			own.Call = c.RequestID()
		} else if ticks, err := c.space.Ticks(c.ctx, counter.Name); err != nil {
			return err
		} else if upTo := through(ticks, own.Call); upTo != nil && own.At.Sub(upTo[len(upTo)-1].At) < resendWindow {
			c.remember(counter.Name, upTo)
			continue
		}
		tx := c.space.Begin()
		tx.Count(counter.Name, own, counter.Keep)
		if err := tx.Commit(); err != nil {
			return err
		}
		if err := c.readTicks(counter.Name, own.Call); err != nil {
			return err
		}
	}
	return nil
}

// through returns ticks up to the last one of a call, or nil if it has none.
func through(ticks []store.Tick, call string) []store.Tick {
	for i, tick := range slices.Backward(ticks) {
		if tick.Call == call {
			return ticks[:i+1]
		}
	}
	return nil
}

func (c *Call) readTicks(counter, call string) error {
	ticks, err := c.space.Ticks(c.ctx, counter)
	if upTo := through(ticks, call); upTo != nil {
		ticks = upTo
	} else if !c.at.IsZero() {
		ticks = slices.DeleteFunc(ticks, func(tick store.Tick) bool { return tick.At.After(c.at) })
	}
	if err == nil {
		c.remember(counter, ticks)
	}
	return err
}

func (c *Call) remember(counter string, ticks []store.Tick) {
	if c.ticks == nil {
		c.ticks = make(map[string][]store.Tick)
	}
	c.ticks[counter] = ticks
}

func (c *Call) reached(counter string, n int, window time.Duration) (bool, error) {
	defer c.outside()()
	if _, read := c.ticks[counter]; !read {
		if err := c.readTicks(counter, cmp.Or(c.key(), c.id)); err != nil {
			return false, err
		}
	}
	return within(c.ticks[counter], window, cmp.Or(c.at, store.Now())) >= n, nil
}

func within(ticks []store.Tick, window time.Duration, end time.Time) (n int) {
	since := end.Add(-window)
	for _, tick := range ticks {
		if tick.At.After(since) {
			n++
		}
	}
	return n
}
