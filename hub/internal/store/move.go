package store

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/signoff/signoff/hub/approval"
)

// Name tells a log from the others of its workspace.
func (l Log) Name() string { return l.key }

// beginMove begins a transaction that takes requests out of the store. Only one of those commits at a time.
func (sp Space) beginMove() (*Tx, error) {
	row, err := lastMove.Get(sp, fieldMove)
	tx := sp.Begin()
	lastMove.Expect(tx, row)
	lastMove.Put(tx, fieldMove, Now())
	return tx, err
}

// Departure is some requests on their way to the archive. They leave the store with Commit.
type Departure struct {
	// Records have their arguments.
	Records []*Record
	// Places has, by id, where each stands in history. It is nil if the archive knows that already.
	Places map[string]Place
	// From and To are the positions that were read. It is empty when To < From.
	From, To int64

	tx *Tx
}

// Place is a request's position in all of history, and in that of its status.
type Place struct{ Seq, StatusSeq int64 }

// A departure is bounded, because other commits wait while its conditions are tested.
const (
	departureSize  = 256
	departureBytes = 4 << 20
)

// departure reads the requests that the oldest items of a log name, up to a position.
func (sp Space) departure(ctx context.Context, log Log, through int64) (d *Departure, items []string, err error) {
	d = &Departure{}
	if d.tx, err = sp.beginMove(); err != nil {
		return nil, nil, err
	}
	span, err := log.Span(ctx, sp)
	if err != nil {
		return nil, nil, err
	}
	if d.From, items, err = span.Read(ctx, span.First, min(span.First+departureSize-1, through)); err != nil {
		return nil, nil, err
	}
	ids := make([]string, len(items))
	for i, item := range items {
		ids[i] = ParseSettlement(item).ID
	}
	records, err := sp.LiveRequests(ctx, ids, true)
	if err != nil {
		return nil, nil, err
	}
	if n := Fitting(records, departureBytes); n < len(records) {
		items, records = items[:max(1, slices.Index(ids, records[n].ID))], records[:n]
	}
	seen := make(map[string]bool, len(records))
	records = slices.DeleteFunc(records, func(r *Record) bool {
		repeated := seen[r.ID]
		seen[r.ID] = true
		return repeated || !slices.Contains(ids[:len(items)], r.ID)
	})
	if d.To = d.From + int64(len(items)) - 1; len(items) > 0 {
		span.Expect(d.tx, d.From, items)
		span.Trim(d.tx, int64(len(items)))
	}
	d.Records, err = sp.WithArgs(ctx, records)
	return d, items, err
}

// DepartSettled reads the oldest of history, up to a position.
func (sp Space) DepartSettled(ctx context.Context, through int64) (*Departure, error) {
	d, items, err := sp.departure(ctx, History(""), through)
	if err != nil || len(items) == 0 {
		return d, err
	}
	spans, counts := make(map[approval.Status]*Span), make(map[approval.Status]int64)
	d.Places = make(map[string]Place, len(items))
	for i, item := range items {
		settled := ParseSettlement(item)
		if spans[settled.Status] == nil {
			if spans[settled.Status], err = History(settled.Status).Span(ctx, sp); err != nil {
				return nil, err
			}
		}
		d.Places[settled.ID] = Place{d.From + int64(i), spans[settled.Status].First + counts[settled.Status]}
		counts[settled.Status]++
	}
	for status, span := range spans {
		span.Trim(d.tx, counts[status])
	}
	// The places are right only if no other hub has trimmed between these reads.
	if again, err := History("").Span(ctx, sp); err != nil {
		return nil, err
	} else if again.First != d.From {
		return nil, ErrConflict
	}
	return d, nil
}

// DepartRevised reads requests that the archive has, but which stayed in the store or came back to it.
func (sp Space) DepartRevised(ctx context.Context, through int64) (*Departure, error) {
	d, _, err := sp.departure(ctx, Revised, through)
	return d, err
}

// Commit drops the requests from the store, once the archive has them. It fails with ErrConflict if one has
// changed. An approval stays until it has lapsed, and a claim until its outcome comes, but neither longer than grace after.
func (d *Departure) Commit(grace time.Duration) error {
	tx, now := d.tx, time.Now()
	var keys []CallKey
	var calls []ref
	for _, r := range d.Records {
		calls = append(calls, ref{keyCalls, callField(r.Requester, r.CallID)})
		if r.CallID != "" && d.Places != nil {
			keys = append(keys, KeyOfCall(r.Requester, r.CallID))
		}
	}
	owners, err := tx.space.get(calls, false)
	if err != nil {
		return err
	}
	for i, r := range d.Records {
		tx.expect(ref{keyRequests, r.ID}, r.stamp)
		if until := r.inUseUntil().Add(grace); until.After(now) {
			tx.hold(r, until)
			continue
		}
		tx.unset(ref{keyRequests, r.ID})
		tx.add("HDEL", keyArgs, r.ID)
		if owners[i] == r.ID { // After retention the call id may stand for a newer request.
			tx.unset(calls[i])
		}
		if r.Archived {
			tx.add("ZREM", keyHeld, r.ID)
		}
		tx.countFor(countBytes, r.Requester, -r.weight())
	}
	if err := tx.editBuckets(keys, withFingerprints); err != nil {
		return err
	}
	return tx.Commit()
}

func (r *Record) inUseUntil() time.Time {
	switch {
	case r.Claimable(r.DecidedAt):
		return r.LapsesAt()
	case r.Outcome == nil:
		return r.ClaimedAt
	}
	return time.Time{}
}

func (tx *Tx) hold(r *Record, until time.Time) {
	tx.add("ZADD", keyHeld, millis(until), r.ID)
	if !r.Archived {
		tx.replace(r, &Record{Request: r.Request, ArgsSize: r.ArgsSize, Archived: true})
	}
}

// replace rewrites a record without its indexes.
func (tx *Tx) replace(read, next *Record) {
	value := stamped(next)
	next.size = len(value)
	tx.set(ref{keyRequests, read.ID}, value)
	tx.countFor(countBytes, read.Requester, next.weight()-read.weight())
}

// ReleaseHeld lets those requests leave the store that have been held for long enough.
func (sp Space) ReleaseHeld(ctx context.Context) error {
	due, err := sp.dueBy(ctx, keyHeld, time.Now(), 200_000)
	for ids := range slices.Chunk(slices.Collect(maps.Keys(due)), 500) {
		tx := sp.Begin()
		tx.add("ZREM", keyHeld, ids...)
		tx.add("RPUSH", Revised.key, ids...)
		if err := tx.Commit(); err != nil {
			return err
		}
	}
	return err
}
