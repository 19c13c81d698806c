package hub

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
)

// A page stops early at these bounds, and its cursor says where.
const (
	maxPageBytes = 16 << 20
	maxScanTime  = 2 * time.Second
)

// Filter picks requests. An empty field picks all.
type Filter struct {
	// Agent is a name or a DID.
	Agent, Tool, RunID, IDSuffix string
	// Text is looked for, in any letter case, in the id, tool, agent, arguments, reason and the names of all who decided.
	Text string
}

// Page is part of a list. Next is the cursor for the rest, and empty only at the end.
type Page struct {
	Requests []*approval.Request
	Next     string
}

// Pending lists pending requests, oldest first.
func (h *Hub) Pending(ctx context.Context, who Identity, f Filter, cursor string, limit int) (Page, error) {
	if err := who.Check(MayAudit); err != nil {
		return Page{}, err
	}
	// One read of the index costs the embedded store the same for one id as for all.
	most := limit + 1
	if f != (Filter{}) {
		most = 0
	}
	ids, err := h.store.Space(who.Workspace).PendingIDs(ctx, cursor, most)
	if err != nil {
		return Page{}, err
	}
	p := h.newPager(ctx, who, f, limit, h.stillPending)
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

func (h *Hub) stillPending(r *approval.Request) bool {
	if r.Overdue(now()) {
		h.expiries.add(r.Workspace, r.ID)
		return false
	}
	return r.Status == approval.Pending
}

// PendingCount returns how many requests are pending in who's workspace.
func (h *Hub) PendingCount(who Identity) (int, error) {
	if err := who.Check(MayAudit); err != nil {
		return 0, err
	}
	return h.store.Space(who.Workspace).PendingCount()
}

// History lists settled requests of one status, or of all for "", the most recently settled first.
func (h *Hub) History(ctx context.Context, who Identity, status approval.Status, f Filter, cursor string, limit int) (Page, error) {
	before, err := parseCursor(cursor)
	if err := cmp.Or(who.Check(MayAudit), err); err != nil {
		return Page{}, err
	}
	p := h.newPager(ctx, who, f, limit, nil)
	for item, err := range store.History(status).Backward(ctx, p.space, before, limit+1) {
		if err != nil {
			return Page{}, err
		}
		if !p.offer(store.ParseSettlement(item.Text).ID, strconv.FormatInt(item.Position, 10)) {
			break
		}
	}
	return p.finish()
}

func parseCursor(cursor string) (int64, error) {
	position, err := strconv.ParseInt(cmp.Or(cursor, "0"), 10, 64)
	if err != nil || position < 0 {
		return 0, refuse(ErrInvalid, "the cursor %.80q did not come from this list", cursor)
	}
	return position, nil
}

// Newest lists requests of one status, or of all for "", the most recently made first.
func (h *Hub) Newest(ctx context.Context, who Identity, status approval.Status, limit int) ([]*approval.Request, error) {
	if err := who.Check(MayAudit); err != nil {
		return nil, err
	}
	p := h.newPager(ctx, who, Filter{}, limit, nil)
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
		// History is in order of settling. Nothing that was settled before the oldest candidate was made can be newer than it.
		var oldest time.Time
		for item, err := range store.History(status).Backward(ctx, p.space, 0, 2*limit) {
			if err != nil {
				return nil, err
			}
			settled := store.ParseSettlement(item.Text)
			if settled.At.Before(oldest) {
				break
			}
			if ids = append(ids, settled.ID); len(ids) > 2*limit {
				newest()
				oldest = madeAt(ids[len(ids)-1])
			}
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

// madeAt reads the time in a request's id. It is zero for anything else.
func madeAt(id string) time.Time {
	digits, _ := strings.CutPrefix(id, "tap_")
	ms, err := strconv.ParseInt(digits[:min(12, len(digits))], 16, 64)
	if err != nil {
		return time.Time{}
	}
	return time.UnixMilli(ms)
}

// allPending returns every pending request that keep picks, without arguments.
func (h *Hub) allPending(ctx context.Context, workspace string, keep func(*approval.Request) bool) ([]*store.Record, error) {
	space := h.store.Space(workspace)
	ids, err := space.PendingIDs(ctx, "", 0)
	if err != nil {
		return nil, err
	}
	return loadPicked(ctx, space, ids, func(r *approval.Request) bool { return r.Status == approval.Pending && keep(r) })
}

// loadPicked returns those of ids that pick picks, without arguments.
func loadPicked(ctx context.Context, space store.Space, ids []string, pick func(*approval.Request) bool) ([]*store.Record, error) {
	var kept []*store.Record
	for chunk := range slices.Chunk(ids, 1000) {
		records, err := space.Requests(ctx, chunk, false)
		if err != nil {
			return nil, err
		}
		kept = append(kept, slices.DeleteFunc(records, func(r *store.Record) bool { return !pick(&r.Request) })...)
	}
	return kept, nil
}
