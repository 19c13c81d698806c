package archive

import (
	"maps"
	"slices"
	"time"

	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/internal/tally"
)

// The table hourly_counts always sums up exactly the calls and the requests with a position
// that the archive has: whatever adds or removes those changes it in the same transaction.

const (
	hourMillis  = 3_600_000
	hourColumns = `hour_ms, dimension, name, rule_name, allowed, asked, denied, prompts,
		approvals, rejections, expiries, cancellations, granted, wait_ms, max_wait_ms, waits`
)

func startOfHour(ms int64) int64 { return max(ms, 0) / hourMillis * hourMillis }

type hourKey struct {
	hour int64
	tally.Key
}

// hours is rows of hourly_counts, or changes to them.
type hours tally.Table[hourKey]

func (h hours) add(at time.Time, key tally.Key, t *tally.Tally) {
	key.Name, key.RuleName = label(key.Name), label(key.RuleName)
	tally.Table[hourKey](h).Add(hourKey{startOfHour(at.UnixMilli()), key}, t)
}

// eachHour reads rows of hourColumns.
func eachHour(visit func(hourKey, *tally.Tally)) eachRow {
	var at hourKey
	var t tally.Tally
	var waits string
	dest := []any{&at.hour, &at.By, &at.Name, &at.RuleName}
	for _, sum := range t.Sums() {
		dest = append(dest, sum)
	}
	dest = append(dest, &t.MaxWaitMs, &waits)
	return func(scan func(...any) error) (err error) {
		if err = scan(dest...); err == nil {
			t.Waits, err = tally.ParseHistogram(waits)
		}
		if err == nil {
			visit(at, &t)
		}
		return err
	}
}

// rollUp applies changes to hourly_counts, by adding or by removing them.
func (tx *Tx) rollUp(workspace string, changes hours, apply func(t, change *tally.Tally)) error {
	if len(changes) == 0 {
		return nil
	}
	touched, stored := make(map[int64]bool), make(tally.Table[hourKey])
	for at := range changes {
		touched[at.hour], stored[at] = true, new(tally.Tally)
	}
	if err := tx.Query("SELECT "+hourColumns+" FROM hourly_counts WHERE workspace = ? AND hour_ms IN "+numbers(slices.Collect(maps.Keys(touched))),
		[]any{workspace}, eachHour(stored.Add)); err != nil {
		return err
	}
	var rows [][]any
	for at, change := range changes {
		t, row := stored[at], []any{workspace, at.hour, at.By, at.Name, at.RuleName}
		if apply(t, change); t.Empty() {
			if err := tx.Exec("DELETE FROM hourly_counts WHERE workspace = ? AND hour_ms = ? AND dimension = ? AND name = ? AND rule_name = ?", row...); err != nil {
				return err
			}
			continue
		}
		for _, sum := range t.Sums() {
			row = append(row, *sum)
		}
		rows = append(rows, append(row, t.MaxWaitMs, t.Waits.String()))
	}
	return tx.Insert("hourly_counts", "workspace, "+hourColumns, rows, replacing("workspace, hour_ms, dimension, name, rule_name", hourColumns))
}

// rollUpRequests adds the requests at some positions to hourly_counts once they are there, or removes them before they go.
func (tx *Tx) rollUpRequests(workspace string, from, to int64, apply func(t, change *tally.Tally)) error {
	changes := make(hours)
	if err := tx.countRequests(tx.Query, between(workspace, from, to), changes.add); err != nil {
		return err
	}
	return tx.rollUp(workspace, changes, apply)
}

func (tx *Tx) includeRequests(workspace string, from, to int64) error {
	return tx.rollUpRequests(workspace, from, to, (*tally.Tally).Add)
}

func (tx *Tx) excludeRequests(workspace string, from, to int64) error {
	return tx.rollUpRequests(workspace, from, to, (*tally.Tally).Remove)
}

// excludeReplaced removes what a departure is about to overwrite: the requests in its places, and its own where they had others.
func (tx *Tx) excludeReplaced(workspace string, d *store.Departure, have map[string]filed) error {
	for _, f := range have {
		if seq := f.place.Seq; seq > 0 && (seq < d.From || seq > d.To) {
			if err := tx.excludeRequests(workspace, seq, seq); err != nil {
				return err
			}
		}
	}
	return tx.excludeRequests(workspace, d.From, d.To)
}
