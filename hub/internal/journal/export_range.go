package journal

import (
	"context"
	"errors"
	"time"

	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/internal/store"
)

var errTrimmed = errors.New("the journal was trimmed during the export; try again")

// readSealed returns an element for each position from one to another, from both tiers. One whose entry has been removed has position 0.
func (j *Journal) readSealed(ctx context.Context, space store.Space, from, to int64) ([]archive.Sealed, error) {
	entries, err := store.Journal.Span(ctx, space)
	if err != nil {
		return nil, err
	}
	seals, err := store.Seals.Span(ctx, space)
	if err != nil {
		return nil, err
	}
	first, texts, err := entries.Read(ctx, from, to)
	if err != nil {
		return nil, err
	}
	firstHash, hashes, err := seals.Read(ctx, from, to)
	if err != nil {
		return nil, err
	}
	sealed := make([]archive.Sealed, to-from+1)
	for i, text := range texts {
		sealed[first-from+int64(i)].Item = store.Item{Position: first + int64(i), Text: text}
	}
	for i, hash := range hashes {
		sealed[firstHash-from+int64(i)].Hash = hash
	}
	live := max(first, firstHash)
	if live == from {
		return sealed, nil
	}
	if j.archive == nil {
		return nil, errTrimmed
	}
	archived, err := j.archive.Entries(ctx, space.Name(), from, min(to, live-1))
	if err != nil {
		return nil, err
	}
	if len(archived) == 0 || archived[0].Position != from {
		// Retention takes only the oldest. A hole anywhere else is for verification to report.
		if oldest, _, err := j.archive.EntriesOfPeriod(ctx, space.Name(), time.Time{}, time.Time{}, from); oldest == 0 {
			return nil, errors.Join(err, errTrimmed)
		}
	}
	for _, e := range archived {
		sealed[e.Position-from] = e
	}
	return sealed, nil
}

// hashBefore returns the hash on which an entry rests.
func (j *Journal) hashBefore(ctx context.Context, space store.Space, position int64) (string, error) {
	read, err := space.Chain()
	if err != nil || position == read.Value.Trimmed+1 {
		return read.Value.Anchor, err
	}
	if position <= read.Value.Trimmed {
		sealed, err := j.readSealed(ctx, space, position, position)
		if err != nil {
			return "", err
		}
		if sealed[0].Previous != nil {
			return *sealed[0].Previous, nil
		}
	}
	sealed, err := j.readSealed(ctx, space, position-1, position-1)
	if errors.Is(err, errTrimmed) && position <= read.Value.Trimmed {
		return "", nil // The archive's oldest entries were deleted by hand, and the export will not verify.
	} else if err != nil {
		return "", err
	}
	return sealed[0].Hash, nil
}

// period returns the first and the last sealed entry of a period, or 0 and 0. An open end takes in damaged entries too.
func (j *Journal) period(ctx context.Context, space store.Space, chain store.Chain, since, until time.Time) (first, last int64, err error) {
	if j.archive != nil && chain.Trimmed > 0 {
		if first, last, err = j.archive.EntriesOfPeriod(ctx, space.Name(), since, until, chain.Trimmed+1); err != nil {
			return 0, 0, err
		}
	}
	if first == 0 && since.IsZero() && until.IsZero() && chain.Sealed > chain.Trimmed {
		first = chain.Trimmed + 1
	}
	f, past := Filter{Since: since, Until: until}, false
	for from := chain.Trimmed + 1; from <= chain.Sealed && !past && (first == 0 || !until.IsZero()); from += 1000 {
		items, err := j.archive.Items(ctx, space, store.Journal, from, min(from+999, chain.Sealed))
		if err != nil {
			return 0, 0, err
		}
		for _, item := range items {
			e, readable := Decode(item)
			if past = !until.IsZero() && e.Time.After(until.Add(clockSkew)); readable && f.Matches(&e) {
				if last = item.Position; first == 0 {
					first = last
				}
			}
		}
	}
	if first > 0 && until.IsZero() {
		last = chain.Sealed
	}
	return first, last, nil
}
