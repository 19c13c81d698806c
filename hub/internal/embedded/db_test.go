package embedded

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func open(t *testing.T, dir string) *DB {
	t.Helper()
	db, err := Open(dir, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	return db
}

// push writes two commands, so that half a write would show.
func push(db *DB, item string) error {
	return db.Write(func() ([]Command, error) {
		return []Command{{"RPUSH", "list", item}, {"HINCRBY", "counts", "n", "1"}}, nil
	})
}

func mustPush(t *testing.T, db *DB, items ...string) {
	t.Helper()
	for _, item := range items {
		if err := push(db, item); err != nil {
			t.Fatal(err)
		}
	}
}

func holds(t *testing.T, db *DB, want ...string) {
	t.Helper()
	got, _ := db.redis.List("list")
	if n := db.redis.HGet("counts", "n"); !slices.Equal(got, want) || len(want) > 0 && n != fmt.Sprint(len(want)) {
		t.Fatalf("the store holds %.80q, counted as %s; want %.80q", got, n, want)
	}
}

// crashed returns the log as a kill would leave it.
func crashed(t *testing.T, db *DB) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(db.dir, LogName))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func dirWith(t *testing.T, log []byte) string {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, LogName), log, 0o600); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestABadEndIsCutOffWhereverItStarts(t *testing.T) {
	t.Parallel()
	db := open(t, t.TempDir())
	mustPush(t, db, "a")
	whole := len(crashed(t, db))
	// An agent's text can look like a record, and must not turn a tear into damage.
	mustPush(t, db, string(appendRecord(nil, nil))+"b")
	log := crashed(t, db)
	for cut := range len(log) {
		for _, zeros := range []int{0, 100} {
			if cut < len(magic) && zeros > 0 {
				continue
			}
			dir := dirWith(t, append(slices.Clone(log[:cut]), make([]byte, zeros)...))
			want := []string{"a", "next"}
			if cut < whole {
				want = want[1:]
			}
			torn := open(t, dir)
			mustPush(t, torn, "next")
			holds(t, open(t, dirWith(t, crashed(t, torn))), want...)
		}
	}
}

func TestDamageStopsTheStartAndLeavesTheFile(t *testing.T) {
	db := open(t, t.TempDir())
	mustPush(t, db, "a", "b")
	written := len(crashed(t, db))
	if err := db.Close(); err != nil {
		t.Fatal(err)
	}
	for at := range written {
		log := crashed(t, db)
		log[at] ^= 0x10
		dir := dirWith(t, log)
		_, err := Open(dir, slog.New(slog.DiscardHandler))
		if err == nil || !strings.Contains(err.Error(), "damaged at byte") && !strings.Contains(err.Error(), "log format") {
			t.Fatalf("a flipped bit at %d: %v", at, err)
		}
		if after, _ := os.ReadFile(filepath.Join(dir, LogName)); !slices.Equal(after, log) {
			t.Fatalf("a flipped bit at %d: the file was changed", at)
		}
	}
}

type failingDisk struct {
	file
	write, sync, truncate bool
	// beforeSync runs when the record is written but not yet durable.
	beforeSync func()
}

func (d *failingDisk) WriteAt(p []byte, at int64) (int, error) {
	if d.write {
		n, _ := d.file.WriteAt(p[:len(p)/2], at)
		return n, syscall.ENOSPC
	}
	return d.file.WriteAt(p, at)
}

func (d *failingDisk) Sync() error {
	if d.beforeSync != nil {
		d.beforeSync()
	}
	if d.sync {
		return syscall.EIO
	}
	return d.file.Sync()
}

func (d *failingDisk) Truncate(size int64) error {
	if d.truncate {
		return syscall.EIO
	}
	return d.file.Truncate(size)
}

func TestAFailingDiskChangesNothingAndIsRecoveredFrom(t *testing.T) {
	for _, disk := range []*failingDisk{{write: true}, {sync: true}, {sync: true, truncate: true}} {
		db := open(t, t.TempDir())
		mustPush(t, db, "a")
		disk.file, db.log.file = db.log.file, disk
		for range 2 {
			if push(db, strings.Repeat("lost", 100)) == nil || db.Check() == nil {
				t.Fatalf("%+v: a write was acknowledged", disk)
			}
		}
		holds(t, db, "a")
		*disk = failingDisk{file: disk.file}
		if err := db.Check(); err != nil {
			t.Fatal(err)
		}
		mustPush(t, db, "b")
		holds(t, open(t, dirWith(t, crashed(t, db))), "a", "b")
	}
}

func TestNothingIsReadableBeforeItIsSynced(t *testing.T) {
	db, syncs := open(t, t.TempDir()), 0
	db.log.file = &failingDisk{file: db.log.file, beforeSync: func() {
		if syncs++; syncs == 1 {
			holds(t, db)
		}
	}}
	mustPush(t, db, "a")
	if holds(t, db, "a"); syncs != 1 {
		t.Errorf("%d syncs", syncs)
	}
}

func TestCompactionBoundsTheLogAndKeepsConcurrentWrites(t *testing.T) {
	db := open(t, t.TempDir())
	var want []string
	for i := range 200 {
		want = append(want, fmt.Sprint(i))
		mustPush(t, db, want[i])
		if err := db.Write(func() ([]Command, error) {
			return []Command{{"HSET", "big", "f", strings.Repeat("x", 200<<10)}, {"ZADD", "scores", "1767225600123", "m"}}, nil
		}); err != nil {
			t.Fatal(err)
		}
		if i%50 == 49 {
			db.compaction.Wait()
		}
	}
	log := crashed(t, db)
	if len(log) > 15<<20 {
		t.Errorf("the log has %d bytes, for 200 KiB of data", len(log))
	}
	reopened := open(t, dirWith(t, log))
	holds(t, reopened, want...)
	if score, _ := reopened.redis.ZScore("scores", "m"); score != 1767225600123 || len(reopened.redis.HGet("big", "f")) != 200<<10 {
		t.Errorf("lost a score (%f) or a field", score)
	}
}

func TestAnUnfinishedOrFailedCompactionLeavesTheOldLogInCharge(t *testing.T) {
	db := open(t, t.TempDir())
	mustPush(t, db, "a")
	dir := dirWith(t, crashed(t, db))
	next := filepath.Join(dir, nextLogName)
	if err := os.WriteFile(next, []byte(magic+"half"), 0o600); err != nil {
		t.Fatal(err)
	}
	db = open(t, dir)
	if _, err := os.Stat(next); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the unfinished file is still there: %v", err)
	}
	if err := os.Mkdir(next, 0o700); err != nil {
		t.Fatal(err)
	}
	db.compact()
	mustPush(t, db, "b")
	holds(t, open(t, dirWith(t, crashed(t, db))), "a", "b")
}

func TestASecondHubIsKeptOut(t *testing.T) {
	db := open(t, t.TempDir())
	if _, err := Open(db.dir, slog.Default()); err == nil || !strings.Contains(err.Error(), "locked by another hub") {
		t.Errorf("got %v", err)
	}
}

// go-redis dials on a goroutine of its own, which can outlive a caller that gave up.
func TestADialMayComeDuringOrAfterClose(t *testing.T) {
	db, err := Open(t.TempDir(), slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	during := make(chan net.Conn)
	go func() { during <- db.Dial() }()
	if err := db.Close(); err != nil {
		t.Fatal(err)
	}
	for _, conn := range []net.Conn{<-during, db.Dial()} {
		_, _ = io.WriteString(conn, "*1\r\n$4\r\nPING\r\n")
		if reply, err := bufio.NewReader(conn).ReadString('\n'); reply != "+PONG\r\n" {
			t.Errorf("%q, %v", reply, err)
		}
	}
}

func TestALogIsCompactedOnceMostOfItsDataHasLeft(t *testing.T) {
	dir, items := t.TempDir(), slices.Repeat([]string{strings.Repeat("x", 1000)}, 5000)
	for _, command := range []Command{append(Command{"RPUSH", "list"}, items...), {"LTRIM", "list", "4999", "-1"}} {
		db := open(t, dir)
		if err := errors.Join(db.Write(func() ([]Command, error) { return []Command{command}, nil }), db.Close()); err != nil {
			t.Fatal(err)
		}
	}
	if info, err := os.Stat(filepath.Join(dir, LogName)); err != nil || info.Size() > 10_000 {
		t.Errorf("the log of one item: %+v, %v", info, err)
	}
}

func TestALackOfDescriptorsIsNotBlamedOnPermissions(t *testing.T) {
	for cause, advice := range map[error]string{syscall.EMFILE: "ulimit", syscall.EACCES: "permissions"} {
		if said := remedy(&os.PathError{Op: "open", Err: cause}); !strings.Contains(said, advice) {
			t.Errorf("%v: %s", cause, said)
		}
	}
}
