package archive

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/store"
)

// rest is the time between rounds. A round moves what the round before it saw, so
// most requests have their outcome by then, and live readers rarely need the archive.
const rest = time.Second

// Start starts moving, measuring the backlog, and pruning. It is safe on nil.
func (a *Archive) Start(run *background.Runner) {
	if a == nil {
		return
	}
	run.Work(a.unmoved, rest, func(ctx context.Context, workspace string, _ []string) error { return a.round(ctx, workspace) })
	run.Work(a.unmeasured, rest/4, func(ctx context.Context, workspace string, _ []string) error { return a.measure(ctx, workspace) })
	// This also finds what a hub left behind that was killed.
	run.Every(store.PruneEvery(a.config.Retention), a.store.InEachWorkspace(func(ctx context.Context, workspace string) error {
		defer a.unmoved.Add(workspace, "")
		return errors.Join(a.store.Space(workspace).ReleaseHeld(ctx), a.prune(ctx, workspace, store.Now().Add(-a.config.Retention)))
	}))
}

// Wake has this hub move what it has written. It is safe on nil.
func (a *Archive) Wake(w store.Wake) {
	if a != nil && w.Own && (w.Journal || w.Evaluations) {
		a.unmoved.Add(w.Workspace, "")
		a.unmeasured.Add(w.Workspace, "")
	}
}

func (a *Archive) round(ctx context.Context, workspace string) error {
	ends, waiting, err := a.ends(ctx, workspace)
	if err != nil {
		return err
	}
	a.noteBacklog(workspace, waiting)
	ripe := a.ripe[workspace]
	if delete(a.ripe, workspace); waiting == 0 {
		return nil
	}
	a.ripe[workspace] = ends
	a.unmoved.Add(workspace, "")
	if ripe == nil {
		return nil
	}
	err = a.move(ctx, workspace, func(log store.Log) int64 { return ripe[log] })
	a.noteHealth(err)
	return err
}

func (a *Archive) noteHealth(err error) {
	if was := a.failing.Swap(err != nil); was && err == nil {
		a.config.Log.Info("the archive is taking history again")
	}
}

// Move moves all that can move, at once. It is safe on nil.
func (a *Archive) Move(ctx context.Context) error {
	if a == nil {
		return nil
	}
	return a.store.InEachWorkspace(func(ctx context.Context, workspace string) error {
		if err := a.store.Space(workspace).ReleaseHeld(ctx); err != nil {
			return err
		}
		return errors.Join(a.move(ctx, workspace, func(store.Log) int64 { return math.MaxInt64 }), a.measure(ctx, workspace))
	})(ctx)
}

// move takes a step in each log in turn, until each has come to its position or to its end.
func (a *Archive) move(ctx context.Context, workspace string, through func(store.Log) int64) error {
	// An emptied Redis would start again at position 1, and push out all that the archive has.
	if err := a.CheckStore(a.store); err != nil {
		return err
	}
	space := a.store.Space(workspace)
	steps := []func() (bool, error){
		func() (bool, error) {
			return a.moveRequests(ctx, workspace, space.DepartSettled, through(store.History("")))
		},
		func() (bool, error) {
			return a.moveRequests(ctx, workspace, space.DepartRevised, through(store.Revised))
		},
	}
	for _, k := range kinds {
		steps = append(steps, func() (bool, error) { return a.moveItems(ctx, workspace, k, through(k.log)) })
	}
	var failure error
	for conflicts := 0; len(steps) > 0; steps = steps[1:] {
		// A conflict means that a request has changed, or that another hub is at the same work.
		switch moved, err := steps[0](); {
		case errors.Is(err, store.ErrConflict):
			if conflicts++; conflicts <= 8 {
				steps = append(steps, steps[0])
			}
		case errors.Is(err, store.ErrUnavailable) || ctx.Err() != nil:
			return err
		case err != nil: // Damage in one log does not hold up the others.
			failure = err
		case moved: // After an outage this takes long, and calls need not wait for all of it.
			a.noteHealth(failure)
			a.unmeasured.Add(workspace, "")
			steps = append(steps, steps[0])
		}
	}
	return failure
}
