package journal

import (
	"context"
	"errors"
	"time"

	"github.com/signoff/signoff/hub/internal/store"
)

// Trim drops the sealed entries from before a time.
func (j *Journal) Trim(ctx context.Context, workspace string, before time.Time) (err error) {
	for more := true; more && err == nil; {
		more, err = trimSome(ctx, j.store.Space(workspace), before)
	}
	return err
}

// trimSome keeps the hash of the last entry that it drops, so that the chain
// still verifies. It always leaves one entry, to carry the head.
func trimSome(ctx context.Context, space store.Space, before time.Time) (more bool, err error) {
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
		if e, _ := Decode(store.Item{Text: text}); !e.Time.Before(before) {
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
