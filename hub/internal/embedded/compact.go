package embedded

import (
	"bufio"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
)

const (
	nextLogName = LogName + ".next"
	// snapshotEdge is a record on each side of the snapshot in a compacted log. The first has
	// the argument snapshotStart, and the second the number of writes that the snapshot stands for.
	snapshotEdge  = "SNAPSHOT"
	snapshotStart = "start"
	leastGrowth   = 4 << 20
)

// nextCompaction lets the log double, so that compaction costs a constant per byte written.
func nextCompaction(snapshotSize int64) int64 { return snapshotSize + max(snapshotSize, leastGrowth) }

func (db *DB) countItems(command Command) {
	switch command[0] {
	case "RPUSH":
		db.items += int64(len(command) - 2)
		db.mostItems = max(db.mostItems, db.items)
	case "LTRIM":
		dropped, _ := strconv.ParseInt(command[2], 10, 64)
		db.items -= dropped
	}
}

// hasShrunk reports that most of the log is about data that has left, as after a large move
// to the archive. Until the log had doubled, each start would load all of that again.
func (db *DB) hasShrunk() bool {
	const bytesPerItem = 2048 // generous, since a request leaves with its item
	return db.log.size > leastGrowth && db.items < db.mostItems/4 && (db.mostItems-db.items)*bytesPerItem >= db.log.size
}

// Snapshot returns commands that rebuild the whole store, key by key.
func (db *DB) Snapshot() []Command {
	db.writing.Lock()
	defer db.writing.Unlock()
	return db.snapshot()
}

// snapshot shares its strings with miniredis, so writers wait only while pointers are copied.
func (db *DB) snapshot() []Command {
	var commands []Command
	size := 0
	add := func(name, key string, args ...string) {
		if n := len(commands); n == 0 || commands[n-1][1] != key || len(commands[n-1]) > 1000 || size > 1<<20 {
			commands, size = append(commands, Command{name, key}), 0
		}
		last := &commands[len(commands)-1]
		*last = append(*last, args...)
		size += len(args[len(args)-1])
	}
	for _, key := range db.redis.Keys() {
		switch kind := db.redis.Type(key); kind {
		case "hash":
			fields, _ := db.redis.HKeys(key)
			for _, field := range fields {
				add("HSET", key, field, db.redis.HGet(key, field))
			}
		case "list":
			items, _ := db.redis.List(key)
			for _, item := range items {
				add("RPUSH", key, item)
			}
		case "zset":
			scores, _ := db.redis.SortedSet(key)
			for member, score := range scores {
				add("ZADD", key, strconv.FormatFloat(score, 'f', -1, 64), member)
			}
		default:
			panic("embedded: a snapshot would lose the " + kind + " at " + key)
		}
	}
	return commands
}

// compact replaces the log with a snapshot and the writes made meanwhile. Until
// the rename, a crash or an error leaves the old log in charge.
func (db *DB) compact() {
	db.writing.Lock()
	commands, log, covered, writes := db.snapshot(), db.log, db.log.size, db.writes
	db.mostItems = db.items
	db.writing.Unlock()

	path := filepath.Join(db.dir, nextLogName)
	size, err := writeSnapshot(path, append(commands, db.place()), writes)

	db.writing.Lock()
	defer db.writing.Unlock()
	if err == nil && (db.log != log || !db.inPlace()) {
		err = errors.New("the log was deleted or changed meanwhile")
	}
	if err == nil {
		err = db.switchTo(path, covered)
	}
	db.compacting, db.compactAt = false, nextCompaction(size)
	if err != nil {
		_ = os.Remove(path)
		db.compactAt = db.log.size + max(db.log.size/4, leastGrowth)
		db.logger.Warn("could not compact the store; it carries on uncompacted", "error", err)
	}
}

func writeSnapshot(path string, commands []Command, writes int64) (size int64, err error) {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return 0, err
	}
	out := bufio.NewWriterSize(f, 1<<20)
	_, _ = out.WriteString(magic) // Flush reports the first error.
	size = int64(len(magic))
	var record []byte
	for _, command := range slices.Concat([]Command{{snapshotEdge, snapshotStart}}, commands, []Command{{snapshotEdge, strconv.FormatInt(writes, 10)}}) {
		record = appendRecord(record[:0], []Command{command})
		_, _ = out.Write(record)
		size += int64(len(record))
	}
	return size, errors.Join(out.Flush(), f.Sync(), f.Close())
}

// switchTo adds the old log's records from covered on to the new log at path, and puts it in charge.
func (db *DB) switchTo(path string, covered int64) error {
	next, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(next, io.NewSectionReader(db.log.file, covered, db.log.size-covered))
	size, seekErr := next.Seek(0, io.SeekEnd)
	if err := errors.Join(err, seekErr, next.Sync(), next.Close()); err != nil {
		return err
	}

	log, live := db.log, db.path()
	if runtime.GOOS == "windows" {
		_ = log.file.Close() // It cannot replace an open file.
	}
	if err = os.Rename(path, live); err == nil {
		log.size = size
	}
	// No write is acknowledged until the file that holds it is sure to be the one found after a crash.
	log.repair = func() error {
		old := log.file
		if err := log.open(live); err != nil {
			return err
		}
		// Closing frees the old log's blocks, which is slow enough to hold up writers.
		db.compaction.Go(func() { _ = old.Close() })
		return errors.Join(log.cut(), syncDir(db.dir))
	}
	if log.repair() == nil {
		log.repair = nil
	}
	return err
}
