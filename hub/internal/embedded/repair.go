package embedded

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
)

// leastRun is how many bytes of whole records must follow damage before they are
// believed. An agent's text inside a damaged record can be made to look like a few.
const leastRun = 4 << 10

// Repair rewrites a damaged log from the records that can still be read, and keeps
// the old file. It returns the loss that the next Open will report, or nil for a sound log.
func Repair(dir string, logger *slog.Logger) (*Loss, error) {
	if _, err := os.Stat(filepath.Join(dir, LogName)); err != nil && !readMark(dir).found {
		return nil, fmt.Errorf("there is no store in %s (%w); name the hub's directory with --data-dir", dir, err)
	}
	db, err := lockDir(dir, logger)
	if err != nil {
		return nil, err
	}
	defer func() { _ = db.release() }()
	if err := db.load(); !errors.Is(err, errDamaged) {
		return db.Loss(), err
	}
	if db.log != nil {
		_ = db.log.file.Close()
		db.log = nil
	}
	data, err := os.ReadFile(db.path())
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, err
	}
	loss := Loss{Gap: true}
	if len(data) > 0 {
		if loss.Kept, err = keepAside(dir, "damaged", data); err != nil {
			return nil, fmt.Errorf("cannot keep a copy of the damaged log: %w", err)
		}
	}
	db.redis.FlushAll()
	db.salvage(data[min(len(magic), len(data)):])
	if err := db.apply(loss.note()); err != nil {
		return nil, err
	}
	db.writes = readMark(dir).writes
	return &loss, db.rewrite()
}

// salvage applies every whole record in data.
func (db *DB) salvage(data []byte) {
	// After a damaged header, nothing says where the next record starts.
	for adrift := false; len(data) > 0; {
		commands, length, err := recordAt(data)
		switch {
		case adrift && (err != nil || !startsRun(data)):
			length = 1
		case err != nil:
			adrift = length == 1
		default:
			adrift = false
			for _, command := range commands {
				if command[0] != snapshotEdge {
					_ = db.apply([]Command{command}) // It may rest on one that is lost.
				}
			}
		}
		data = data[length:]
	}
}

// startsRun reports whether whole records fill data, or leastRun bytes of it.
func startsRun(data []byte) bool {
	for run := int64(0); run < min(leastRun, int64(len(data))); {
		_, length, err := recordAt(data[run:])
		if err != nil {
			return false
		}
		run += length
	}
	return true
}
