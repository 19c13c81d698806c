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

// trimSome always leaves one entry, to carry the head.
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
	if err := space.TrimJournal(ctx, entries, chain.Trimmed+n); !errors.Is(err, store.ErrConflict) {
		return n == most, err
	}
	return false, nil
}
