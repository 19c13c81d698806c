package embedded

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
)

// markName is the file that counts the acknowledged writes. By itself, a log
// that has lost its end looks like one that was never longer.
const markName = "store.mark"

// closedBoot stands for the boot in a mark that was synced as the store closed.
const closedBoot = "closed"

// bootID changes when the machine restarts. It is empty where the system does not tell.
var bootID = sync.OnceValue(func() string {
	id, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return strings.TrimSpace(string(id))
})

// mark is written after each write is synced and before it is acknowledged. It
// is not synced itself, so it survives a kill but may fall behind in a power cut.
type mark struct {
	found  bool
	writes int64
	// exact means that it cannot have fallen behind.
	exact bool
}

func readMark(dir string) mark {
	data, _ := os.ReadFile(filepath.Join(dir, markName))
	commands, _, err := recordAt(data)
	if err != nil || len(commands) != 1 || len(commands[0]) != 2 {
		return mark{}
	}
	writes, err := strconv.ParseInt(commands[0][0], 10, 64)
	boot := commands[0][1]
	return mark{found: err == nil, writes: writes, exact: boot == closedBoot || boot != "" && boot == bootID()}
}

func (db *DB) writeMark(writes int64, boot string) error {
	_, err := db.mark.WriteAt(appendRecord(nil, []Command{{strconv.FormatInt(writes, 10), boot}}), 0)
	return err
}

// openMark makes the mark agree with the log. It is synced, or a power cut could bring back one that says closed.
func (db *DB) openMark() error {
	f, err := os.OpenFile(filepath.Join(db.dir, markName), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return fmt.Errorf("cannot open the store (%w); %s", err, remedy(err))
	}
	if db.mark != nil {
		_ = db.mark.Close()
	}
	db.mark = f
	if err := db.writeMark(db.writes, bootID()); err != nil {
		return err
	}
	if err := f.Sync(); err != nil {
		return err
	}
	return syncDir(db.dir)
}

// vouchesFor reports whether a log with so many writes, followed by tail, holds all that was acknowledged.
func (m mark) vouchesFor(writes int64, tail []byte) bool {
	if writes < m.writes {
		return false
	}
	return len(tail) == 0 || m.exact || m.found && startsRecord(tail)
}

const placePrefix = "marked in "

// place is a record that changes nothing, and says that the log has had a mark beside it in this
// directory. A log that was copied to another one, or that release 1 wrote, never had.
func (db *DB) place() Command {
	dir, _ := filepath.Abs(db.dir)
	if resolved, err := filepath.EvalSymlinks(dir); err == nil {
		dir = resolved
	}
	return Command{"PING", fmt.Sprintf("%s%.8x", placePrefix, sha256.Sum256([]byte(dir)))}
}

func isPlace(command Command) bool {
	return len(command) == 2 && command[0] == "PING" && strings.HasPrefix(command[1], placePrefix)
}

// witnessMark leaves two signs that there is a mark, once that is synced. A disk
// too full for them must not stop the start, and the next one tries again.
func (db *DB) witnessMark() {
	if !db.hasSpare() {
		_ = db.Spare(nil)
	}
	if !db.placed {
		db.placed = db.log.append([]Command{db.place()}, nil) == nil
	}
}

func (db *DB) hadMark() bool { return db.placed || db.hasSpare() }

func (db *DB) hasSpare() bool {
	_, err := os.Stat(filepath.Join(db.dir, spareName))
	return err == nil
}
