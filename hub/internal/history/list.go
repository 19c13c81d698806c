package history

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
)

// Filter picks requests. An empty field picks all.
type Filter struct {
	// Agent is a name or a DID.
	Agent, Tool, RunID, IDSuffix string
	// Text is words, or phrases in quotes. Each is looked for, in any letter case, in the id,
	// tool, agent, arguments, the agent's message, the reason and the names of all who decided.
	Text string
	// Since and Until are inclusive. They go by when a request was decided or, while it is pending, made.
	Since, Until time.Time
}

// Page is part of a list. Next is the cursor for the rest, and empty only at the end.
type Page struct {
	Requests []*approval.Request
	Next     string
}

// Pending lists pending requests, oldest first.
func (h *History) Pending(ctx context.Context, workspace string, f Filter, cursor string, limit int) (Page, error) {
	// One read of the index costs the embedded store the same for one id as for all.
	most := limit + 1
	if f != (Filter{}) {
		most = 0
	}
	ids, err := h.store.Space(workspace).PendingIDs(ctx, cursor, most)
	if err != nil {
		return Page{}, err
	}
	p := h.newPager(ctx, workspace, f, limit, h.stillPending)
	for _, id := range ids {
		if !p.offer(id, id) {
			break
		}
	}
	page, err := p.finish()
	if page.Next == "" && len(ids) == most && most > 0 {
		page.Next = ids[most-1]
	}
	return page, err
}

func (h *History) stillPending(r *approval.Request) bool {
	if r.Overdue(store.Now()) {
		h.onOverdue(r.Workspace, r.ID)
		return false
	}
	return r.Status == approval.Pending
}

// Newest lists requests of one status, or of all for "", the most recently made first.
func (h *History) Newest(ctx context.Context, workspace string, status approval.Status, limit int) ([]*approval.Request, error) {
	p := h.newPager(ctx, workspace, Filter{}, limit, nil)
	var ids []string
	if status == "" || status == approval.Pending {
		var err error
		if ids, err = p.space.NewestPendingIDs(ctx, limit); err != nil {
			return nil, err
		}
	}
	newest := func() {
		slices.SortFunc(ids, func(a, b string) int { return cmp.Compare(b, a) })
		ids = slices.Compact(ids)
		ids = ids[:min(limit, len(ids))]
	}
	if status == approval.Pending {
		p.keep = h.stillPending
	} else {
		if err := h.archive.CheckReach(h.store); err != nil {
			return nil, err
		}
		// History is in order of settling. Nothing that was settled before the oldest candidate was made can be newer than it.
		var oldest time.Time
		complete := false
		for item, err := range store.History(status).Backward(ctx, p.space, 0, 2*limit) {
			if err != nil {
				return nil, err
			}
			settled := store.ParseSettlement(item.Text)
			if complete = settled.At.Before(oldest); complete {
				break
			}
			if ids = append(ids, settled.ID); len(ids) > 2*limit {
				newest()
				oldest = store.MadeAt(ids[len(ids)-1])
			}
		}
		if h.archive != nil && !complete {
			archived, err := h.archive.NewestIDs(ctx, workspace, status, limit)
			if err != nil {
				return nil, err
			}
			ids = append(ids, archived...)
		}
	}
	newest()
	for _, id := range ids {
		if !p.offer(id, id) {
			break
		}
	}
	page, err := p.finish()
	return page.Requests, err
}
