package embedded

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// inPlace reports whether the file that a restart would read is the log as it was written.
func (db *DB) inPlace() bool {
	info, err := os.Stat(db.path())
	// Until a failed write has been cut off, the size is not known.
	return err == nil && os.SameFile(info, db.log.info) && (info.Size() == db.log.size || db.log.repair != nil)
}

// ensureInPlace writes the log again from memory if it has been deleted, replaced
// or cut. Writes to the old file would be acknowledged, and gone after a restart.
func (db *DB) ensureInPlace() error {
	if db.inPlace() {
		return nil
	}
	if info, err := os.Stat(db.lock.Path()); err != nil || !os.SameFile(info, db.locked) {
		return fmt.Errorf("%s was deleted or replaced while the hub ran, and another hub may be using it; "+
			"if it was only moved, move it back, and otherwise restart the hub, also after restoring a copy", db.dir)
	}
	kept, err := db.moveAside("found")
	if err == nil {
		err = db.rewrite()
	}
	if err != nil {
		return fmt.Errorf("%s was deleted or changed while the hub ran, and cannot be written again: %w", db.path(), err)
	}
	db.logger.Error("the store's log was deleted or changed while the hub ran, and has been written again from memory; "+
		"to restore a backup, stop the hub first", "file", db.path(), "kept", kept)
	return nil
}

// ensureFiles also writes the mark again if it is gone or changed, which the next start would take for a loss.
func (db *DB) ensureFiles() error {
	if err := db.ensureInPlace(); err != nil {
		return err
	}
	if mark := readMark(db.dir); mark.found && mark.writes == db.writes {
		return nil
	}
	return db.openMark()
}

// moveAside keeps whatever has taken the log's place, which may be somebody's only backup.
func (db *DB) moveAside(what string) (kept string, err error) {
	if _, err := os.Lstat(db.path()); errors.Is(err, os.ErrNotExist) {
		return "", nil
	}
	f, err := createAside(db.dir, what)
	if err != nil {
		return "", err
	}
	return f.Name(), errors.Join(f.Close(), os.Rename(db.path(), f.Name()))
}

// rewrite puts a snapshot in the log's place. Unlike compaction it takes nothing from the old file, and writers wait.
func (db *DB) rewrite() error {
	path := filepath.Join(db.dir, LogName+".new")
	defer os.Remove(path)
	size, err := writeSnapshot(path, append(db.snapshot(), db.place()), db.writes)
	if err != nil {
		return err
	}
	if err := errors.Join(os.Rename(path, db.path()), syncDir(db.dir)); err != nil {
		return err
	}
	log := &logFile{size: size}
	if err := log.open(db.path()); err != nil {
		return err
	}
	if db.log != nil {
		_ = db.log.file.Close()
	}
	db.log, db.compactAt = log, nextCompaction(size)
	return nil
}
