package store

import (
	"sync"

	"github.com/signoff/signoff/hub/approval"
)

const recentSize = 2048

// recent holds the records that this process has just written and expects to
// change again, which saves reading and decoding them. A copy may be stale: it
// is only good for a write whose compare-and-set would notice.
type recent struct {
	mu sync.Mutex
	// When young is full it becomes old, and what was old is dropped.
	young, old map[string]*Record
}

// Recent returns a request as this process last wrote it, without its arguments, or nil.
// A pending one has not been settled by any wake-up that has come so far.
func (sp Space) Recent(id string) *Record {
	c := &sp.store.recent
	c.mu.Lock()
	defer c.mu.Unlock()
	if r := c.find(id); r != nil && r.Workspace == sp.name {
		return r
	}
	return nil
}

func (c *recent) find(id string) *Record {
	if r := c.young[id]; r != nil {
		return r
	}
	return c.old[id]
}

func (c *recent) keep(r *Record) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.young) >= recentSize || c.young == nil {
		c.young, c.old = make(map[string]*Record), c.young
	}
	delete(c.old, r.ID)
	c.young[r.ID] = r
}

func (c *recent) drop(id string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.young, id)
	delete(c.old, id)
}

// hear drops what a wake-up has outdated.
func (c *recent) hear(w Wake) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if w.Gap {
		c.young, c.old = nil, nil
	}
	for _, id := range w.Settled {
		if r := c.find(id); r != nil && r.Status == approval.Pending {
			delete(c.young, id)
			delete(c.old, id)
		}
	}
}

// commit runs the commit of a transaction that writes r.
func (c *recent) commit(r *Record, created bool, commit func() error) error {
	// A new request is kept before anyone can know of it, so that no wake-up about it comes too early to drop it.
	if c.drop(r.ID); created {
		c.keep(r)
	}
	err := commit()
	switch {
	case err != nil:
		c.drop(r.ID)
	case !created && r.Status == approval.Approved && r.Outcome == nil && r.Edit == nil:
		c.keep(r)
	}
	return err
}
