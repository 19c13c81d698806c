// Package history lists requests across both tiers and, where there is no archive, drops the
// settled ones that have outlived the retention period. A page is bounded in bytes and in
// time, and nothing is dropped that is pending or can still be claimed.
package history

import (
	"context"
	"time"

	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/store"
)

// History is the requests of all workspaces, for reading.
type History struct {
	store     *store.Store
	archive   *archive.Archive // nil without one
	retention time.Duration
	onOverdue func(workspace, id string)
}

// New returns the history in a store and its archive, which keeps settled requests for so long.
// onOverdue hears of a request that a list found pending past its deadline, and must not block.
func New(s *store.Store, a *archive.Archive, retention time.Duration, onOverdue func(workspace, id string)) *History {
	return &History{s, a, retention, onOverdue}
}

// Start starts pruning.
func (h *History) Start(run *background.Runner) {
	run.Every(store.PruneEvery(h.retention), h.store.InEachWorkspace(h.prune))
}

func (h *History) prune(ctx context.Context, workspace string) error {
	space := h.store.Space(workspace)
	// The minute is for a hub whose clock is behind this one's.
	err := space.PruneClaimable(ctx, store.Now().Add(-time.Minute))
	for more, before := h.archive == nil, store.Now().Add(-h.retention); more && err == nil; {
		more, err = space.PruneHistory(ctx, before)
	}
	return err
}
