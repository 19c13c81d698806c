package history

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/internal/words"
)

// pager fills one page from ids that are offered in order, reading them in groups.
type pager struct {
	ctx    context.Context
	space  store.Space
	filter Filter
	words  []string
	// sifted means that nearly every id on offer fits, so that it pays to read no more than the page needs.
	sifted bool
	keep   func(*approval.Request) bool // nil keeps all
	limit  int
	until  time.Time

	ids     []string
	cursors map[string]string // of ids
	page    Page
	bytes   int
	// seen is the cursor of the last id that has been dealt with.
	seen string
	err  error
}

func (h *History) newPager(ctx context.Context, workspace string, f Filter, limit int, keep func(*approval.Request) bool) *pager {
	return &pager{
		ctx: ctx, space: h.store.Space(workspace), filter: f, words: words.Split(f.Text), sifted: f == Filter{}, keep: keep, limit: limit,
		until: time.Now().Add(store.MaxScanTime), cursors: make(map[string]string),
	}
}

// offer reports whether the page wants more.
func (p *pager) offer(id, cursor string) bool {
	if !strings.HasSuffix(id, p.filter.IDSuffix) {
		return true
	}
	if p.seen != "" && len(p.ids) == 0 && (p.full() || time.Now().After(p.until)) {
		p.page.Next = p.seen
		return false
	}
	p.ids, p.cursors[id] = append(p.ids, id), cursor
	if len(p.ids) == 500 || p.sifted && len(p.ids) >= p.limit-len(p.page.Requests) {
		p.read()
	}
	return p.err == nil && p.page.Next == ""
}

// pass says that nothing is left to offer up to a cursor, and reports whether the page wants more.
func (p *pager) pass(cursor string) bool {
	if page, err := p.finish(); err != nil || page.Next != "" {
		return false
	}
	if p.seen = cursor; p.full() || time.Now().After(p.until) {
		p.page.Next = cursor
	}
	return p.page.Next == ""
}

func (p *pager) full() bool { return len(p.page.Requests) >= p.limit || p.bytes >= store.MaxLoadBytes }

func (p *pager) finish() (Page, error) {
	if len(p.ids) > 0 && p.err == nil && p.page.Next == "" {
		p.read()
	}
	return p.page, p.err
}

func (p *pager) read() {
	var records []*store.Record
	records, p.err = p.space.Requests(p.ctx, p.ids, false)
	records = slices.DeleteFunc(records, func(r *store.Record) bool { return !p.fits(&r.Request) })
	for len(records) > 0 && p.err == nil {
		var group []*store.Record
		n := store.Fitting(records, store.MaxLoadBytes/2)
		group, p.err = p.space.WithArgs(p.ctx, records[:n])
		records = records[n:]
		for _, r := range group {
			if !words.InRequest(&r.Request, p.words) {
				continue
			}
			if p.full() {
				p.page.Next = p.seen
				return
			}
			p.page.Requests, p.seen = append(p.page.Requests, &r.Request), p.cursors[r.ID]
			if p.bytes += len(r.Args); r.Edit != nil {
				p.bytes += len(r.Edit.Args)
			}
		}
	}
	p.seen, p.ids = p.cursors[p.ids[len(p.ids)-1]], p.ids[:0]
	clear(p.cursors)
}

func (p *pager) fits(r *approval.Request) bool {
	f, at := p.filter, r.DecidedAt
	if r.Status == approval.Pending {
		at = r.RequestedAt
	}
	return !at.Before(f.Since) && (f.Until.IsZero() || !at.After(f.Until)) && (p.keep == nil || p.keep(r)) && (f.Agent == "" || f.Agent == r.Agent || f.Agent == r.AgentDID) &&
		(f.Tool == "" || f.Tool == r.Tool) && (f.RunID == "" || f.RunID == r.RunID)
}
