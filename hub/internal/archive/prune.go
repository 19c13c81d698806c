package archive

import (
	"context"
	"time"

	"github.com/signoff/signoff/hub/internal/store"
)

// prune deletes what is from before a time. It takes only the oldest end of each log, and only what has left the store.
func (a *Archive) prune(ctx context.Context, workspace string, before time.Time) error {
	if a.unused.Load() {
		return nil
	}
	for more := true; more; {
		var err error
		if more, err = a.pruneRequests(ctx, workspace, before); err != nil {
			return err
		}
		for _, k := range kinds {
			from, to, err := a.outlived(ctx, workspace, k.log, k.table, "at_ms < ?", before.UnixMilli())
			if err == nil && to > 0 {
				more = true
				err = a.write(ctx, func(tx *Tx) error { return k.prune(tx, workspace, from, to) })
			}
			if err != nil {
				return err
			}
		}
	}
	var found int
	const old = " FROM displaced WHERE workspace = ? AND found_ms < ?"
	if some, err := a.row(ctx, "SELECT 1"+old+" LIMIT 1", []any{workspace, before.UnixMilli()}, &found); !some {
		return err
	}
	return a.write(ctx, func(tx *Tx) error { return tx.Exec("DELETE"+old, workspace, before.UnixMilli()) })
}

// outlived returns the first run of a table's rows for which a condition holds. to is 0 if there is none.
func (a *Archive) outlived(ctx context.Context, workspace string, log store.Log, table, condition string, args ...any) (from, to int64, err error) {
	span, err := log.Span(ctx, a.store.Space(workspace))
	if err != nil {
		return 0, 0, err
	}
	run := true
	err = a.Query(ctx, "SELECT seq, "+condition+" FROM "+table+" WHERE workspace = ? AND seq < ? ORDER BY seq LIMIT ?",
		append(args, workspace, span.First, batchSize), func(scan func(...any) error) error {
			var seq int64
			var old bool
			err := scan(&seq, &old)
			if run = run && old; run {
				if to = seq; from == 0 {
					from = seq
				}
			}
			return err
		})
	return from, to, err
}

func (k *kind) prune(tx *Tx, workspace string, from, to int64) error {
	if err := k.delete(tx, workspace, from, to); err != nil {
		return err
	}
	return tx.prunePeriods(workspace, k.log, to)
}

func (k *kind) delete(tx *Tx, workspace string, from, to int64) error {
	if k.forget != nil {
		if err := k.forget(tx, workspace, from, to); err != nil {
			return err
		}
	}
	return tx.Exec("DELETE FROM "+k.table+" WHERE workspace = ? AND seq BETWEEN ? AND ?", workspace, from, to)
}

func (tx *Tx) prunePeriods(workspace string, log store.Log, through int64) error {
	return tx.Exec("DELETE FROM periods WHERE workspace = ? AND log = ? AND block < ?", workspace, log.Name(), (through+1)/blockSize)
}

// pruneRequests stops at an approval that can still be claimed. A call id is free once its row is gone.
func (a *Archive) pruneRequests(ctx context.Context, workspace string, before time.Time) (more bool, err error) {
	_, to, err := a.outlived(ctx, workspace, store.History(""), "requests", "decided_ms < ? AND coalesce(lapses_ms, 0) < ?", before.UnixMilli(), time.Now().UnixMilli())
	if err != nil || to == 0 {
		return false, err
	}
	var keys []store.CallKey
	if err := a.write(ctx, func(tx *Tx) error {
		if err := tx.excludeRequests(workspace, 1, to); err != nil {
			return err
		}
		for _, picked := range []where{
			{[]string{"workspace = ? AND seq <= ?"}, []any{workspace, to}},
			{[]string{"workspace = ? AND seq IS NULL AND decided_ms < ?"}, []any{workspace, before.UnixMilli()}},
		} {
			if err := tx.Exec("DELETE FROM request_texts WHERE (id, workspace) IN (SELECT id, workspace FROM requests WHERE "+picked.String()+")", picked.args...); err != nil {
				return err
			}
			if err := tx.Query("DELETE FROM requests WHERE "+picked.String()+" RETURNING call_key", picked.args, collectKeys(&keys)); err != nil {
				return err
			}
		}
		if err := tx.pruneWords(workspace, to); err != nil {
			return err
		}
		return tx.prunePeriods(workspace, store.History(""), to)
	}); err != nil {
		return false, err
	}
	// A fingerprint that a kill leaves behind costs one needless question to the archive.
	return true, a.store.Space(workspace).ForgetCalls(keys)
}

func collectKeys(keys *[]store.CallKey) eachRow {
	return func(scan func(...any) error) error {
		var key *int64
		err := scan(&key)
		if key != nil {
			*keys = append(*keys, store.CallKey(*key))
		}
		return err
	}
}
