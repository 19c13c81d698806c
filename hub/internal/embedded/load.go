package embedded

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
)

// errDamaged is damage that only Repair gets past.
var errDamaged = errors.New("it has been left as it is; restore it from a backup, or run signoff repair to keep what can still be read")

// load replays the log, and settles what to make of its end.
func (db *DB) load() (err error) {
	_ = os.Remove(filepath.Join(db.dir, nextLogName))
	path, mark := db.path(), readMark(db.dir)
	if info, err := os.Stat(path); mark.writes > 0 && (errors.Is(err, os.ErrNotExist) || err == nil && info.Size() <= int64(len(magic))) {
		return fmt.Errorf("%s is missing or empty, though %d writes were made to it; %w", path, mark.writes, errDamaged)
	}
	var snapshotSize int64
	inSnapshot := false
	db.log, err = openLog(path, func(commands []Command, end int64) error {
		switch {
		case len(commands) == 0:
		case isPlace(commands[0]):
			db.placed = db.placed || slices.Equal(commands[0], db.place())
		case commands[0][0] != snapshotEdge:
			db.writes++
			return db.apply(commands)
		case len(commands[0]) == 1: // Release 1 marked only the end, and counted nothing.
			snapshotSize = end
		default:
			snapshotSize, inSnapshot = end, commands[0][1] == snapshotStart
			db.writes, _ = strconv.ParseInt(commands[0][1], 10, 64)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if inSnapshot {
		// Whole keys are missing, so what is left is not the store as it ever was.
		return fmt.Errorf("%s is damaged at byte %d; %w", path, db.log.size, errDamaged)
	}
	db.compactAt = nextCompaction(snapshotSize)
	if err := db.settleEnd(mark); err != nil {
		return err
	}
	return db.openMark()
}

// settleEnd cuts off whatever follows the last whole record, and notes a loss unless the mark rules one out.
func (db *DB) settleEnd(mark mark) error {
	log := db.log
	tail, err := io.ReadAll(io.NewSectionReader(log.file, log.size, log.info.Size()-log.size))
	if err != nil {
		return err
	}
	whole, kept := mark.vouchesFor(db.writes, tail) && (mark.found || !db.hadMark()), ""
	if len(tail) > 0 {
		if kept, err = keepAside(db.dir, "cut", tail); err != nil && !whole {
			return fmt.Errorf("the end of %s is damaged, and cannot be put aside: %w", db.path(), err)
		}
	}
	if log.size == 0 {
		if err := log.write([]byte(magic), nil); err != nil {
			return err
		}
	}
	if !whole {
		if err := db.noteLoss(Loss{Kept: kept}); err != nil {
			return err
		}
	} else if len(tail) > 0 {
		db.logger.Warn("dropped a write that was cut short and never acknowledged", "file", db.path(), "bytes", len(tail), "kept", kept)
	}
	return log.cut()
}

// noteLoss writes over the damage and cuts nothing, even if it fails, so that no crash leaves a log that looks sound.
func (db *DB) noteLoss(loss Loss) error {
	record := appendRecord(nil, loss.note())
	_, err := db.log.file.WriteAt(record, db.log.size)
	if err := errors.Join(err, db.log.file.Sync()); err != nil {
		return err
	}
	db.log.size += int64(len(record))
	db.writes++
	return db.apply(loss.note())
}
