package store

import (
	"context"
	"errors"
	"slices"

	"github.com/signoff/signoff/hub/approval"
)

// This file brings a store that was put back from a backup up to an archive that is newer.

// SkipTo drops all that s holds, so that the next item comes after a position.
func (s *Span) SkipTo(tx *Tx, last int64) {
	trimmed.Expect(tx, s.trimmed)
	trimmed.Put(tx, s.log.key, last)
	tx.add("LTRIM", s.log.key, formatInt(s.Last-s.First+1), "-1")
}

// SkipJournal has the journal go on after an entry that only the archive has, with its hash.
func (sp Space) SkipJournal(ctx context.Context, entries *Span, last int64, hash string) error {
	chain, err := sp.Chain()
	seals, sealsErr := Seals.Span(ctx, sp)
	if err := errors.Join(err, sealsErr); err != nil {
		return err
	}
	tx := sp.Begin()
	entries.SkipTo(tx, last)
	seals.SkipTo(tx, last)
	tx.SetChain(chain, Chain{Sealed: last, Head: hash, Trimmed: last, Anchor: hash})
	return tx.Commit()
}

// SupersedeRequests replaces each request that the archive has in a later state.
func (sp Space) SupersedeRequests(ctx context.Context) error {
	var all []string
	if err := sp.scan(ctx, keyRequests, func(id, _ string) error { all = append(all, id); return nil }); err != nil {
		return err
	}
	for ids := range slices.Chunk(all, departureSize) {
		records, err := sp.LiveRequests(ctx, ids, false)
		stored, storedErr := sp.store.archive.Records(ctx, sp.name, ids)
		if err := errors.Join(err, storedErr); err != nil {
			return err
		}
		live, later := make(map[string]*Record), []string(nil)
		for _, r := range records {
			live[r.ID] = r
		}
		for _, r := range stored {
			if old := live[r.ID]; old != nil && r.Revision > old.Revision {
				later = append(later, r.ID)
			}
		}
		archived, err := sp.archivedRecords(ctx, later)
		if err != nil {
			return err
		}
		tx := sp.Begin()
		for _, r := range archived {
			tx.supersede(live[r.ID], r)
		}
		if err := tx.Commit(); err != nil {
			return err
		}
	}
	return nil
}

func (tx *Tx) supersede(old, next *Record) {
	tx.expect(ref{keyRequests, old.ID}, old.stamp)
	// One that is still in the store's history leaves with that.
	if next.Archived = old.Archived || old.Status == approval.Pending; next.Archived {
		Revised.Append(tx, old.ID)
	}
	tx.replace(old, next)
	tx.indexClaimable(&old.Request, &next.Request)
	if old.Status == approval.Pending {
		tx.endPending(old)
	}
}
