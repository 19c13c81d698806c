package hub

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/store"
)

// timers hold the deadlines and escalations that are near. Every hub arms them,
// and the compare-and-set lets one write the move.
type timers struct {
	mu   sync.Mutex
	byID map[string]timer
}

type timer struct {
	*time.Timer
	due time.Time
}

// horizon is how far ahead timers are armed. The store is searched three times
// as often. The embedded store has no other hub's requests to find, and pays for
// each search in proportion to its whole queue.
func (h *Hub) horizon() time.Duration {
	if h.store.Embedded() {
		return 3 * time.Hour
	}
	return 3 * background.RereadEvery
}

func (h *Hub) arm(r *approval.Request) {
	if r.Status == approval.Pending {
		h.armAt(r.Workspace, r.ID, r.NextDue())
	}
}

func (h *Hub) armAt(workspace, id string, deadline time.Time) {
	left := time.Until(deadline)
	if left > h.horizon() {
		return
	}
	t := &h.timers
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.byID == nil {
		t.byID = make(map[string]timer)
	}
	if armed, found := t.byID[id]; found && !deadline.Before(armed.due) {
		return
	} else if found {
		armed.Stop()
	}
	t.byID[id] = timer{time.AfterFunc(left, func() {
		t.stop(id)
		h.expiries.Add(workspace, id)
	}), deadline}
}

func (t *timers) stop(id string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if timer, found := t.byID[id]; found {
		timer.Stop()
		delete(t.byID, id)
	}
}

func (t *timers) stopAll() {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, timer := range t.byID {
		timer.Stop()
	}
	t.byID = nil
}

func (h *Hub) armDeadlines(ctx context.Context, workspace string) error {
	deadlines, err := h.store.Space(workspace).Deadlines(ctx, store.Now().Add(h.horizon()))
	for id, deadline := range deadlines {
		h.armAt(workspace, id, deadline)
	}
	return err
}

func (h *Hub) expire(_ context.Context, workspace string, ids []string) error {
	return background.InParallel(ids, func(id string) error {
		r, err := h.change(access.System(workspace), id, false, func(*step) error { return nil })
		if err == nil {
			h.arm(r) // It is still pending after an escalation, or if the wall clock was set back.
		}
		if errors.Is(err, ErrNotFound) {
			return nil
		}
		return err
	})
}
