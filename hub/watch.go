package hub

import (
	"context"
	"sync"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/multimap"
	"github.com/signoff/signoff/hub/internal/refusal"
)

// watchers are who waits for which request. A watcher is a map entry, not a goroutine.
type watchers struct {
	mu   sync.Mutex
	byID multimap.Map[string, *watcher, struct{}]
}

type watcher struct {
	workspace string
	settled   func(*approval.Request)
}

// Watch calls settled once when r is settled, on this hub or any other. The
// request that it gets may lack Args, and is nil if the store has lost it.
// settled must not block.
func (h *Hub) Watch(r *approval.Request, settled func(*approval.Request)) (stop func()) {
	w, id := &watcher{r.Workspace, settled}, r.ID
	h.watchers.mu.Lock()
	h.watchers.byID.Put(id, w, struct{}{})
	h.watchers.mu.Unlock()
	// r was read before this watcher existed, so its decision may have slipped between.
	if !h.store.Space(r.Workspace).StillPending(id) {
		h.rereads.Add(r.Workspace, id)
	}
	return func() {
		h.watchers.mu.Lock()
		defer h.watchers.mu.Unlock()
		h.watchers.byID.Delete(id, w)
	}
}

// Wait returns a request once it is settled, or as it is when ctx ends.
func (h *Hub) Wait(ctx context.Context, who Identity, id string) (*approval.Request, error) {
	r, err := h.Request(who, id)
	if err != nil || r.Status != approval.Pending || ctx.Err() != nil {
		return r, err
	}
	settled, revoked := make(chan struct{}), make(chan struct{})
	defer h.Watch(r, func(*approval.Request) { close(settled) })()
	defer h.Hold(who, func() { close(revoked) })()
	select {
	case <-settled:
	case <-ctx.Done():
	case <-revoked:
		return nil, refusal.New(ErrUnauthorized, "the token was revoked or expired during the wait")
	}
	return h.Request(who, id)
}

func (ws *watchers) has(id string) bool {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	return ws.byID[id] != nil
}

func (ws *watchers) each(visit func(workspace, id string)) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	for id, set := range ws.byID {
		for w := range set {
			visit(w.workspace, id)
		}
	}
}

func (ws *watchers) tell(id string, r *approval.Request) {
	ws.mu.Lock()
	set := ws.byID[id]
	delete(ws.byID, id)
	ws.mu.Unlock()
	for w := range set {
		w.settled(r)
	}
}

// reread tells watchers what the store says of their requests.
func (h *Hub) reread(ctx context.Context, workspace string, ids []string) error {
	lost := make(map[string]bool, len(ids))
	watched := make([]string, 0, len(ids))
	for _, id := range ids {
		if h.watchers.has(id) {
			lost[id], watched = true, append(watched, id)
		}
	}
	records, err := h.store.Space(workspace).Requests(ctx, watched, true)
	if err != nil {
		return err
	}
	for _, r := range records {
		if delete(lost, r.ID); r.Status == approval.Pending {
			h.arm(&r.Request)
		} else {
			h.watchers.tell(r.ID, &r.Request)
		}
	}
	for id := range lost {
		h.watchers.tell(id, nil)
	}
	return nil
}
