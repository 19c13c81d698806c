package archive

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
)

// Migration is the archive's part in moving an embedded store to Redis. It is a store.Companion.
type Migration struct {
	// Dir is the data directory. URL is the PostgreSQL to copy into; without one, all goes into Redis.
	Dir, URL string
	Log      *slog.Logger

	source, target *Archive
}

// Prepare opens both archives, and refuses a target that is in use. resumed means that this Redis has half of a move.
func (m *Migration) Prepare(ctx context.Context, from *store.Store, resumed bool) error {
	bound, err := readBinding(from)
	if err != nil {
		return err
	}
	config := Config{Dir: m.Dir, Retention: time.Hour, Log: m.Log}
	if bound.inPostgres() {
		if m.URL == "" {
			return fmt.Errorf("this store keeps its history in the archive at %s; name that in --archive, and it stays where it is", bound.place)
		}
		config.URL = m.URL
	}
	if m.source, err = Open(ctx, from, config); err != nil || m.URL == "" {
		return err
	}
	if err := m.source.ready(ctx); err != nil || m.source.postgres {
		return err
	}
	if m.target, err = dial(m.URL, ""); err != nil {
		return err
	}
	if err := m.target.migrate(ctx); err != nil {
		return fmt.Errorf("cannot use the archive at %s: %w", m.target.place, err)
	}
	taken, err := m.target.identify(ctx, m.source.id)
	if err == nil && taken && (!resumed || m.target.id != m.source.id) {
		return fmt.Errorf("the database at %s already holds an archive, which a move would replace; name an empty one in --archive", m.target.place)
	}
	// One that an owner has handed over has history too.
	if workspaces, _ := m.target.workspaces(ctx); err == nil && len(workspaces) > 0 && m.target.id != m.source.id {
		return fmt.Errorf("the database at %s already holds history; name an empty one in --archive", m.target.place)
	}
	m.target.connected.Store(true)
	return err
}

// Finish copies the archive, once Redis has all that was in the store.
func (m *Migration) Finish(ctx context.Context, from, to *store.Store) error {
	switch {
	case m.target != nil:
		return m.copyTables(ctx, to)
	case m.URL != "":
		return nil
	}
	workspaces, err := from.WorkspaceNames(ctx)
	for i := 0; i < len(workspaces) && err == nil && !m.source.unused.Load(); i++ {
		err = m.source.refill(ctx, workspaces[i], store.NewRefill(from, to, workspaces[i]))
	}
	return err
}

// Close releases both archives.
func (m *Migration) Close() {
	_ = m.source.Close()
	_ = m.target.Close()
}

func (m *Migration) copyTables(ctx context.Context, to *store.Store) error {
	var tables []string
	if err := m.source.Query(ctx, "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%' AND name NOT IN ('archive', ?)",
		[]any{migrationsTable}, collectTexts(&tables)); err != nil {
		return err
	}
	if err := m.target.write(ctx, func(tx *Tx) error {
		return cmp.Or(tx.Exec("TRUNCATE "+strings.Join(tables, ", ")), tx.Exec("UPDATE archive SET id = ?", m.source.id))
	}); err != nil {
		return err
	}
	for _, table := range tables {
		if err := m.copyTable(ctx, table); err != nil {
			return fmt.Errorf("copying the table %s: %w", table, err)
		}
	}
	bound, err := readBinding(to)
	if err != nil {
		return err
	}
	if err := bound.replace(to, m.source.id, m.target.place); err != nil {
		return err
	}
	_, err = m.target.db.ExecContext(ctx, "UPDATE archive SET bound = TRUE; ANALYZE "+strings.Join(tables, ", "))
	return err
}

func (m *Migration) copyTable(ctx context.Context, table string) error {
	var columns, types []string
	if err := m.source.Query(ctx, "SELECT name, type FROM pragma_table_info(?)", []any{table}, func(scan func(...any) error) error {
		columns, types = append(columns, ""), append(types, "")
		return scan(&columns[len(columns)-1], &types[len(types)-1])
	}); err != nil {
		return err
	}
	var rows [][]any
	size, names := 0, strings.Join(columns, ", ")
	flush := func() error {
		defer func() { rows, size = nil, 0 }()
		return m.target.write(ctx, func(tx *Tx) error { return tx.Insert(table, names, rows, "") })
	}
	if err := m.source.Query(ctx, "SELECT "+names+" FROM "+table, nil, func(scan func(...any) error) error {
		row, pointers := make([]any, len(columns)), make([]any, len(columns))
		for i := range row {
			pointers[i] = &row[i]
		}
		if err := scan(pointers...); err != nil {
			return err
		}
		for i, value := range row {
			switch value := value.(type) {
			case int64:
				if types[i] == "BOOLEAN" {
					row[i] = value != 0
				}
			case []byte:
				row[i], size = append([]byte{}, value...), size+len(value) // nil would be NULL
			case string:
				size += len(value)
			}
		}
		if rows = append(rows, row); len(rows) < batchSize && size < 4<<20 {
			return nil
		}
		return flush()
	}); err != nil {
		return err
	}
	return flush()
}

func (a *Archive) refill(ctx context.Context, workspace string, r store.Refill) error {
	if err := a.refillHistory(ctx, workspace, r); err != nil {
		return err
	}
	if err := a.refillJournal(ctx, workspace, r); err != nil {
		return err
	}
	if err := a.refillLogs(ctx, workspace, r, callKind.table, []store.Log{callKind.log}, func(from, to int64) error {
		items, err := callKind.read(ctx, a, workspace, from, to)
		texts := make([]string, len(items))
		for i, item := range items {
			texts[i] = item.Text
		}
		return cmp.Or(err, r.Append(callKind.log, texts))
	}); err != nil {
		return err
	}
	tracks, err := a.tracks(ctx, "tracks WHERE workspace = ? ORDER BY seq", workspace)
	if err != nil {
		return err
	}
	if err := r.JoinTracks(ctx, tracks); err != nil {
		return err
	}
	return r.DropTraces(ctx)
}

// refillLogs writes logs anew, with what only a table has in front. add adds the table's rows from one position to another.
func (a *Archive) refillLogs(ctx context.Context, workspace string, r store.Refill, table string, logs []store.Log, add func(from, to int64) error) error {
	span, err := logs[0].Span(ctx, a.store.Space(workspace))
	if err != nil {
		return err
	}
	var first int64
	if found, err := a.row(ctx, "SELECT seq FROM "+table+" WHERE workspace = ? AND seq < ? ORDER BY seq LIMIT 1", []any{workspace, span.First}, &first); !found {
		return err
	}
	for _, log := range logs {
		start := first
		// A list of one status counts for itself, and a cursor into it stays good.
		if i := slices.IndexFunc(store.SettledStatuses, func(s approval.Status) bool { return store.History(s) == log }); i >= 0 {
			if start, err = a.firstInStatus(ctx, workspace, store.SettledStatuses[i], span.First); err != nil {
				return err
			}
		}
		if err := r.Restart(ctx, log, start); err != nil {
			return err
		}
	}
	for from := first; from < span.First && err == nil; from += 500 {
		err = add(from, min(from+499, span.First-1))
	}
	for i := 0; i < len(logs) && err == nil; i++ {
		err = r.Finish(ctx, logs[i])
	}
	return err
}

func (a *Archive) firstInStatus(ctx context.Context, workspace string, status approval.Status, before int64) (int64, error) {
	span, err := store.History(status).Span(ctx, a.store.Space(workspace))
	if err != nil {
		return 0, err
	}
	first := span.First
	_, err = a.row(ctx, "SELECT status_seq FROM requests WHERE workspace = ? AND status = ? AND seq < ? ORDER BY seq LIMIT 1", []any{workspace, string(status), before}, &first)
	return first, err
}

func (a *Archive) refillHistory(ctx context.Context, workspace string, r store.Refill) error {
	logs := []store.Log{store.History("")}
	for _, status := range store.SettledStatuses {
		logs = append(logs, store.History(status))
	}
	return a.refillLogs(ctx, workspace, r, "requests", logs, func(from, to int64) error {
		var ids []string
		if err := a.Query(ctx, "SELECT id FROM requests WHERE workspace = ? AND seq BETWEEN ? AND ? ORDER BY seq", []any{workspace, from, to}, collectTexts(&ids)); err != nil {
			return err
		}
		return r.AppendRequests(ctx, ids)
	})
}

func (a *Archive) refillJournal(ctx context.Context, workspace string, r store.Refill) error {
	anchored := false
	return a.refillLogs(ctx, workspace, r, "journal", []store.Log{store.Journal, store.Seals}, func(from, to int64) error {
		entries, err := a.Entries(ctx, workspace, from, to)
		if err != nil {
			return err
		}
		if int64(len(entries)) != to-from+1 || !anchored && entries[0].Previous == nil {
			return fmt.Errorf("the archive lacks journal entries between %d and %d, and Redis can hold no journal with a gap; add --archive", from, to)
		}
		if !anchored {
			if anchored, err = true, r.AnchorJournal(from, *entries[0].Previous); err != nil {
				return err
			}
		}
		texts, hashes := make([]string, len(entries)), make([]string, len(entries))
		for i, e := range entries {
			texts[i], hashes[i] = e.Text, e.Hash
		}
		return cmp.Or(r.Append(store.Journal, texts), r.Append(store.Seals, hashes))
	})
}
