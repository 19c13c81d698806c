package activity

import (
	"cmp"
	"context"
	"strconv"
	"time"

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

// Page lists a workspace's evaluations, newest first.
func (l *Log) Page(ctx context.Context, workspace string, f Filter, cursor string, limit int) (page Page, err error) {
	before, cursorErr := store.ParseCursor(cursor)
	s, err := newSearch(f)
	if err = cmp.Or(cursorErr, err); err != nil {
		return Page{}, err
	}
	space, limit := l.store.Space(workspace), max(limit, 1)
	first, keptSince, err := l.oldest(ctx, space, f.Since)
	if err != nil {
		return Page{}, err
	}
	page.KeptSince = keptSince
	until := time.Now().Add(store.MaxScanTime)
	for item, err := range store.Evaluations.Backward(ctx, space, before, limit+1) {
		if err != nil {
			return Page{}, err
		}
		e, readable := Decode(item)
		if item.Position < first || readable && e.Time.Add(clockSkew).Before(f.Since) {
			break
		}
		picked := readable && s.picks(&e)
		if picked && len(page.Evaluations) == limit || item.Position%1024 == 0 && time.Now().After(until) {
			page.Next = strconv.FormatInt(item.Position+1, 10)
			break
		}
		if picked {
			page.Evaluations = append(page.Evaluations, e)
		}
	}
	return page, nil
}

// oldest returns the first position that the live log keeps, and its time if older ones, from since on, have been trimmed.
func (l *Log) oldest(ctx context.Context, space store.Space, since time.Time) (first int64, keptSince time.Time, err error) {
	span, err := store.Evaluations.Span(ctx, space)
	if err != nil {
		return 0, keptSince, err
	}
	if first = max(span.First, span.Last-int64(l.keep)+1); first == 1 {
		return first, keptSince, nil
	}
	// A few, in case the first is damaged or is being trimmed.
	_, texts, err := span.Read(ctx, first, first+63)
	for _, text := range texts {
		if e, readable := Decode(store.Item{Text: text}); readable {
			if !e.Time.Before(since) {
				keptSince = e.Time
			}
			break
		}
	}
	return first, keptSince, err
}
