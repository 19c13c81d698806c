package hub

import (
	"bytes"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/embedded"
	"github.com/signoff/signoff/hub/testdata/pgtest"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func (f fixture) cannotClaim(ids ...string) {
	f.t.Helper()
	for _, id := range ids {
		if errorOf(f.Claim(f.who, id, "after the restore")) == nil {
			f.t.Errorf("%s could be claimed", id)
		}
	}
}

func TestABackupOfABusyHubRestoresWholeAndNoApprovalSurvives(t *testing.T) {
	t.Parallel()
	f, file, dir := still(t, Config{}), filepath.Join(t.TempDir(), "backup.zip"), filepath.Join(t.TempDir(), "new #1?")
	before := f.fill(0, 8)
	f.move()
	var busy sync.WaitGroup
	var done atomic.Bool
	busy.Go(func() {
		for i := 8; i < 400 && !done.Load(); i++ {
			f.fill(i, i+1)
			f.move()
		}
	})
	withArchive := must(Backup(t.Context(), f.config.DataDir, file))
	done.Store(true)
	busy.Wait()
	if err := errorOf(Restore(t.Context(), file, f.config.DataDir)); err == nil || !withArchive || must(os.Stat(file)).Mode().Perm()&0o077 != 0 {
		t.Fatalf("restoring under a running hub: %v; with the archive: %v", err, withArchive)
	}
	if err := errorOf(Backup(t.Context(), f.config.DataDir, filepath.Join(f.config.DataDir, embedded.LogName))); err == nil {
		t.Fatal("a backup replaced the store")
	}
	if restored := must(Restore(t.Context(), file, dir)); restored.Lacks != "" || len(restored.Kept) > 0 {
		t.Errorf("%+v", restored)
	}
	whole := must(os.ReadFile(file))
	flipped := bytes.Clone(whole)
	flipped[len(whole)/2] ^= 1
	for _, damaged := range [][]byte{nil, []byte("hello"), whole[:len(whole)-30], flipped} {
		must(0, os.WriteFile(file, damaged, 0o600))
		if err := errorOf(Restore(t.Context(), file, dir)); err == nil || !strings.Contains(err.Error(), "nothing was changed") {
			t.Errorf("a damaged backup: %v", err)
		}
	}
	g := still(t, Config{DataDir: dir})
	must(g.Authenticate(strings.TrimSpace(string(must(os.ReadFile(filepath.Join(dir, "owner.token")))))))
	g.cannotClaim(before[0].ID, before[4].ID)
	g.move()
	got := g.listAll("", Filter{}, 50, func() {})
	if len(got) != len(g.listEntries(JournalFilter{Types: []string{EntryRequested}}, 500)) || !slices.Equal(got[len(got)-8:], newestFirst(before)) || must(g.verify(Head{})).First != 1 {
		t.Errorf("history has %d", len(got))
	}
}

func TestACopyOfTheLogAloneStillRestores(t *testing.T) {
	t.Parallel()
	f, file := still(t, Config{}), filepath.Join(t.TempDir(), "backup.log")
	all := f.fill(0, 4)
	f.move()
	all = append(all, f.fill(4, 6)...)
	pending := f.ask(Ask{})
	log := must(os.ReadFile(filepath.Join(f.config.DataDir, embedded.LogName)))
	must(0, os.WriteFile(file, log, 0o600))
	all = append(append(all, f.finish(pending.ID)), f.fill(6, 12)...)
	must(f.Claim(f.who, all[0].ID, "c"))
	f.move()
	kept := must(f.verify(Head{})).Head
	must(0, f.Close())

	for _, how := range []string{"cp", "restore"} {
		put := func(dir string) (lacks string) {
			if how == "restore" {
				return must(Restore(t.Context(), file, dir)).Lacks
			}
			return must("", os.WriteFile(filepath.Join(dir, embedded.LogName), log, 0o600))
		}
		t.Run(how+" beside its newer archive", func(t *testing.T) {
			dir := t.TempDir()
			must(0, os.CopyFS(dir, os.DirFS(f.config.DataDir)))
			lacks, g := put(dir), still(t, Config{DataDir: dir})
			g.cannotClaim(all[0].ID, all[4].ID, pending.ID, all[9].ID)
			more := append(slices.Clone(all), g.fill(13, 15)...)
			g.move()
			if got := g.listAll("", Filter{}, 4, func() {}); lacks != "" || !slices.Equal(got, newestFirst(more)) || must(g.IDOfCall(g.who, all[8].CallID)) != all[8].ID {
				t.Errorf("history has %d of %d, and lacks %q", len(got), len(more), lacks)
			}
			if got := g.listAll(approval.Rejected, Filter{}, 2, func() {}); len(got) != 7 || must(g.Request(g.who, pending.ID)).Outcome == nil {
				t.Errorf("%d are rejected", len(got))
			}
			// The journal's newest entry never leaves the store, so it went with the log.
			if v := must(g.verify(Head{})); v.First != 1 || v.Head.Seq <= kept.Seq {
				t.Errorf("%+v", v)
			}
		})
		t.Run(how+" elsewhere", func(t *testing.T) {
			var said strings.Builder
			dir := t.TempDir()
			lacks, h := put(dir), must(Open(t.Context(), Config{DataDir: dir, Logger: slog.New(slog.NewTextHandler(&said, nil))}))
			g := fixture{h, t, must(h.Operator())}
			must(g.Request(g.who, all[5].ID))
			must(g.verify(Head{}))
			if err := h.Close(); err != nil || !strings.Contains(lacks+said.String(), "4 settled requests") {
				t.Errorf("it said %q and %q, %v", lacks, said.String(), err)
			}
		})
	}
}

func TestMigrateMovesBothTiers(t *testing.T) {
	t.Parallel()
	f, ctx := still(t, Config{}), t.Context()
	all := f.fill(0, 70)
	f.move()
	must(0, f.archive.EvictTracks(ctx, DefaultWorkspace, 2))
	all = append(all, f.fill(70, 80)...)
	head, calls := must(f.verify(Head{})).Head, len(must(f.Evaluations(ctx, f.who, EvaluationFilter{}, 500)))
	track := func(f fixture) approval.TrackRecord {
		related := must(f.space(f.who).Related(all[2]))
		return must(related.WholeTrack(f.t.Context(), f.space(f.who)))
	}
	record := track(f)
	must(0, f.Close())
	for _, name := range []string{"postgres", "none"} {
		t.Run(name, func(t *testing.T) {
			redis := redistest.Start(t)
			config := Config{RedisURL: redis.URL}
			if name == "postgres" {
				config.ArchiveURL = pgtest.URL(t)
			}
			must(MigrateWithArchive(ctx, f.config.DataDir, config.RedisURL, config.ArchiveURL))
			// As after a kill just before its last write.
			redis.Client.HSet(ctx, "signoff:{default}:meta", "format", "moving")
			must(MigrateWithArchive(ctx, f.config.DataDir, config.RedisURL, config.ArchiveURL))
			if err := errorOf(MigrateWithArchive(ctx, f.config.DataDir, config.RedisURL+"/1", config.ArchiveURL)); (err != nil) != (name == "postgres") {
				t.Errorf("a move into an archive that is in use: %v", err)
			}
			g := still(t, config)
			if v := must(g.verify(head)); v.First != 1 || record.Rejected < 2 || track(g) != record || len(must(g.Evaluations(ctx, g.who, EvaluationFilter{}, 500))) != calls {
				t.Errorf("the journal has %+v, and the track record is %+v of %+v", v, track(g), record)
			}
			checkLists(g, all)
			checkRequests(g, all)
		})
	}
}
