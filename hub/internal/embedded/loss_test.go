package embedded

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return data
}

// killed returns a copy of the directory as a kill would leave it, with log in place of the real one.
func killed(t *testing.T, db *DB, log []byte) string {
	t.Helper()
	dir := dirWith(t, log)
	must(t, os.WriteFile(filepath.Join(dir, markName), read(t, db.dir, markName), 0o600))
	return dir
}

func TestDamageAtTheEndIsALossThatOutlastsCrashes(t *testing.T) {
	t.Parallel()
	for _, compacted := range []bool{false, true} {
		db := open(t, t.TempDir())
		if mustPush(t, db, "a"); compacted {
			db.compact()
		}
		whole := len(crashed(t, db))
		mustPush(t, db, "b")
		log := crashed(t, db)
		for cut := whole; cut < len(log); cut += 7 {
			for _, filler := range []string{"", "\x00", "\xa7"} {
				damaged := append(slices.Clone(log[:cut]), bytes.Repeat([]byte(filler), len(log)-cut)...)
				first := open(t, killed(t, db, damaged))
				holds(t, first, "a")
				loss := first.Loss()
				if loss == nil || loss.Gap || len(damaged) > whole && !bytes.Equal(read(t, loss.Kept), damaged[whole:]) {
					t.Fatalf("cut at %d and filled with %q: %+v", cut, filler, loss)
				}
				first.compact()
				second := open(t, killed(t, first, crashed(t, first)))
				if !reflect.DeepEqual(second.Loss(), loss) {
					t.Fatalf("after a crash the loss is %+v", second.Loss())
				}
				must(t, second.Recovered())
				if loss := open(t, killed(t, second, crashed(t, second))).Loss(); loss != nil {
					t.Fatalf("after recovery: %+v", loss)
				}
			}
		}
	}
}

func TestAKillInMidWriteIsNoLoss(t *testing.T) {
	t.Parallel()
	db := open(t, t.TempDir())
	mustPush(t, db, "a")
	db.compact()
	mustPush(t, db, "b")
	next := appendRecord(nil, []Command{{"HSET", "other", "f", "v"}})
	for _, boot := range []string{bootID(), "an earlier boot"} {
		must(t, db.writeMark(db.writes, boot))
		for cut := range len(next) + 1 {
			again := open(t, killed(t, db, append(crashed(t, db), next[:cut]...)))
			if holds(t, again, "a", "b"); again.Loss() != nil {
				t.Fatalf("%d bytes into a write, in %q: %+v", cut, boot, again.Loss())
			}
		}
	}
}

func TestABadEndIsALossUnlessTheMarkRulesThatOut(t *testing.T) {
	db := open(t, t.TempDir())
	mustPush(t, db, "a")
	zeroed := append(crashed(t, db), make([]byte, 100)...)
	if open(t, dirWith(t, zeroed[:len(zeroed)-95])).Loss() == nil {
		t.Error("without a mark, a short end passed")
	}
	must(t, db.writeMark(db.writes, "an earlier boot"))
	if open(t, killed(t, db, zeroed)).Loss() == nil {
		t.Error("a mark that a power cut may have set back was believed")
	}
	must(t, db.Close())
	if loss := open(t, killed(t, db, zeroed)).Loss(); loss != nil {
		t.Errorf("zeros after all that was written: %+v", loss)
	}
}

func TestAWriteIsNotAcknowledgedWithoutItsMark(t *testing.T) {
	db := open(t, t.TempDir())
	db.mark = &failingDisk{file: db.mark, write: true}
	if push(db, "a") == nil {
		t.Error("it was acknowledged")
	}
	holds(t, open(t, dirWith(t, crashed(t, db))))
}

func TestRepairKeepsAllButTheDamagedRecord(t *testing.T) {
	db, logger := open(t, t.TempDir()), slog.New(slog.DiscardHandler)
	mustPush(t, db, "a")
	from := len(crashed(t, db))
	// No damage to the record around it may turn an agent's text into a write.
	mustPush(t, db, string(appendRecord(nil, []Command{{"RPUSH", "list", "forged"}})))
	to := len(crashed(t, db))
	mustPush(t, db, "c", "d")
	for at := from; at < to; at += 3 {
		log := crashed(t, db)
		log[at] ^= 0x10
		dir := killed(t, db, log)
		if _, err := Open(dir, logger); err == nil || !strings.Contains(err.Error(), "signoff repair") {
			t.Fatalf("at %d: %v", at, err)
		}
		loss, err := Repair(dir, logger)
		must(t, err)
		repaired := open(t, dir)
		if holds(t, repaired, "a", "c", "d"); !loss.Gap || !reflect.DeepEqual(repaired.Loss(), loss) || !bytes.Equal(read(t, loss.Kept), log) {
			t.Fatalf("at %d: %+v, then %+v", at, loss, repaired.Loss())
		}
	}
	if _, err := Repair(db.dir, logger); err == nil || !strings.Contains(err.Error(), "locked") {
		t.Errorf("under a running hub: %v", err)
	}
	dir := killed(t, db, crashed(t, db))
	if loss, err := Repair(dir, logger); loss != nil || err != nil || !bytes.Equal(read(t, dir, LogName), crashed(t, db)) {
		t.Errorf("a sound log: %+v, %v", loss, err)
	}
	if _, err := Repair(dirWith(t, []byte("signoff log 2\n")), logger); err == nil {
		t.Error("a newer log was taken for a damaged one")
	}
}

func TestALogThatIsGoneOrEndsInItsSnapshotNeedsRepair(t *testing.T) {
	db, logger := open(t, t.TempDir()), slog.New(slog.DiscardHandler)
	mustPush(t, db, "a")
	db.compact()
	log := crashed(t, db)
	for _, size := range []int{-1, 0, len(magic), len(log) - 30} {
		dir := killed(t, db, log[:max(size, 0)])
		if size < 0 {
			must(t, os.Remove(filepath.Join(dir, LogName)))
		}
		if _, err := Open(dir, logger); !errors.Is(err, errDamaged) {
			t.Fatalf("%d bytes: %v", size, err)
		}
		if _, err := Repair(dir, logger); err != nil || open(t, dir).Loss() == nil {
			t.Fatalf("%d bytes: %v", size, err)
		}
	}
}

func TestALogThatIsDisplacedIsWrittenAgain(t *testing.T) {
	for name, displace := range map[string]func(path string) error{
		"deleted":     os.Remove,
		"emptied":     func(path string) error { return os.Truncate(path, 0) },
		"overwritten": func(path string) error { return os.WriteFile(path, []byte("backup"), 0o600) },
		"replaced": func(path string) error {
			return errors.Join(os.WriteFile(path+"2", read(t, path), 0o600), os.Rename(path+"2", path))
		},
	} {
		for by, notice := range map[string]func(*DB) error{
			"a check": (*DB).Check, "closing": (*DB).Close,
			"a write": func(db *DB) error {
				return db.Write(func() ([]Command, error) { return []Command{{"HSET", "k", "f", "v"}}, nil })
			},
		} {
			t.Run(fmt.Sprint(name, " before ", by), func(t *testing.T) {
				db := open(t, t.TempDir())
				mustPush(t, db, "a")
				must(t, displace(db.path()))
				stranger, _ := os.ReadFile(db.path())
				must(t, notice(db))
				again := open(t, killed(t, db, crashed(t, db)))
				if holds(t, again, "a"); again.Loss() != nil {
					t.Errorf("%+v", again.Loss())
				}
				if kept, _ := filepath.Glob(db.path() + ".found-*"); name != "deleted" && (len(kept) != 1 || !bytes.Equal(read(t, kept[0]), stranger)) {
					t.Errorf("kept %v", kept)
				}
			})
		}
	}
}

func TestWithoutItsDirectoryNothingIsAcknowledged(t *testing.T) {
	db := open(t, filepath.Join(t.TempDir(), "data"))
	must(t, os.Rename(db.dir, db.dir+"2"))
	other := open(t, db.dir)
	mustPush(t, other, "theirs")
	if db.Check() == nil || push(db, "a") == nil {
		t.Error("the store carried on")
	}
	holds(t, open(t, dirWith(t, crashed(t, other))), "theirs")
}

func TestAMarkThatIsGoneIsALoss(t *testing.T) {
	t.Parallel()
	for name, spoil := range map[string]func(string) error{
		"deleted": os.Remove,
		"emptied": func(path string) error { return os.Truncate(path, 0) },
		"zeroed":  func(path string) error { return os.WriteFile(path, make([]byte, 64), 0o600) },
	} {
		for _, witness := range []string{"the spare", "the log", "the compacted log"} {
			older := open(t, t.TempDir())
			mustPush(t, older, "a")
			log := crashed(t, older)
			db := open(t, dirWith(t, log))
			if db.Loss() != nil {
				t.Fatal("a directory that never had a mark is in doubt")
			}
			if witness == "the compacted log" {
				db.compact()
			}
			if witness != "the spare" {
				log = crashed(t, db)
				must(t, os.Remove(filepath.Join(db.dir, spareName)))
			}
			mustPush(t, db, "claim")
			must(t, errors.Join(db.Close(), os.WriteFile(db.path(), log, 0o600), spoil(filepath.Join(db.dir, markName))))
			again := open(t, db.dir)
			if holds(t, again, "a"); again.Loss() == nil {
				t.Errorf("a mark that was %s is not missed by %s", name, witness)
			}
		}
		for _, notice := range []func(*DB) error{(*DB).Check, (*DB).Close} {
			db := open(t, t.TempDir())
			mustPush(t, db, "a")
			must(t, errors.Join(spoil(filepath.Join(db.dir, markName)), notice(db)))
			if mark := readMark(db.dir); !mark.found || mark.writes != 1 {
				t.Errorf("%s under a running store: %+v", name, mark)
			}
		}
	}
}

func TestADirectoryThatIsMovedBackIsUsedAgain(t *testing.T) {
	db := open(t, filepath.Join(t.TempDir(), "data"))
	must(t, errors.Join(os.Rename(db.dir, db.dir+"2"), os.CopyFS(db.dir, os.DirFS(db.dir+"2"))))
	if err := db.Check(); err == nil || !strings.Contains(err.Error(), "restart the hub, also after restoring a copy") {
		t.Errorf("with a copy in its place: %v", err)
	}
	must(t, errors.Join(os.RemoveAll(db.dir), os.Rename(db.dir+"2", db.dir), db.Check()))
}
