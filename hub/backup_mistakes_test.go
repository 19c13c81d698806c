package hub

import (
	"bytes"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/internal/embedded"
	"github.com/signoff/signoff/hub/testdata/pgtest"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("want an error with %q, got %v", text, err)
	}
}

func TestNoApprovalIsClaimedAgainInADirectoryThatHasMoved(t *testing.T) {
	t.Parallel()
	f, ctx, redis := still(t, Config{}), t.Context(), redistest.Start(t).URL
	id, dir := f.ask(Ask{}).ID, f.config.DataDir
	f.decide(id, approval.Approved)
	must(0, f.Close())
	must(Migrate(ctx, dir, redis))
	g := still(t, Config{DataDir: dir, RedisURL: redis})
	must(g.Claim(g.who, id, "in Redis"))

	refusesToOpen(t, Config{DataDir: dir}, "has moved to Redis")
	wantError(t, errorOf(Backup(ctx, dir, filepath.Join(t.TempDir(), "backup.zip"))), "has moved to Redis")
	must(Restore(ctx, filepath.Join(dir, embedded.LogName), dir))
	still(t, Config{DataDir: dir}).cannotClaim(id)
}

func TestAnOlderCopyOfTheArchiveIsRefusedUntilItsGapIsAccepted(t *testing.T) {
	t.Parallel()
	config := Config{DataDir: t.TempDir()}
	file := filepath.Join(config.DataDir, archive.FileName)
	work := func(from, to int) []byte {
		f := still(t, config)
		f.fill(from, to)
		f.move()
		must(0, f.Close())
		return must(os.ReadFile(file))
	}
	older, newer := work(0, 3), work(3, 6)
	must(0, os.WriteFile(file, older, 0o600))
	refusesToOpen(t, config, "is an older copy")
	must(0, os.WriteFile(file, newer, 0o600))
	work(6, 7)

	must(0, os.WriteFile(file, older, 0o600))
	if mended := must(RepairArchive(t.Context(), config.DataDir)); !strings.Contains(mended.Lacks, "4 judged calls") || len(mended.Kept) > 0 {
		t.Errorf("%+v", mended)
	}
	work(7, 9)
	f := still(t, config)
	if got := f.listAll("", Filter{}, 2, func() {}); len(got) != 5 {
		t.Errorf("history has %d from before and after the gap", len(got))
	}
	must(0, f.Close())
	must(0, os.WriteFile(file, older, 0o600))
	refusesToOpen(t, config, "is an older copy")
}

func TestAnOlderCopyOfPostgreSQLIsReportedAtStart(t *testing.T) {
	t.Parallel()
	config := Config{DataDir: t.TempDir(), RedisURL: redistest.Start(t).URL, ArchiveURL: pgtest.URL(t)}
	f := still(t, config)
	f.fill(0, 5)
	f.move()
	must(0, f.Close())
	for _, behind := range []bool{false, true} {
		if behind {
			must(pgtest.Open(t, config.ArchiveURL).Exec("UPDATE progress SET seq = seq - 2"))
		}
		var said strings.Builder
		config.Logger = slog.New(slog.NewTextHandler(&said, nil))
		must(0, must(Open(t.Context(), config)).Close())
		if strings.Contains(said.String(), "older copy, and lacks 2 journal entries, 2 judged calls") != behind {
			t.Errorf("behind is %v, and it said %s", behind, said.String())
		}
	}
}

func TestABackupReplacesOnlyABackupAndOnlyWithAWholeOne(t *testing.T) {
	t.Parallel()
	f, other, ctx, file := still(t, Config{}), still(t, Config{}), t.Context(), filepath.Join(t.TempDir(), "backup")
	for _, f := range []fixture{f, other} {
		f.fill(0, 3)
		f.move()
	}
	must(0, other.Close())
	dir, otherLog := f.config.DataDir, filepath.Join(other.config.DataDir, embedded.LogName)
	must(0, os.WriteFile(file, []byte(strings.Repeat("my notes\n", 9)), 0o600))
	wantError(t, errorOf(Backup(ctx, dir, file)), "is not a backup")
	wantError(t, errorOf(Backup(ctx, dir, otherLog)), "is not a backup")
	wantError(t, errorOf(Backup(ctx, dir, "-")), "standard output")
	for _, replaceable := range [][]byte{nil, must(os.ReadFile(otherLog))} {
		must(0, os.WriteFile(file, replaceable, 0o600))
		must(Backup(ctx, dir, file))
	}
	must(Backup(ctx, dir, file))

	must(0, f.Close())
	good, own := must(os.ReadFile(file)), filepath.Join(dir, archive.FileName)
	must(0, os.Remove(own))
	wantError(t, errorOf(Backup(ctx, dir, file)), "cannot be backed up whole")
	must(0, os.Rename(filepath.Join(other.config.DataDir, archive.FileName), own))
	wantError(t, errorOf(Backup(ctx, dir, file)), "cannot be backed up whole")
	if !bytes.Equal(good, must(os.ReadFile(file))) {
		t.Error("the good backup is gone")
	}
}

func TestABackupRemovesWhatAKilledOneLeft(t *testing.T) {
	t.Parallel()
	f, dir, earlier := still(t, Config{}), t.TempDir(), time.Now().Add(-time.Hour)
	stays := map[string]bool{".signoff-backup-killed": false, ".signoff-backup-running": true, "photos": true}
	defer must(embedded.Vacate(filepath.Join(dir, ".signoff-backup-running"), slog.Default())).Release()
	for name := range stays {
		must(0, os.MkdirAll(filepath.Join(dir, name), 0o700))
		must(0, os.Chtimes(filepath.Join(dir, name), earlier, earlier))
	}
	must(Backup(t.Context(), f.config.DataDir, filepath.Join(dir, "backup.zip")))
	for name, want := range stays {
		if _, err := os.Stat(filepath.Join(dir, name)); (err == nil) != want {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestARestoreSaysThatALogWasCut(t *testing.T) {
	t.Parallel()
	f, file := still(t, Config{}), filepath.Join(t.TempDir(), "backup.log")
	f.fill(0, 3)
	must(0, f.Close())
	log := must(os.ReadFile(filepath.Join(f.config.DataDir, embedded.LogName)))
	for _, missing := range []int{0, 5} {
		must(0, os.WriteFile(file, log[:len(log)-missing], 0o600))
		if restored := must(Restore(t.Context(), file, t.TempDir())); restored.Cut != (missing > 0) {
			t.Errorf("without %d bytes: %+v", missing, restored)
		}
	}
}

func TestTheRuleThatAListShowsPicksItsCallsInBothTiers(t *testing.T) {
	t.Parallel()
	policy := filepath.Join(t.TempDir(), "policy.yaml")
	must(0, os.WriteFile(policy, []byte(`{version: "1", default_action: allow, policies: [{name: money, match: {tool: pay}, rules: [{name: small, action: allow}]}]}`), 0o600))
	for _, config := range []Config{{}, {RedisURL: redistest.Start(t).URL, ArchiveURL: pgtest.URL(t)}} {
		config.Policies = []string{policy}
		f := still(t, config)
		for range 2 {
			f.move()
			must(f.Submit(t.Context(), f.who, Ask{Tool: "pay"}))
			must(f.Submit(t.Context(), f.who, Ask{Tool: "look"}))
		}
		for rule, tool := range map[string]string{"money": "pay", "small": "pay", "money/small": "pay", "(no rule)": "look"} {
			if got := must(f.Evaluations(t.Context(), f.who, EvaluationFilter{Rule: rule}, 9)); len(got) != 2 || got[0].Tool != tool || got[1].Tool != tool {
				t.Errorf("%s picks %+v", rule, got)
			}
		}
	}
}
