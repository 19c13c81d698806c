package archive

import (
	"context"
	"database/sql"
	"fmt"
	"path/filepath"

	"github.com/signoff/signoff/hub/internal/store"
)

// This file is for an archive that has less than its store has moved to it: one that was put back from an older copy.

// gap describes what is in neither tier, or returns "". Other hubs may be moving meanwhile, so the store is read first.
func gap(ctx context.Context, s *store.Store, db *sql.DB) (string, error) {
	workspaces, err := s.WorkspaceNames(ctx)
	if err != nil {
		return "", err
	}
	dropped := make(map[[2]string]int64)
	for _, workspace := range workspaces {
		for _, log := range []store.Log{store.Journal, store.Evaluations} {
			span, err := log.Span(ctx, s.Space(workspace))
			if err != nil {
				return "", err
			}
			dropped[[2]string{workspace, log.Name()}] = span.First - 1
		}
	}
	rows, err := db.QueryContext(ctx, "SELECT workspace, log, seq FROM progress WHERE seq > 0")
	if err != nil {
		return "", err
	}
	defer rows.Close()
	missing := make(map[string]int64)
	for rows.Next() {
		var workspace, log string
		var copied int64
		if err := rows.Scan(&workspace, &log, &copied); err != nil {
			return "", err
		}
		missing[log] += max(0, dropped[[2]string{workspace, log}]-copied)
	}
	entries, calls := missing[store.Journal.Name()], missing[store.Evaluations.Name()]
	if err := rows.Err(); err != nil || entries+calls == 0 {
		return "", err
	}
	return fmt.Sprintf("%d journal entries, %d judged calls and the requests of that time", entries, calls), nil
}

// checkGap refuses an older file while the newer one can still be put back: after the next move, each has what the other lacks.
// A store that was itself put back goes on, and so do hubs on a PostgreSQL, which may only have failed over.
func (a *Archive) checkGap(ctx context.Context) error {
	lacking, err := gap(ctx, a.store, a.db)
	if err != nil {
		return err
	}
	accepted, err := store.Settings.Get(a.store.Space(store.Home), store.SettingArchiveGap)
	switch {
	case err != nil || lacking == "" && accepted.Value == "":
		return err
	case lacking == "":
		return acceptGap(a.store, false)
	case !a.postgres && accepted.Value == "" && !a.store.Copied() && a.store.Loss() == nil:
		return fmt.Errorf("%s is an older copy, and lacks %s; put the newest one back, with its -wal file if it has one, "+
			"restore a backup with signoff restore, or run signoff repair to go on without them", a.place, lacking)
	}
	a.config.Log.Error("the archive is an older copy, and lacks "+lacking+"; the journal verifies only on either side of that gap", "archive", a.place)
	if a.postgres {
		return nil
	}
	return acceptGap(a.store, true)
}

// AcceptGap lets an embedded store go on with its archive in dir though that is an older copy, and says what it lacks, or "".
func AcceptGap(ctx context.Context, s *store.Store, dir string) (lacking string, err error) {
	bound, err := readBinding(s)
	if err != nil || bound.id == "" || bound.inPostgres() {
		return "", err
	}
	path, err := filepath.Abs(filepath.Join(dir, FileName))
	if err != nil {
		return "", err
	}
	db, err := dialSQLite(path, "")
	if err != nil {
		return "", err
	}
	defer db.Close()
	if lacking, err = gap(ctx, s, db); lacking == "" {
		return "", err
	}
	return lacking, acceptGap(s, true)
}

func acceptGap(s *store.Store, accepted bool) error {
	tx := s.Space(store.Home).Begin()
	if accepted {
		store.Settings.Put(tx, store.SettingArchiveGap, "accepted")
	} else {
		store.Settings.Delete(tx, store.SettingArchiveGap)
	}
	return tx.Commit()
}
