package archive

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"slices"

	"github.com/signoff/signoff/hub/internal/store"
)

// kind says how the items of one of the store's logs, which never change, are kept here.
type kind struct {
	log store.Log
	// table has the columns workspace, seq and at_ms.
	table string
	// insert gets each position once, in order.
	insert func(tx *Tx, workspace string, items []store.Item) error
	// read returns items as the log had them, oldest first.
	read func(ctx context.Context, a *Archive, workspace string, from, to int64) ([]store.Item, error)
	// forget, if set, is called before the rows of these positions are deleted.
	forget func(tx *Tx, workspace string, from, to int64) error
}

var kinds = []*kind{journalKind, callKind, trackKind}

func kindOf(log store.Log) *kind {
	if i := slices.IndexFunc(kinds, func(k *kind) bool { return k.log == log }); i >= 0 {
		return kinds[i]
	}
	return nil
}

// batchSize is how many items are copied, read or pruned at once.
const batchSize = 2000

// progress is the last item of a log that the archive has.
type progress struct {
	seq      int64
	checksum string
}

func progressAt(item store.Item) progress {
	sum := sha256.Sum256([]byte(item.Text))
	return progress{item.Position, hex.EncodeToString(sum[:16])}
}

const selectProgress = "SELECT seq, checksum FROM progress WHERE workspace = ? AND log = ?"

func (a *Archive) progress(ctx context.Context, workspace string, log store.Log) (p progress, err error) {
	_, err = a.row(ctx, selectProgress, []any{workspace, log.Name()}, &p.seq, &p.checksum)
	return p, err
}

// advance fails with ErrConflict if another hub has got further since from was read.
func (tx *Tx) advance(workspace string, log store.Log, from, to progress) error {
	var now progress
	if err := tx.Query(selectProgress, []any{workspace, log.Name()}, func(scan func(...any) error) error { return scan(&now.seq, &now.checksum) }); err != nil {
		return err
	}
	if now != from {
		return store.ErrConflict
	}
	const columns = "workspace, log, seq, checksum"
	return tx.Insert("progress", columns, [][]any{{workspace, log.Name(), to.seq, to.checksum}}, replacing("workspace, log", columns))
}

// moveItems copies some of a log up to a position, and then drops from the store what has been copied.
func (a *Archive) moveItems(ctx context.Context, workspace string, k *kind, through int64) (moved bool, err error) {
	space := a.store.Space(workspace)
	if k.log == store.Journal {
		chain, err := space.Chain()
		if err != nil {
			return false, err
		}
		through = min(through, chain.Value.Sealed-1)
	}
	span, err := k.log.Span(ctx, space)
	if err != nil || min(through, span.Last) < span.First {
		return false, err
	}
	// The log is read again after the progress, which so cannot be past its end.
	done, err := a.progress(ctx, workspace, k.log)
	if err != nil {
		return false, err
	}
	if span, err = k.log.Span(ctx, space); err != nil {
		return false, err
	}
	start := span.First
	if done.seq >= start {
		return true, a.finishMove(ctx, workspace, k, span, done)
	}
	items, err := readItems(ctx, span, start, min(start+batchSize-1, through))
	if err != nil || len(items) == 0 {
		return false, err
	}
	if items[0].Position != start {
		return false, store.ErrConflict
	}
	if err := space.Fence(); err != nil {
		return false, err
	}
	if err := a.write(ctx, func(tx *Tx) error { return k.add(tx, workspace, done, items) }); err != nil {
		return false, err
	}
	if done.seq > 0 && done.seq < start-1 {
		a.config.Log.Error("the archive lacks records that it once had, as if it was put back from a backup",
			"workspace", workspace, "log", k.log.Name(), "from", done.seq+1, "to", start-1)
	}
	return true, drop(ctx, space, k.log, span, items[len(items)-1].Position)
}

func (k *kind) add(tx *Tx, workspace string, done progress, items []store.Item) error {
	last := items[len(items)-1]
	if err := tx.advance(workspace, k.log, done, progressAt(last)); err != nil {
		return err
	}
	if err := k.insert(tx, workspace, items); err != nil {
		return err
	}
	return tx.notePeriods(workspace, k.log, k.table, "at_ms", items[0].Position, last.Position)
}

// finishMove drops what was copied by a hub that got no further, if that is what the store still has there.
func (a *Archive) finishMove(ctx context.Context, workspace string, k *kind, span *store.Span, done progress) error {
	start := span.First
	items, err := readItems(ctx, span, done.seq, done.seq)
	switch {
	case err != nil:
		return err
	case span.First != start:
		return store.ErrConflict
	case len(items) == 1 && progressAt(items[0]) == done:
		return drop(ctx, a.store.Space(workspace), k.log, span, done.seq)
	}
	return a.displace(ctx, workspace, k, start, done)
}

func drop(ctx context.Context, space store.Space, log store.Log, span *store.Span, through int64) error {
	if log == store.Journal {
		return space.TrimJournal(ctx, span, through)
	}
	tx := space.Begin()
	span.Trim(tx, through-span.First+1)
	return tx.Commit()
}

func readItems(ctx context.Context, span *store.Span, from, to int64) ([]store.Item, error) {
	first, texts, err := span.Read(ctx, from, to)
	items := make([]store.Item, len(texts))
	for i, text := range texts {
		items[i] = store.Item{Position: first + int64(i), Text: text}
	}
	return items, err
}

// Items returns those of a log's items from one position to another that either tier still has, oldest first.
func (a *Archive) Items(ctx context.Context, space store.Space, log store.Log, from, to int64) ([]store.Item, error) {
	span, err := log.Span(ctx, space)
	if err != nil {
		return nil, err
	}
	live, err := readItems(ctx, span, from, to)
	if len(live) > 0 {
		to = live[0].Position - 1
	}
	if to = min(to, span.First-1); err != nil || a == nil || to < from || kindOf(log) == nil {
		return live, err
	}
	archived, err := kindOf(log).read(ctx, a, space.Name(), from, to)
	return append(archived, live...), err
}

// Load adds items of a log that never were in the store, as the mover would have. It is for benchmarks.
func (a *Archive) Load(ctx context.Context, workspace string, log store.Log, items []store.Item) error {
	done, err := a.progress(ctx, workspace, log)
	if err != nil {
		return err
	}
	return a.write(ctx, func(tx *Tx) error { return kindOf(log).add(tx, workspace, done, items) })
}
