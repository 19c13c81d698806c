package archive

import (
	"context"
	"math"

	"github.com/signoff/signoff/hub/internal/store"
)

// This file is for a store that has less than its archive: one that was put back from a backup, or lost writes.

func (a *Archive) workspaces(ctx context.Context) (names []string, err error) {
	err = a.query(ctx, a.db, "SELECT DISTINCT workspace FROM periods", nil, func(scan func(...any) error) error {
		names = append(names, "")
		return scan(&names[len(names)-1])
	})
	return names, err
}

// sameJournal reports false if the store and the archive have different entries at the last position that both have.
func (a *Archive) sameJournal(ctx context.Context, workspace string) (same bool, err error) {
	span, err := store.Journal.Span(ctx, a.store.Space(workspace))
	if err != nil {
		return false, err
	}
	var last store.Item
	if err := a.query(ctx, a.db, "SELECT seq, entry FROM journal WHERE workspace = ? AND seq <= ? ORDER BY seq DESC LIMIT 1", []any{workspace, span.Last},
		func(scan func(...any) error) error { return scan(&last.Position, &last.Text) }); err != nil {
		return false, err
	}
	items, err := readItems(ctx, span, last.Position, last.Position)
	return len(items) == 0 || storable(items[0].Text) == last.Text, err
}

func (a *Archive) continuesStore(ctx context.Context) (same bool, err error) {
	workspaces, err := a.workspaces(ctx)
	same = true
	for i := 0; i < len(workspaces) && same && err == nil; i++ {
		same, err = a.sameJournal(ctx, workspaces[i])
	}
	return same, err
}

// catchUp has the store go on from where the archive ends, before the hub takes any write. It can be repeated.
func (a *Archive) catchUp(ctx context.Context) error {
	workspaces, err := a.workspaces(ctx)
	for i := 0; i < len(workspaces) && err == nil; i++ {
		err = store.RetryOnConflict(func() error { return a.catchUpIn(ctx, workspaces[i]) })
	}
	return err
}

// lag is a log that ends before the archive does.
type lag struct {
	span *store.Span
	last int64
}

func (a *Archive) lags(ctx context.Context, workspace string) (map[store.Log]lag, error) {
	queries := map[store.Log]where{store.History(""): {[]string{"SELECT max(seq) FROM requests WHERE workspace = ?"}, []any{workspace}}}
	for _, status := range store.SettledStatuses {
		queries[store.History(status)] = where{[]string{"SELECT status_seq FROM requests WHERE workspace = ? AND status = ? AND seq > 0 ORDER BY seq DESC LIMIT 1"}, []any{workspace, string(status)}}
	}
	for _, k := range kinds {
		queries[k.log] = where{[]string{"SELECT seq FROM progress WHERE workspace = ? AND log = ?"}, []any{workspace, k.log.Name()}}
	}
	lags := make(map[store.Log]lag)
	for log, query := range queries {
		var last *int64
		if _, err := a.row(ctx, query.String(), query.args, &last); err != nil {
			return nil, err
		}
		span, err := log.Span(ctx, a.store.Space(workspace))
		if err != nil {
			return nil, err
		}
		if last != nil && *last > span.Last {
			lags[log] = lag{span, *last}
		}
	}
	return lags, nil
}

func (a *Archive) catchUpIn(ctx context.Context, workspace string) error {
	lags, err := a.lags(ctx, workspace)
	if err != nil || len(lags) == 0 && a.store.Loss() == nil {
		return err
	}
	same, err := a.sameJournal(ctx, workspace)
	if err != nil {
		return err
	}
	space := a.store.Space(workspace)
	if err := a.store.EnsureWorkspace(workspace); err != nil {
		return err
	}
	if same {
		if err := space.SupersedeRequests(ctx); err != nil {
			return err
		}
	}
	_, skipHistory := lags[store.History("")]
	for moved := same && skipHistory; moved; {
		if moved, err = a.moveRequests(ctx, workspace, space.DepartSettled, math.MaxInt64); err != nil {
			return err
		}
	}
	if err := a.restoreFingerprints(ctx, workspace); err != nil || !same || len(lags) == 0 {
		return err // Where the two have gone different ways, the mover displaces what the store has lost.
	}
	if lags, err = a.lags(ctx, workspace); err != nil {
		return err
	}
	a.config.Log.Warn("the store is older than its archive, and goes on from where that ends", "workspace", workspace)
	tx := space.Begin()
	for log, behind := range lags {
		// A status lags by itself only after the numbers of lost requests were used again, and its list is then still needed.
		if log != store.Journal && (skipHistory || kindOf(log) != nil) {
			behind.span.SkipTo(tx, behind.last)
		}
	}
	behind, skipJournal := lags[store.Journal]
	if err := tx.Commit(); err != nil || !skipJournal {
		return err
	}
	var hash string
	if _, err := a.row(ctx, "SELECT hash FROM journal WHERE workspace = ? AND seq = ?", []any{workspace, behind.last}, &hash); err != nil {
		return err
	}
	return space.SkipJournal(ctx, behind.span, behind.last, hash)
}

func (a *Archive) restoreFingerprints(ctx context.Context, workspace string) error {
	var keys []store.CallKey
	if err := a.query(ctx, a.db, "SELECT call_key FROM requests WHERE workspace = ? AND call_key IS NOT NULL UNION ALL SELECT call_key FROM tracks WHERE workspace = ?",
		[]any{workspace, workspace}, collectKeys(&keys)); err != nil {
		return err
	}
	return a.store.Space(workspace).RememberCalls(keys)
}

// displace makes way for a store that lost the end of a log, as in a failover, and has used those positions
// again. The store's version goes on, since the hubs have acted on it; the archive's is kept in the table displaced.
func (a *Archive) displace(ctx context.Context, workspace string, k *kind, start int64, done progress) error {
	from := max(start, done.seq-batchSize+1)
	items, err := k.read(ctx, a, workspace, from, done.seq)
	if err != nil {
		return err
	}
	rows := make([][]any, len(items))
	for i, item := range items {
		rows[i] = []any{workspace, k.log.Name(), item.Position, store.Now().UnixMilli(), item.Text}
	}
	err = a.write(ctx, func(tx *Tx) error {
		// No item has an empty checksum, so what is left before from is displaced in its turn.
		if err := tx.advance(workspace, k.log, done, progress{seq: from - 1}); err != nil {
			return err
		}
		if err := tx.Insert("displaced", "workspace, log, seq, found_ms, item", rows, ""); err != nil {
			return err
		}
		return k.delete(tx, workspace, from, done.seq)
	})
	if err == nil {
		a.config.Log.Error("the store has lost records that the archive had, and used their positions again; they are now in the table displaced",
			"workspace", workspace, "log", k.log.Name(), "from", from, "to", done.seq)
	}
	return err
}
