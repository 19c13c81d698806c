package history

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
)

// A cursor is a position in the store's list of that status. After archiveCursor it is one in all of history, and in the archive.
const archiveCursor = "a"

// clockSkew is how far out of order the times in history may be, when several hubs write it.
const clockSkew = time.Minute

// Settled lists settled requests of one status, or of all for "", the most recently settled first.
func (h *History) Settled(ctx context.Context, workspace string, status approval.Status, f Filter, cursor string, limit int) (Page, error) {
	position, archived := strings.CutPrefix(cursor, archiveCursor)
	before, err := store.ParseCursor(position)
	if err != nil || archived && (before == 0 || h.archive == nil) {
		return Page{}, refusal.New(refusal.ErrInvalid, "the cursor %.80q did not come from this list", cursor)
	}
	if !f.Until.IsZero() && f.Until.Before(f.Since) {
		return Page{}, refusal.New(refusal.ErrInvalid, "until is before since, so no request can match")
	}
	if err := h.archive.CheckReach(h.store); err != nil {
		return Page{}, err
	}
	p := h.newPager(ctx, workspace, f, limit, nil)
	if !archived {
		var more bool
		if before, more = p.offerLive(status, before); !more || h.archive == nil || before == 1 {
			return p.finish()
		}
		if page, err := p.finish(); err != nil || page.Next != "" {
			return page, err
		}
	}
	picked := archive.RequestFilter{
		Status: status, Agent: f.Agent, Tool: f.Tool, RunID: f.RunID, IDSuffix: f.IDSuffix, Words: p.words, Since: f.Since, Until: f.Until, Before: before,
	}
	if !archived && status != "" {
		picked.Before, picked.BeforeInStatus = 0, before
	}
	p.sifted = true
	live, seen := p.page, p.seen
	err = h.archive.EachRequest(ctx, workspace, picked, limit+1, func(id string, position int64) bool {
		cursor := strconv.FormatInt(position, 10)
		if status != "" {
			cursor = archiveCursor + cursor
		}
		if id == "" {
			return p.pass(cursor)
		}
		return p.offer(id, cursor)
	})
	if err == nil {
		return p.finish()
	}
	if live.Next = seen; len(live.Requests) > 0 {
		return live, nil // The newest can be read while the archive is down. The next page says what is wrong.
	}
	return Page{}, err
}

// offerLive offers what the store has before a position. It returns how far down it got, and whether the page wants more.
func (p *pager) offerLive(status approval.Status, before int64) (reached int64, more bool) {
	for item, err := range store.History(status).Backward(p.ctx, p.space, before, p.limit+1) {
		if err != nil {
			p.err = err
			return 0, false
		}
		before = item.Position
		switch settled, f := store.ParseSettlement(item.Text), p.filter; {
		case settled.At.Add(clockSkew).Before(f.Since):
			return before, false
		// A request that expired while no hub ran was decided long before it was settled.
		case !f.Until.IsZero() && settled.At.Add(-clockSkew).After(f.Until) && settled.Status != approval.Expired:
		case !p.offer(settled.ID, strconv.FormatInt(item.Position, 10)):
			return before, false
		}
	}
	return before, true
}
