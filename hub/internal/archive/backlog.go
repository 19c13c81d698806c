package archive

import (
	"context"

	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
)

// ends returns where each log ends, and how many things wait in all of them.
func (a *Archive) ends(ctx context.Context, workspace string) (ends map[store.Log]int64, waiting int64, err error) {
	logs := []store.Log{store.History(""), store.Revised}
	for _, k := range kinds {
		logs = append(logs, k.log)
	}
	ends = make(map[store.Log]int64, len(logs))
	for _, log := range logs {
		span, err := log.Span(ctx, a.store.Space(workspace))
		if err != nil {
			return nil, 0, err
		}
		ends[log] = span.Last
		if waiting += span.Last - span.First + 1; log == store.Journal && span.Last >= span.First {
			waiting-- // The newest entry stays, to carry the head.
		}
	}
	return ends, waiting, nil
}

// backlog is how many things wait in a workspace, and the fewest that this hub has seen waiting.
type backlog struct{ waiting, least int64 }

func (a *Archive) noteBacklog(workspace string, waiting int64) {
	next := backlog{waiting, waiting}
	if before, ok := a.backlogs.Load(workspace); ok {
		next.least = min(waiting, before.(backlog).least)
	}
	a.backlogs.Store(workspace, next)
}

func (a *Archive) measure(ctx context.Context, workspace string) error {
	_, waiting, err := a.ends(ctx, workspace)
	if err == nil {
		a.noteBacklog(workspace, waiting)
	}
	return err
}

// Backlog counts the requests, journal entries and calls that wait in the store, in all
// workspaces. up is false while this hub's last try to move some has failed.
func (a *Archive) Backlog(ctx context.Context) (waiting int64, up bool, err error) {
	err = a.store.InEachWorkspace(func(ctx context.Context, workspace string) error {
		_, n, err := a.ends(ctx, workspace)
		waiting += n
		return err
	})(ctx)
	return waiting, !a.failing.Load(), err
}

// CheckRoom refuses a new call while the backlog is at its bound: the call could not be
// recorded without dropping another, or using up the store's memory. It is safe on nil.
func (a *Archive) CheckRoom(workspace string) error {
	if a == nil {
		return nil
	}
	noted, _ := a.backlogs.Load(workspace)
	b, _ := noted.(backlog)
	// What a store held before it had an archive does not count, as long as it is moving.
	if a.failing.Load() {
		b.least = 0
	}
	if b.waiting > 0 && b.waiting-b.least >= a.config.Backlog {
		return refusal.New(refusal.ErrFull, "the archive is down or behind, and %d records wait for it (--max-backlog); "+
			"new calls are refused until it has caught up, or the limit is raised", b.waiting)
	}
	return nil
}
