package hub

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
)

// forget removes the requests and journal entries that have outlived the retention period.
func (h *Hub) forget(ctx context.Context, workspace string) error {
	space, before := h.store.Space(workspace), now().Add(-h.config.Limits.Retention)
	// A hub that was killed may have left a tail, and only sealed entries are trimmed.
	err := cmp.Or(h.seal(ctx, workspace), space.PruneClaimable(ctx, now().Add(-clockSkew)))
	for more := true; more && err == nil; {
		more, err = space.Forget(ctx, before)
	}
	for more := true; more && err == nil; {
		more, err = trimJournal(ctx, space, before)
	}
	return err
}

// trimJournal keeps the hash of the last entry that it drops, so that the chain
// still verifies. It always leaves one entry, to carry the head.
func trimJournal(ctx context.Context, space store.Space, before time.Time) (more bool, err error) {
	const most = 1000
	read, err := space.Chain()
	if err != nil {
		return false, err
	}
	entries, err := store.Journal.Span(ctx, space)
	if err != nil {
		return false, err
	}
	chain := read.Value
	first, texts, err := entries.Read(ctx, chain.Trimmed+1, min(chain.Trimmed+most, chain.Sealed-1))
	var n int64
	for _, text := range texts {
		// A damaged entry has no time, and goes with the old ones around it.
		if e, _ := decodeEntry(store.Item{Text: text}); !e.Time.Before(before) {
			break
		}
		n++
	}
	if n == 0 || first != chain.Trimmed+1 {
		return false, err
	}
	seals, err := store.Seals.Span(ctx, space)
	if err != nil {
		return false, err
	}
	_, anchor, err := seals.Read(ctx, chain.Trimmed+n, chain.Trimmed+n)
	if len(anchor) == 0 {
		return false, err
	}
	for {
		next := read.Value
		next.Trimmed, next.Anchor = chain.Trimmed+n, anchor[0]
		tx := space.Begin()
		entries.Trim(tx, n)
		seals.Trim(tx, n)
		tx.SetChain(read, next)
		if err := tx.Commit(); !errors.Is(err, store.ErrConflict) {
			return n == most, err
		}
		// Give way to another hub that trims, but not to sealing, which on a busy hub never rests.
		if read, err = space.Chain(); err != nil || read.Value.Trimmed != chain.Trimmed || read.Value.Sealed <= next.Sealed {
			return false, err
		}
	}
}

// tidy removes the small things that have ended, none of which is in force any more.
func (h *Hub) tidy(ctx context.Context, workspace string) error {
	space, before := h.store.Space(workspace), now().Add(-h.config.Limits.Retention)
	sockets, vouched, err := readSockets(ctx, space)
	if err != nil {
		return err
	}
	tx, local, gone := space.Begin(), h.presence.in(workspace), now().Add(-24*time.Hour)
	attending := make(map[string]bool, len(sockets))
	for _, row := range sockets {
		if vouched[row.Value.Hub].Before(gone) {
			store.Sockets.Delete(tx, row.Field)
		} else {
			attending[row.Value.Name] = true
		}
	}
	_, err = tx.DropTracks(ctx, func(_ string, lastUsed time.Time) bool { return lastUsed.Before(before) })
	if err := errors.Join(err,
		dropRows(ctx, space, tx, store.Logins, func(_ string, l store.Login) bool { return l.ExpiresAt.Before(now()) }),
		dropRows(ctx, space, tx, store.Grants, func(_ string, g approval.Grant) bool { return g.Lapsed(now()) }),
		dropRows(ctx, space, tx, store.Hubs, func(_ string, until time.Time) bool { return until.Before(gone) }),
		dropRows(ctx, space, tx, store.Agents, func(name string, a store.Agent) bool {
			return a.LastSeen.Before(before) && !attending[name] && local[name].sockets == 0
		}),
	); err != nil {
		return err
	}
	if err := tx.Commit(); err != nil {
		return err
	}
	return h.dropAbandoned(ctx, workspace)
}

func dropRows[T any](ctx context.Context, space store.Space, tx *store.Tx, table store.Table[T], drop func(field string, value T) bool) error {
	rows, err := table.All(ctx, space)
	for _, row := range rows {
		if drop(row.Field, row.Value) {
			table.Expect(tx, row)
			table.Delete(tx, row.Field)
		}
	}
	return err
}
