package embedded

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
)

// IsLog reports whether a file starts as a store's log does.
func IsLog(file io.ReaderAt) bool {
	start := make([]byte, len(magicPrefix))
	_, err := file.ReadAt(start, 0)
	return err == nil && bytes.Equal(start, []byte(magicPrefix))
}

// Distrust notes in the log in dir that it may lack writes, so that whoever opens it next recovers.
func Distrust(dir string, logger *slog.Logger) error {
	db, err := Open(dir, logger)
	if err != nil {
		return err
	}
	return errors.Join(db.Write(func() ([]Command, error) { return append(Loss{}.note(), Command{"HDEL", lossKey, "kept"}), nil }), db.Close())
}

// WasCut reports whether a log in dir has had a damaged end put aside.
func WasCut(dir string) bool {
	found, _ := fs.Glob(os.DirFS(dir), LogName+".cut-*")
	return len(found) > 0
}

// Vacant is a data directory that no hub is using, or can until Release.
type Vacant struct{ db *DB }

// Vacate locks dir, creating it if need be.
func Vacate(dir string, logger *slog.Logger) (Vacant, error) {
	db, err := lockDir(dir, logger)
	return Vacant{db}, err
}

// ReplaceLog keeps the log under another name, calls between, and puts the one at path in
// its place. If that is cut short, a hub finds its log missing and does not start on half of it.
func (v Vacant) ReplaceLog(path string, between func() error) (kept string, err error) {
	if kept, err = v.db.moveAside("old"); err != nil {
		return "", err
	}
	if err := between(); err != nil {
		return kept, err
	}
	if err := errors.Join(syncDir(v.db.dir), os.Rename(path, v.db.path())); err != nil {
		return kept, err
	}
	for _, name := range []string{markName, movedName} {
		if err := os.Remove(filepath.Join(v.db.dir, name)); err != nil && !errors.Is(err, os.ErrNotExist) {
			return kept, err
		}
	}
	return kept, syncDir(v.db.dir)
}

// Release unlocks the directory.
func (v Vacant) Release() { _ = v.db.release() }
