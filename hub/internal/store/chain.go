package store

import (
	"context"
	"errors"
	"strconv"
)

// TrimJournal drops the sealed entries up to a position. It keeps the hash of the
// last, so that the chain still verifies. ErrConflict means that another hub was first.
func (sp Space) TrimJournal(ctx context.Context, entries *Span, through int64) error {
	seals, err := Seals.Span(ctx, sp)
	if err != nil {
		return err
	}
	at, anchor, err := seals.Read(ctx, through, through)
	if err != nil {
		return err
	}
	for sealed := int64(0); ; {
		read, err := sp.Chain()
		if err != nil {
			return err
		}
		// Give way to another hub that trims, but not to sealing, which on a busy hub never rests.
		next := read.Value
		if len(anchor) == 0 || at != through || next.Trimmed != entries.First-1 || next.Sealed <= sealed {
			return ErrConflict
		}
		tx := sp.Begin()
		entries.Trim(tx, through-next.Trimmed)
		seals.Trim(tx, through-next.Trimmed)
		next.Trimmed, next.Anchor, sealed = through, anchor[0], next.Sealed
		tx.SetChain(read, next)
		if err := tx.Commit(); !errors.Is(err, ErrConflict) {
			return err
		}
	}
}

func formatInt(n int64) string { return strconv.FormatInt(n, 10) }
