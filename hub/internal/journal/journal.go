// Package journal keeps each workspace's record of who did what. An entry is part
// of the write that it describes, and is then sealed into a hash chain, so that
// any later change to it shows. Trimming keeps the chain verifiable.
package journal

import (
	"context"
	"time"

	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/store"
)

// Journal reads, seals and trims the journals of all workspaces.
type Journal struct {
	store     *store.Store
	archive   *archive.Archive // nil without one
	retention time.Duration
	// unsealed are the workspaces to seal, and unwritten the entries that AppendSoon could not store.
	unsealed, unwritten *background.Worklist
}

// New returns the journals in a store and its archive, which keep entries for so long.
func New(s *store.Store, a *archive.Archive, retention time.Duration) *Journal {
	return &Journal{s, a, retention, background.NewWorklist(), background.NewWorklist()}
}

// Start starts sealing and trimming.
func (j *Journal) Start(run *background.Runner) {
	run.Work(j.unsealed, 250*time.Millisecond, func(ctx context.Context, workspace string, _ []string) error { return j.Seal(ctx, workspace) })
	run.Work(j.unwritten, 0, j.write)
	run.Every(store.PruneEvery(j.retention), j.store.InEachWorkspace(func(ctx context.Context, workspace string) error {
		// A hub that was killed may have left a tail, and only sealed entries are trimmed.
		if err := j.Seal(ctx, workspace); err != nil || j.archive != nil {
			return err
		}
		return j.Trim(ctx, workspace, store.Now().Add(-j.retention))
	}))
}

// AppendSoon journals something that happened outside the store. If that is down, the entry is written when it is back.
func (j *Journal) AppendSoon(workspace string, by Actor, e Entry) {
	if text := encode(workspace, by, e); j.write(context.Background(), workspace, []string{text}) != nil {
		j.unwritten.Add(workspace, text)
	}
}

func (j *Journal) write(_ context.Context, workspace string, entries []string) error {
	tx := j.store.Space(workspace).Begin()
	for _, text := range entries {
		store.Journal.Append(tx, text)
	}
	return tx.Commit()
}

// Wake has this hub seal what it has written.
func (j *Journal) Wake(w store.Wake) {
	if w.Own && w.Journal {
		j.unsealed.Add(w.Workspace, "")
	}
}

// Close leaves no unsealed tail behind a hub that stops in good order.
func (j *Journal) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	for workspace := range j.unsealed.Take() {
		if j.Seal(ctx, workspace) != nil {
			return
		}
	}
}
