package archive

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/signoff/signoff/hub/internal/store"
)

var journalKind = &kind{log: store.Journal, table: "journal", insert: insertSealed, read: readEntries, forget: keepAnchor}

// Sealed is a journal entry with its hash.
type Sealed struct {
	store.Item
	Hash string
	// Previous is the hash before it. It is set at least where the entry before is not in the archive.
	Previous *string
}

// insertSealed copies entries with their seals as they are, so that an entry which was changed in the store still fails to verify.
func insertSealed(tx *Tx, workspace string, items []store.Item) error {
	space, from, to := tx.archive.store.Space(workspace), items[0].Position, items[len(items)-1].Position
	chain, err := space.Chain()
	if err != nil {
		return err
	}
	seals, err := store.Seals.Span(tx.ctx, space)
	if err != nil {
		return err
	}
	first, hashes, err := seals.Read(tx.ctx, from, to)
	if err != nil || first != from || len(hashes) != len(items) || chain.Value.Trimmed != from-1 {
		return cmp.Or(err, store.ErrConflict)
	}
	return insertEntries(tx, workspace, items, chain.Value.Anchor, hashes)
}

func insertEntries(tx *Tx, workspace string, items []store.Item, previous string, hashes []string) error {
	rows := make([][]any, len(items))
	for i, item := range items {
		var e struct {
			Time    time.Time `json:"ts"`
			Type    string    `json:"entry_type"`
			ActorID string    `json:"actor_id"`
			Payload struct {
				ApprovalID string `json:"approval_id"`
			} `json:"payload"`
		}
		_ = json.Unmarshal([]byte(item.Text), &e) // A damaged entry has no time, and is pruned with the old ones around it.
		var before any
		if i == 0 {
			before = previous
		}
		rows[i] = []any{workspace, item.Position, e.Time.UnixMilli(), label(e.Type), e.ActorID, label(e.Payload.ApprovalID), before, hashes[i], item.Text}
	}
	return tx.Insert("journal", "workspace, seq, at_ms, entry_type, actor_id, approval_id, prev_hash, hash, entry", rows, "")
}

// keepAnchor hands the hash of the last entry that goes to the first that stays, so that the chain still verifies.
func keepAnchor(tx *Tx, workspace string, _, to int64) error {
	return tx.Exec(`UPDATE journal SET prev_hash = (SELECT hash FROM journal WHERE workspace = ? AND seq = ?)
		WHERE workspace = ? AND seq = ? AND prev_hash IS NULL`, workspace, to, workspace, to+1)
}

func readEntries(ctx context.Context, a *Archive, workspace string, from, to int64) (items []store.Item, err error) {
	sealed, err := a.Entries(ctx, workspace, from, to)
	for _, e := range sealed {
		items = append(items, e.Item)
	}
	return items, err
}

// Entries returns those of a journal's entries from one position to another that the archive has, oldest first.
func (a *Archive) Entries(ctx context.Context, workspace string, from, to int64) (entries []Sealed, err error) {
	err = a.Query(ctx, "SELECT seq, entry, hash, prev_hash FROM journal WHERE workspace = ? AND seq BETWEEN ? AND ? ORDER BY seq",
		[]any{workspace, from, to}, func(scan func(...any) error) error {
			var e Sealed
			err := scan(&e.Position, &e.Text, &e.Hash, &e.Previous)
			entries = append(entries, e)
			return err
		})
	return entries, err
}

// EntriesOfPeriod returns the first and last entry of a period, among those before a position. Both are 0 if there is none.
func (a *Archive) EntriesOfPeriod(ctx context.Context, workspace string, since, until time.Time, before int64) (first, last int64, err error) {
	from, to, err := a.bounds(ctx, workspace, store.Journal, since, until)
	if err != nil {
		return 0, 0, err
	}
	earliest, latest := periodMillis(since, until)
	const query = "SELECT seq FROM journal WHERE workspace = ? AND seq BETWEEN ? AND ? AND at_ms BETWEEN ? AND ? ORDER BY seq"
	args := []any{workspace, from, min(to, before-1), earliest, latest}
	if found, err := a.row(ctx, query+" LIMIT 1", args, &first); !found {
		return 0, 0, err
	}
	_, err = a.row(ctx, query+" DESC LIMIT 1", args, &last)
	return first, last, err
}

// EntryFilter narrows a journal down to the entries that are worth decoding.
type EntryFilter struct {
	Types        []string
	ApprovalID   string
	Since, Until time.Time
	// Texts has groups of texts, and an entry's JSON holds one of each group.
	Texts [][]string
	// Words are in lower case, and an entry holds each.
	Words []string
}

// EachEntry visits the entries before a position, or all for 0, that may fit f, newest first, until visit returns false.
// From time to time it also passes an item with no text, to say that nothing from that position on is left to see.
func (a *Archive) EachEntry(ctx context.Context, workspace string, f EntryFilter, before int64, expected int, visit func(store.Item) bool) error {
	from, to, err := a.boundsBefore(ctx, workspace, store.Journal, f.Since, f.Until, before)
	if err != nil {
		return err
	}
	var w where
	w.add("workspace = ?", workspace)
	if earliest, latest := periodMillis(f.Since, f.Until); !f.Since.IsZero() || !f.Until.IsZero() {
		w.add("at_ms BETWEEN ? AND ?", earliest, latest)
	}
	table, window := "journal", int64(50_000)
	switch {
	case f.ApprovalID != "":
		w.add("approval_id <> '' AND approval_id = ?", label(f.ApprovalID))
		table, window = a.indexed("journal", "journal_by_approval"), to
	case len(f.Types) > 0:
		w.among("entry_type", f.Types)
		if len(f.Types) == 1 {
			table = a.indexed("journal", "journal_by_type")
		}
	}
	for _, group := range f.Texts {
		w.add("(" + a.contains("entry") + strings.Repeat(" OR "+a.contains("entry"), len(group)-1) + ")")
		for _, text := range group {
			w.args = append(w.args, text)
		}
	}
	for _, word := range f.Words {
		// The databases agree with Go and with JSON only on plain ASCII.
		if !strings.ContainsFunc(word, func(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }) {
			w.add(a.contains("lower(entry)"), word)
		}
	}
	for limit := max(expected, 16); to >= from; limit = min(2*limit, batchSize) {
		part, low := w.clone(), max(from, to-window+1)
		part.add("seq BETWEEN ? AND ?", low, to)
		var items []store.Item
		if err := a.Query(ctx, "SELECT seq, entry FROM "+table+" WHERE "+part.String()+" ORDER BY seq DESC LIMIT ?", append(part.args, limit), collectItems(&items)); err != nil {
			return err
		}
		if len(items) == limit {
			low = items[limit-1].Position
		}
		if to = low - 1; to >= from {
			items = append(items, store.Item{Position: low})
		}
		for _, item := range items {
			if !visit(item) {
				return nil
			}
		}
	}
	return nil
}

// indexed names the index for SQLite, which has no statistics to choose by.
func (d dialect) indexed(table, index string) string {
	return d.pick(table+" INDEXED BY "+index, table)
}
