// Package feed follows a workspace's journal and evaluations as they grow. A
// reader gets them in order, or is told that it has missed some.
package feed

import (
	"context"
	"strings"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/activity"
	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/store"
)

// A feed reads so much at once, and gives up on catching up from further behind than maxLag.
const (
	feedStep = 500
	maxLag   = 20_000
)

// Feed follows a workspace's journal and evaluations. It holds only two
// positions, so a reader that stalls costs nothing. It is for one goroutine.
type Feed struct {
	space            store.Space
	archive          *archive.Archive
	news             chan struct{}
	stop             func()
	entry, evaluated int64
}

// Change is a journal entry and, if it is about a request that is still kept, that request as it is now.
type Change struct {
	Entry   journal.Entry
	Request *approval.Request
}

// Feeds wakes the feeds of one hub. Its zero value is ready to use.
type Feeds struct {
	// Archive has what a reader that is behind no longer finds in the store.
	Archive *archive.Archive
	signals background.Signals
}

// Start has feeds look again from time to time, in case a wake-up was lost.
func (all *Feeds) Start(run *background.Runner) {
	run.Every(background.RereadEvery, func(context.Context) error { all.signals.RaiseAll(); return nil })
}

// Wake tells feeds that there may be news.
func (all *Feeds) Wake(w store.Wake) {
	if w.Gap {
		all.signals.RaiseAll()
	} else if w.Journal || w.Evaluations {
		all.signals.Raise(w.Workspace)
	}
}

// Follow starts a feed after the journal entry at a position, or from now on if that is negative.
func (all *Feeds) Follow(ctx context.Context, space store.Space, after int64) (*Feed, error) {
	entries, err := store.Journal.Span(ctx, space)
	if err != nil {
		return nil, err
	}
	evaluations, err := store.Evaluations.Span(ctx, space)
	if err != nil {
		return nil, err
	}
	f := &Feed{space: space, archive: all.Archive, entry: after, evaluated: evaluations.Last}
	if after < 0 {
		f.entry = entries.Last
	}
	f.news, f.stop = all.signals.Listen(space.Name())
	background.Nudge(f.news)
	return f, nil
}

// News is ready when there may be something to read.
func (f *Feed) News() <-chan struct{} { return f.news }

// Position returns that of the last journal entry read.
func (f *Feed) Position() int64 { return f.entry }

// Close ends the feed.
func (f *Feed) Close() { f.stop() }

// next reads the items after *position. With skipped, some are gone or too many, and it has jumped to the end.
func (f *Feed) next(ctx context.Context, log store.Log, position *int64) (items []store.Item, skipped bool, err error) {
	span, err := log.Span(ctx, f.space)
	if err != nil {
		return nil, false, err
	}
	if *position == span.Last {
		return nil, false, nil
	}
	if *position < span.Last && span.Last-*position <= maxLag {
		items, err = f.archive.Items(ctx, f.space, log, *position+1, *position+feedStep)
		// With the archive down, a reader that is behind goes on from the end, as it would without one.
		if err != nil && *position+1 >= span.First {
			return nil, false, err
		}
	}
	if len(items) == 0 || items[0].Position != *position+1 || items[len(items)-1].Position != *position+int64(len(items)) {
		*position = span.Last
		return nil, true, nil
	}
	if *position += int64(len(items)); *position < span.Last {
		background.Nudge(f.news)
	}
	return items, false, nil
}

// Entries returns the next journal entries. With skipped, the reader has missed some and should list again.
func (f *Feed) Entries(ctx context.Context) (entries []journal.Entry, skipped bool, err error) {
	items, skipped, err := f.next(ctx, store.Journal, &f.entry)
	for _, item := range items {
		if e, readable := journal.Decode(item); readable {
			entries = append(entries, e)
		}
	}
	return entries, skipped, err
}

// Changes is Entries with each entry's request.
func (f *Feed) Changes(ctx context.Context) (changes []Change, skipped bool, err error) {
	entries, skipped, err := f.Entries(ctx)
	if err != nil {
		return nil, false, err
	}
	ids := make([]string, len(entries))
	for i, e := range entries {
		ids[i] = requestID(e)
	}
	requests, stop, err := f.space.LoadWithin(ctx, ids, store.MaxLoadBytes/2)
	if err != nil {
		return nil, false, err
	}
	for _, e := range entries {
		if stop != "" && requestID(e) == stop {
			f.entry = e.Seq - 1
			background.Nudge(f.news)
			break
		}
		changes = append(changes, Change{e, requests[requestID(e)]})
	}
	return changes, skipped, nil
}

func requestID(e journal.Entry) string {
	if strings.HasPrefix(e.Type, "approval.") {
		return e.Payload.ApprovalID
	}
	return ""
}

// Evaluations returns the next evaluations.
func (f *Feed) Evaluations(ctx context.Context) (evaluations []activity.Evaluation, err error) {
	items, _, err := f.next(ctx, store.Evaluations, &f.evaluated)
	for _, item := range items {
		if e, readable := activity.Decode(item); readable {
			evaluations = append(evaluations, e)
		}
	}
	return evaluations, err
}
