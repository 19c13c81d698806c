package activity

import (
	"cmp"
	"context"
	"strconv"
	"time"

	"github.com/signoff/signoff/hub/internal/evaluation"
	"github.com/signoff/signoff/hub/internal/store"
)

// clockSkew is how far out of order the times in a log may be, when several hubs write it.
const clockSkew = time.Minute

// Page is part of a list. Next is the cursor for the rest, and empty only at the end.
type Page struct {
	Evaluations []Evaluation
	Next        string
	// KeptSince is set if the period starts before the oldest evaluation that a hub without an archive still has.
	KeptSince time.Time
}

// List lists a workspace's newest evaluations, however long it takes to find them. A limit of 0 means as many as the live log keeps.
func (l *Log) List(ctx context.Context, workspace string, f Filter, limit int) (found []Evaluation, err error) {
	if limit <= 0 {
		limit = l.keep
	}
	for page := (Page{}); ; {
		if page, err = l.Page(ctx, workspace, f, page.Next, limit-len(found)); err != nil {
			return nil, err
		}
		if found = append(found, page.Evaluations...); page.Next == "" || len(found) == limit {
			return found, nil
		}
	}
}

// Page lists a workspace's evaluations, newest first. It reads the live log before the archive, as calls move the same way.
func (l *Log) Page(ctx context.Context, workspace string, f Filter, cursor string, limit int) (page Page, err error) {
	before, cursorErr := store.ParseCursor(cursor)
	search, err := evaluation.NewSearch(f)
	if err = cmp.Or(cursorErr, err); err != nil {
		return Page{}, err
	}
	if err := l.archive.CheckReach(l.store); err != nil {
		return Page{}, err
	}
	space, limit := l.store.Space(workspace), max(limit, 1)
	var trimmed int64
	if l.archive == nil {
		if trimmed, page.KeptSince, err = l.trimmed(ctx, space, f.Since); err != nil {
			return Page{}, err
		}
	}
	until := time.Now().Add(store.MaxScanTime)
	for item, err := range store.Evaluations.Backward(ctx, space, before, limit+1) {
		if err != nil {
			return Page{}, err
		}
		e, readable := Decode(item)
		if item.Position <= trimmed || readable && e.Time.Add(clockSkew).Before(f.Since) {
			return page, nil
		}
		picked := readable && search.Picks(&e)
		if picked && len(page.Evaluations) == limit || item.Position%1024 == 0 && time.Now().After(until) {
			page.Next = strconv.FormatInt(item.Position+1, 10)
			return page, nil
		}
		if before = item.Position; picked {
			page.Evaluations = append(page.Evaluations, e)
		}
	}
	if l.archive == nil {
		return page, nil
	}
	older, next, err := l.archive.Calls(ctx, workspace, search, before, limit-len(page.Evaluations))
	if err != nil {
		return Page{}, err
	}
	if page.Evaluations = append(page.Evaluations, older...); next > 0 {
		page.Next = strconv.FormatInt(next, 10)
	}
	return page, nil
}

// trimmed returns the last position that a hub without an archive has given up. If that may have cost calls from since on, it says when the rest start.
func (l *Log) trimmed(ctx context.Context, space store.Space, since time.Time) (last int64, keptSince time.Time, err error) {
	span, err := store.Evaluations.Span(ctx, space)
	if err != nil {
		return 0, keptSince, err
	}
	if last = max(span.First-1, span.Last-int64(l.keep)); last == 0 {
		return 0, keptSince, nil
	}
	// A few, in case the first is damaged or is being trimmed.
	_, texts, err := span.Read(ctx, last+1, last+64)
	for _, text := range texts {
		if e, readable := Decode(store.Item{Text: text}); readable {
			if !e.Time.Before(since) {
				keptSince = e.Time
			}
			break
		}
	}
	return last, keptSince, err
}
