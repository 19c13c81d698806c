// Package embedded runs miniredis inside the process, with no open port, and
// makes it durable. A write reaches memory only after it is synced to the log,
// so no read can show what a crash or a failed sync would take back.
package embedded

import (
	"bufio"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/alicebob/miniredis/v2"
	"github.com/alicebob/miniredis/v2/server"
	"github.com/gofrs/flock"
)

// LogName is the file in the data directory that holds everything.
const LogName = "store.log"

var errClosed = errors.New("the store is closed")

// Command is one Redis write: its name, its key and its arguments.
type Command []string

// DB is an open data directory.
type DB struct {
	dir    string
	lock   *flock.Flock
	locked os.FileInfo
	logger *slog.Logger
	redis  *miniredis.Miniredis
	// server is kept here because miniredis clears its own field on Close, under a lock that its getter ignores.
	server *server.Server

	// memory keeps readers from seeing half of a write.
	memory  sync.RWMutex
	applier *server.Peer
	refusal refusalWriter

	// writing admits one writer, and guards the fields below it.
	writing    sync.Mutex
	log        *logFile
	mark       file
	writes     int64 // ever made to this store
	compactAt  int64
	compacting bool
	// items counts what all lists hold, and mostItems is its peak since the last snapshot.
	items, mostItems int64
	placed           bool // the log has db.place()
	copied           bool // it had not when it was loaded

	compaction      sync.WaitGroup
	failing, closed atomic.Bool
}

// Open locks dir, creating it if need be, and loads its log. The caller must look at Loss before it trusts the data.
func Open(dir string, logger *slog.Logger) (*DB, error) {
	db, err := lockDir(dir, logger)
	if err != nil {
		return nil, err
	}
	if err := db.load(); err != nil {
		return nil, errors.Join(err, db.release())
	}
	db.copied = !db.placed
	db.witnessMark()
	return db, nil
}

// lockDir returns an empty store that has the directory to itself.
func lockDir(dir string, logger *slog.Logger) (*DB, error) {
	db := &DB{dir: dir, logger: logger, lock: flock.New(filepath.Join(dir, "lock"))}
	err := os.MkdirAll(dir, 0o700)
	locked := false
	if err == nil {
		locked, err = db.lock.TryLock()
	}
	if err != nil {
		return nil, fmt.Errorf("cannot write to the data directory %s (%w); %s", dir, err, remedy(err))
	}
	if !locked {
		return nil, fmt.Errorf("the data directory %s is locked by another hub; stop that one, choose another --data-dir, or let both use --redis", dir)
	}
	db.redis = miniredis.NewMiniRedis()
	// Dial is the one way to make miniredis register its commands without listening.
	conn, err := db.redis.Dial()
	if err == nil {
		_ = conn.Close()
		db.locked, err = os.Stat(db.lock.Path())
	}
	if err != nil {
		return nil, errors.Join(err, db.release())
	}
	db.server = db.redis.Server()
	db.applier = server.NewPeer(bufio.NewWriter(&db.refusal))
	return db, nil
}

// Copied reports whether the log that Open found had never been used in this directory.
func (db *DB) Copied() bool { return db.copied }

func (db *DB) path() string { return filepath.Join(db.dir, LogName) }

// Write calls plan while no other write can happen, then makes the commands
// that it returns durable, then applies them as one. After an error nothing has changed.
func (db *DB) Write(plan func() ([]Command, error)) error {
	db.writing.Lock()
	defer db.writing.Unlock()
	if db.log == nil {
		return errClosed
	}
	commands, err := plan()
	if err != nil || len(commands) == 0 {
		return err
	}
	if err := db.append(commands); err != nil {
		return err
	}
	db.memory.Lock()
	err = db.apply(commands)
	db.memory.Unlock()
	if (db.log.size >= db.compactAt || db.hasShrunk()) && !db.compacting {
		db.compacting = true
		db.compaction.Go(db.compact)
	}
	return err
}

func (db *DB) append(commands []Command) error {
	err := db.ensureInPlace()
	if err == nil {
		err = db.log.append(commands, func() error { return db.writeMark(db.writes+1, bootID()) })
	}
	db.failing.Store(err != nil)
	if err != nil {
		return fmt.Errorf("cannot write to the data directory: %w", err)
	}
	db.writes++
	return nil
}

// Check reports whether the log can be written. It writes only after a write has failed, or to put the log back.
func (db *DB) Check() error {
	if !db.failing.Load() {
		return db.Write(func() ([]Command, error) { return nil, db.ensureFiles() })
	}
	// A record smaller than a block could fit on a disk that is still full.
	return db.Write(func() ([]Command, error) { return []Command{{"PING", strings.Repeat(".", 8<<10)}}, nil })
}

func (db *DB) apply(commands []Command) error {
	for _, command := range commands {
		db.server.Dispatch(db.applier, command)
		db.refusal = refusalWriter{}
		if db.applier.Flush(); db.refusal.text != "" {
			return fmt.Errorf("%s was refused: %s", command[0], db.refusal.text)
		}
		db.countItems(command)
	}
	return nil
}

// refusalWriter keeps a reply only if it is an error.
type refusalWriter struct{ text string }

func (w *refusalWriter) Write(reply []byte) (int, error) {
	if reply[0] == '-' {
		w.text = strings.TrimSpace(string(reply[1:]))
	}
	return len(reply), nil
}

// Close releases the directory.
func (db *DB) Close() error {
	db.writing.Lock()
	db.compacting = true
	db.writing.Unlock()
	db.compaction.Wait()

	db.writing.Lock()
	defer db.writing.Unlock()
	if db.log == nil {
		return nil
	}
	err := db.ensureFiles()
	if err == nil {
		// With an empty record after it, damage to the last real one is not at the end of the log.
		_ = db.log.append(nil, nil)
		err = errors.Join(db.writeMark(db.writes, closedBoot), db.mark.Sync())
	}
	return errors.Join(err, db.release())
}

func (db *DB) release() (err error) {
	db.closed.Store(true)
	if db.log != nil {
		err = db.log.file.Close()
		db.log = nil
	}
	if db.mark != nil {
		err = errors.Join(err, db.mark.Close())
	}
	db.redis.Close()
	return errors.Join(err, db.lock.Unlock())
}

// remedy says what to do about a file that cannot be opened.
func remedy(err error) string {
	if errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.ENFILE) {
		return "raise the limit on open files, with ulimit -n or systemd's LimitNOFILE"
	}
	return "fix its permissions or choose another with --data-dir"
}
