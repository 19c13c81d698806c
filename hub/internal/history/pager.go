package history

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
)

// pager fills one page from ids that are offered in order, reading them in groups.
type pager struct {
	ctx    context.Context
	space  store.Space
	filter Filter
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
	f.Text = strings.ToLower(f.Text)
	return &pager{
		ctx: ctx, space: h.store.Space(workspace), filter: f, keep: keep, limit: limit,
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
	if len(p.ids) == 500 || p.filter == (Filter{}) && len(p.ids) >= p.limit-len(p.page.Requests) {
		p.read()
	}
	return p.err == nil && p.page.Next == ""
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
			if !p.mentions(&r.Request) {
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
	f := p.filter
	return (p.keep == nil || p.keep(r)) && (f.Agent == "" || f.Agent == r.Agent || f.Agent == r.AgentDID) &&
		(f.Tool == "" || f.Tool == r.Tool) && (f.RunID == "" || f.RunID == r.RunID)
}

func (p *pager) mentions(r *approval.Request) bool {
	if p.filter.Text == "" {
		return true
	}
	// Arguments are searched as JSON, so the text is also tried as JSON would spell it.
	quoted, _ := jsontext.AppendQuote(nil, p.filter.Text)
	texts := append([]string{r.ID, r.Tool, r.Agent, r.Reason, r.DecidedBy, r.WithdrawnBy, r.WithdrawReason, r.RunID, plainJSON(r.Args)}, r.ApprovedBy...)
	if r.Edit != nil {
		texts = append(texts, plainJSON(r.Edit.Args))
	}
	return slices.ContainsFunc(texts, func(text string) bool {
		text = strings.ToLower(text)
		return strings.Contains(text, p.filter.Text) || strings.Contains(text, string(quoted[1:len(quoted)-1]))
	})
}

// plainJSON spells out needless escapes, so that none can hide a word from a search.
func plainJSON(text []byte) string {
	plain, _ := jsontext.AppendFormat(nil, text)
	return string(plain)
}
