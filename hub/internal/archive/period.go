package archive

import (
	"context"
	"math"
	"strconv"
	"time"

	"github.com/signoff/signoff/hub/internal/store"
)

// blockSize is how many positions share a row of the table periods, which has their earliest and latest
// time. A log is only nearly in order of time, so this finds a period where an index on time could not list it in order.
const blockSize = 1024

func (tx *Tx) notePeriods(workspace string, log store.Log, table, column string, from, to int64) error {
	block := "seq / " + strconv.Itoa(blockSize)
	return tx.Exec(`INSERT INTO periods (workspace, log, block, first_ms, last_ms)
		SELECT workspace, CAST(? AS TEXT), `+block+`, min(`+column+`), max(`+column+`) FROM `+table+`
		WHERE workspace = ? AND seq BETWEEN ? AND ? GROUP BY workspace, `+block+`
		ON CONFLICT (workspace, log, block) DO UPDATE SET first_ms = `+tx.least("periods.first_ms", "excluded.first_ms")+`,
		last_ms = `+tx.greatest("periods.last_ms", "excluded.last_ms"), log.Name(), workspace, from, to)
}

// bounds returns positions between which lies all that the archive has of a period, and perhaps more.
// A zero time leaves that end open. If there is nothing, to is less than from.
func (a *Archive) bounds(ctx context.Context, workspace string, log store.Log, since, until time.Time) (from, to int64, err error) {
	first, last := periodMillis(since, until)
	var low, high *int64
	_, err = a.row(ctx, "SELECT min(block), max(block) FROM periods WHERE workspace = ? AND log = ? AND last_ms >= ? AND first_ms <= ?",
		[]any{workspace, log.Name(), first, last}, &low, &high)
	if low == nil {
		return 1, 0, err
	}
	return max(1, *low*blockSize), (*high+1)*blockSize - 1, err
}

// boundsBefore is bounds for a reader that has been through the store down to a position, or saw nothing there for 0.
func (a *Archive) boundsBefore(ctx context.Context, workspace string, log store.Log, since, until time.Time, before int64) (from, to int64, err error) {
	span, err := log.Span(ctx, a.store.Space(workspace))
	if err != nil || span.First == 1 {
		return 1, 0, err
	}
	if before == 0 || before > span.First {
		before = span.First
	}
	from, to, err = a.bounds(ctx, workspace, log, since, until)
	return from, min(to, before-1), err
}

// periodMillis returns the first and the last whole millisecond of a period.
func periodMillis(since, until time.Time) (first, last int64) {
	first, last = math.MinInt64, math.MaxInt64
	if !since.IsZero() {
		first = since.Add(time.Millisecond - 1).UnixMilli()
	}
	if !until.IsZero() {
		last = until.UnixMilli()
	}
	return first, last
}
