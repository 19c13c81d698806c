package store

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"

	"github.com/signoff/signoff/hub/approval"
)

// Refill puts what a workspace has in its archive back into a Redis that is to have none, during a migration.
// For each log, Restart comes first, then the archive's items in order, then Finish. All of it can be repeated.
type Refill struct{ from, to Space }

// NewRefill returns one for a workspace whose live part has been copied from one store to the other.
func NewRefill(from, to *Store, workspace string) Refill {
	return Refill{from.Space(workspace), to.Space(workspace)}
}

// Restart empties a log, so that its next item has the position first.
func (r Refill) Restart(ctx context.Context, log Log, first int64) error {
	span, err := log.Span(ctx, r.to)
	if err != nil {
		return err
	}
	tx := r.to.Begin()
	span.SkipTo(tx, first-1)
	return tx.Commit()
}

// Append adds items to a log.
func (r Refill) Append(log Log, items []string) error {
	tx := r.to.Begin()
	for _, item := range items {
		log.Append(tx, item)
	}
	return tx.Commit()
}

// Finish adds the items that never left the store.
func (r Refill) Finish(ctx context.Context, log Log) error {
	span, err := log.Span(ctx, r.from)
	for from := int64(0); err == nil && span.First+from <= span.Last; from += 1000 {
		var items []string
		if _, items, err = span.Read(ctx, span.First+from, span.First+from+999); err == nil {
			err = r.Append(log, items)
		}
	}
	return err
}

// AnchorJournal says on which hash the journal's first entry rests.
func (r Refill) AnchorJournal(first int64, previous string) error {
	read, err := r.to.Chain()
	if err != nil {
		return err
	}
	tx, next := r.to.Begin(), read.Value
	next.Trimmed, next.Anchor = first-1, previous
	tx.SetChain(read, next)
	return tx.Commit()
}

// AppendRequests adds requests to history, and stores those that had left.
func (r Refill) AppendRequests(ctx context.Context, ids []string) error {
	records, err := r.from.Requests(ctx, ids, false)
	for len(records) > 0 && err == nil {
		n, tx := Fitting(records, departureBytes), r.to.Begin()
		var group []*Record
		if group, err = r.from.WithArgs(ctx, records[:n]); err != nil {
			return err
		}
		for _, read := range group {
			next := &Record{Request: read.Request, ArgsSize: read.ArgsSize}
			if tx.replace(read, next); read.stamp == "" {
				tx.countFor(countBytes, read.Requester, read.weight())
				tx.add("HSET", keyArgs, read.ID, string(read.Args))
			}
			if read.CallID != "" {
				tx.set(ref{keyCalls, callField(read.Requester, read.CallID)}, read.ID)
			}
			tx.addToHistory(next, read.DecidedAt)
		}
		records, err = records[n:], tx.Commit()
	}
	return err
}

// JoinTracks makes one track record of each call's parts, given those in the archive, oldest first.
func (r Refill) JoinTracks(ctx context.Context, archived []ColdTrack) error {
	tools := make(map[string][]ColdTrack)
	for item, err := range ColdTracks.Backward(ctx, r.from, 0, 500) {
		if err != nil {
			return err
		}
		archived = append(archived, ParseColdTrack(item.Text))
	}
	for _, t := range archived {
		tools[t.Tool()] = append(tools[t.Tool()], t)
	}
	calls := make(map[string][]ColdTrack)
	for tool, all := range tools {
		parts, err := r.from.coldParts(ctx, tool, func(t ColdTrack) bool { return t.Tool() == tool }, func() ([]ColdTrack, error) { return all, nil })
		if err != nil {
			return err
		}
		for _, t := range parts {
			calls[t.Field] = append(calls[t.Field], t)
		}
	}
	for fields := range slices.Chunk(slices.Collect(maps.Keys(calls)), 500) {
		values, err := r.from.fetchEach(ctx, keyTrack, fields, false)
		if err != nil {
			return err
		}
		tx := r.to.Begin()
		for i, field := range fields {
			parts := calls[field]
			if values[i] != "" {
				parts = append(parts, ColdTrack{field, values[i]})
			}
			tx.add("HSET", keyTrack, field, joinTracks(parts))
		}
		if err := tx.Commit(); err != nil {
			return err
		}
	}
	return nil
}

// DropTraces removes what only a store with an archive needs.
func (r Refill) DropTraces(ctx context.Context) error {
	tx := r.to.Begin()
	for bucket := range buckets {
		fingerprints.Delete(tx, strconv.Itoa(bucket))
	}
	tx.add("DEL", keyHeld)
	Settings.Delete(tx, SettingArchive)
	return errors.Join(r.Restart(ctx, Revised, 1), r.Restart(ctx, ColdTracks, 1), tx.Commit())
}

// SettledStatuses each have a History of their own.
var SettledStatuses = []approval.Status{approval.Approved, approval.Rejected, approval.Expired, approval.Cancelled}
