package archive

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"modernc.org/sqlite"

	"github.com/signoff/signoff/hub/internal/store"
)

// Snapshot writes the SQLite archive in dir, as of one instant, into an empty file. A hub may be using it.
func Snapshot(ctx context.Context, dir, into string) (found bool, err error) {
	path, err := filepath.Abs(filepath.Join(dir, FileName))
	if _, missing := os.Stat(path); err != nil || errors.Is(missing, os.ErrNotExist) {
		return false, err
	}
	db, err := dialSQLite(path, "")
	if err != nil {
		return false, err
	}
	defer db.Close()
	if _, err := db.ExecContext(ctx, "VACUUM INTO ?", into); err != nil {
		return false, fmt.Errorf("cannot copy %s: %w", path, err)
	}
	return true, nil
}

// SetAside renames the archive in dir, if there is one, and returns its new name.
func SetAside(dir string) (kept string, err error) {
	path := filepath.Join(dir, FileName)
	aside := path + ".old-" + time.Now().UTC().Format("20060102T150405.000Z")
	for _, suffix := range []string{"-shm", "-wal", ""} {
		if err := os.Rename(path+suffix, aside+suffix); err == nil {
			kept = aside
		} else if !errors.Is(err, os.ErrNotExist) {
			return "", err
		}
	}
	return kept, nil
}

// Fits reports whether an embedded store can start with whatever archive is in dir. It reads all of the file.
func Fits(ctx context.Context, s *store.Store, dir string) (bool, error) {
	bound, err := readBinding(s)
	if err != nil || bound.inPostgres() {
		return true, err
	}
	path, err := filepath.Abs(filepath.Join(dir, FileName))
	if _, missing := os.Stat(path); err != nil || errors.Is(missing, os.ErrNotExist) {
		return bound.id == "", err
	}
	db, err := dialSQLite(path, "")
	if err != nil {
		return false, err
	}
	defer db.Close()
	var state, id string
	if err = db.QueryRowContext(ctx, "PRAGMA quick_check(1)").Scan(&state); err == nil && bound.id != "" {
		err = db.QueryRowContext(ctx, "SELECT id FROM archive").Scan(&id)
	}
	// Any other error, such as a lack of permission, says nothing about the file.
	const noSuchTable, corrupt, notADatabase = 1, 11, 26
	var failure *sqlite.Error
	if errors.As(err, &failure) && (failure.Code()&0xff == noSuchTable || failure.Code()&0xff == corrupt || failure.Code() == notADatabase) || errors.Is(err, sql.ErrNoRows) {
		return false, nil
	} else if err != nil {
		return false, fmt.Errorf("cannot read %s: %w", path, err)
	}
	return state == "ok" && id == bound.id, nil
}
