package hub

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/testdata/pgtest"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func refusesToOpen(t *testing.T, config Config, advice string) {
	t.Helper()
	if config.Logger = slog.New(slog.DiscardHandler); config.DataDir == "" {
		config.DataDir = t.TempDir()
	}
	h, err := Open(t.Context(), config)
	if err == nil {
		_ = h.Close()
	}
	if err == nil || !strings.Contains(err.Error(), advice) || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("want a refusal with %q, got %v", advice, err)
	}
}

func TestAStoreAndItsArchiveRememberEachOther(t *testing.T) {
	t.Parallel()
	postgres, redis := pgtest.Start(t), redistest.Start(t).URL
	early := open(t, Config{RedisURL: redis})
	f := still(t, Config{RedisURL: redis, ArchiveURL: postgres.URL})
	f.decide(f.ask(Ask{CallID: "c"}).ID, approval.Rejected)
	f.move()
	if err := errorOf(early.Submit(t.Context(), early.who, Ask{Tool: "t", CallID: "c", NeedsPerson: true})); !errors.Is(err, ErrUnavailable) || early.Ready() == nil {
		t.Errorf("a hub from before the archive goes on: %v", err)
	}
	_, _, listed := early.Journal(t.Context(), early.who, JournalFilter{}, "", 5)
	for name, err := range map[string]error{
		"history": errorOf(early.History(t.Context(), early.who, "", Filter{}, "", 5)), "newest": errorOf(early.Newest(t.Context(), early.who, "", 5)),
		"activity": errorOf(early.Activity(t.Context(), early.who, EvaluationFilter{}, "", 5)), "journal": listed,
		"export": early.ExportJournal(t.Context(), early.who, io.Discard, func(int64) {}),
		"stats":  errorOf(early.ActivityStats(t.Context(), early.who, time.Time{}, time.Time{}, nil)),
	} {
		if !errors.Is(err, ErrUnavailable) {
			t.Errorf("a hub from before the archive gives part of %s as all: %v", name, err)
		}
	}
	refusesToOpen(t, Config{RedisURL: redis}, "start the hub with --archive")
	refusesToOpen(t, Config{RedisURL: redis, ArchiveURL: postgres.Database()}, "is not this store's archive")
	refusesToOpen(t, Config{RedisURL: redis + "/1", ArchiveURL: postgres.URL}, "belongs to another store")
	refusesToOpen(t, Config{RedisURL: redis, ArchiveURL: strings.Replace(postgres.URL, "signoff@", "nobody:hunter2@", 1)}, "check --archive")
	refusesToOpen(t, Config{ArchiveURL: "postgres://me:hunter2#/@127.0.0.1:x/db"}, "not valid")
	refusesToOpen(t, Config{ArchiveURL: "mysql://me:hunter2@127.0.0.1/db"}, "postgres://")

	// The way that the refusal gives, for a Redis that is lost.
	must(pgtest.Open(t, postgres.URL).Exec("UPDATE archive SET bound = FALSE"))
	heir := still(t, Config{RedisURL: redis + "/1", ArchiveURL: postgres.URL})
	if v := must(heir.verify(Head{})); v.First != 1 || must(heir.Submit(t.Context(), heir.who, Ask{Tool: "t", CallID: "c"})).Request.Status != approval.Rejected {
		t.Errorf("the heir has %+v", v)
	}

	embedded, other := still(t, Config{}), still(t, Config{})
	for _, f := range []fixture{embedded, other} {
		f.fill(0, 3)
		f.move()
		must(0, f.Close())
	}
	config, file := Config{DataDir: embedded.config.DataDir}, filepath.Join(embedded.config.DataDir, archive.FileName)
	refusesToOpen(t, Config{DataDir: config.DataDir, ArchiveURL: postgres.Database()}, "signoff migrate")
	must(0, os.Remove(file))
	refusesToOpen(t, config, "is missing")
	must(0, os.WriteFile(file, []byte(strings.Repeat("not a database ", 100)), 0o600))
	refusesToOpen(t, config, "signoff repair")
	must(0, os.Rename(filepath.Join(other.config.DataDir, archive.FileName), file))
	refusesToOpen(t, config, "is not this store's archive")
	if mended := must(RepairArchive(t.Context(), config.DataDir)); !strings.Contains(mended.Lacks, "3 settled requests") || len(mended.Kept) != 1 {
		t.Errorf("%+v", mended)
	}
	must(open(t, config).verify(Head{}))
}

func TestDecisionsGoOnWhileTheArchiveIsDown(t *testing.T) {
	t.Parallel()
	postgres, ctx := pgtest.Start(t), t.Context()
	config := Config{RedisURL: redistest.Start(t).URL, ArchiveURL: postgres.URL, Limits: Limits{Backlog: 200, Evaluations: 1}}
	first := still(t, config)
	old := first.fill(0, 4)
	first.move()
	postgres.Kill()

	f := open(t, config)
	must(f.Claim(f.who, old[0].ID, "c"))
	waiting, all := f.ask(Ask{}), slices.Concat(old, f.fill(4, 8))
	resend := Ask{Tool: old[2].Tool, Agent: old[2].Agent, CallID: old[2].CallID, Args: old[2].Args}
	if err := errorOf(f.Submit(ctx, f.who, resend)); !errors.Is(err, ErrUnavailable) || f.Ready() != nil {
		t.Errorf("a call id that may have moved: %v; ready: %v", err, f.Ready())
	}
	if page := must(f.History(ctx, f.who, "", Filter{}, "", 100)); len(page.Requests) != 4 || !errors.Is(errorOf(f.History(ctx, f.who, "", Filter{}, page.Next, 100)), ErrUnavailable) {
		t.Errorf("history ends without a word: %+v", page)
	}
	redistest.Eventually(t, "the backlog's bound", func() bool {
		return errors.Is(errorOf(f.Submit(ctx, f.who, Ask{Tool: "t", NeedsPerson: true})), ErrFull)
	})
	all = append(all, f.finish(waiting.ID))
	if stats := f.Stats(ctx); stats.Backlog < 200 || stats.ArchiveUp {
		t.Errorf("%+v", stats)
	}

	postgres.Restart()
	redistest.Eventually(t, "the backlog to drain", func() bool { stats := f.Stats(ctx); return stats.Backlog == 0 && stats.ArchiveUp })
	f.ask(Ask{})
	if got := f.listAll("", Filter{}, 3, func() {}); !slices.Equal(got, newestFirst(all)) || must(f.verify(Head{})).First != 1 || must(f.Submit(ctx, f.who, resend)).Created {
		t.Errorf("history has %d of %d", len(got), len(all))
	}
}

func newestFirst(all []*approval.Request) (ids []string) {
	for _, r := range slices.Backward(all) {
		ids = append(ids, r.ID)
	}
	return ids
}

func TestResendsThatRaceWithTheMoveFindTheirRequest(t *testing.T) {
	t.Parallel()
	config := Config{RedisURL: redistest.Start(t).URL, ArchiveURL: pgtest.URL(t)}
	hubs := []fixture{still(t, config), still(t, config)}
	for round := range 25 {
		var all sync.WaitGroup
		ask := Ask{CallID: fmt.Sprint(round)}
		id := hubs[0].decide(hubs[0].ask(ask).ID, approval.Rejected).ID
		for _, f := range hubs {
			all.Go(f.move)
			all.Go(func() {
				for last := false; !last; {
					if last = !f.inStore(id); f.ask(ask).ID != id {
						t.Error("a resend made a second request")
					}
				}
			})
		}
		all.Wait()
	}
	if got := hubs[1].listAll("", Filter{}, 10, func() {}); len(got) != 25 || must(hubs[1].verify(Head{})).First != 1 {
		t.Errorf("history has %d", len(got))
	}
}

func TestAFailoverThatUsesPositionsAgainDisplacesWhatItLost(t *testing.T) {
	t.Parallel()
	redis, url, ctx := redistest.Start(t), pgtest.URL(t), t.Context()
	f := still(t, Config{RedisURL: redis.URL, ArchiveURL: url})
	kept := f.fill(1, 4)
	f.move()
	dumps := make(map[string]string)
	for _, key := range redis.Client.Keys(ctx, "*").Val() {
		dumps[key] = redis.Client.Dump(ctx, key).Val()
	}
	lost := f.fill(4, 8)
	f.move()
	redis.Client.FlushAll(ctx)
	if err := f.archive.Move(ctx); err == nil && f.Ready() == nil {
		t.Error("an emptied Redis went unnoticed")
	}
	for key, dump := range dumps {
		must(redis.Client.Restore(ctx, key, 0, dump).Result())
	}
	if err := errorOf(f.Claim(f.who, lost[0].ID, "c")); !errors.Is(err, approval.ErrLapsed) {
		t.Errorf("an approval that only the archive has: %v", err)
	}
	kept = append(kept, f.fill(9, 12)...)
	f.move()
	var displaced int
	must(0, pgtest.Open(t, url).QueryRow("SELECT count(*) FROM displaced WHERE log = 'journal'").Scan(&displaced))
	if got := f.listAll("", Filter{}, 2, func() {}); !slices.Equal(got, newestFirst(kept)) || must(f.verify(Head{})).First != 1 || displaced < 8 {
		t.Errorf("history has %d of %d, and %d entries are displaced", len(got), len(kept), displaced)
	}
}

func TestAFeedResumesFromTheArchive(t *testing.T) {
	f := still(t, Config{})
	f.fill(0, 4)
	f.move()
	f.fill(4, 6)
	feed := must(f.Follow(t.Context(), f.who, 2))
	defer feed.Close()
	changes, skipped, err := feed.Changes(t.Context())
	if err != nil || skipped || int64(len(changes)) != must(f.verify(Head{})).Head.Seq-2 || slices.ContainsFunc(changes, func(c Change) bool { return c.Request == nil }) {
		t.Errorf("%d changes, skipped: %v, %v", len(changes), skipped, err)
	}
}

func TestRetentionPrunesTheArchive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, Config{Limits: Limits{Retention: 20 * time.Minute}})
		old := f.fill(0, 8)
		advance(15 * time.Minute)
		young := f.fill(8, 12)
		if advance(3 * time.Second); f.inStore(old[0].ID) || f.inStore(young[1].ID) || len(f.listAll("", Filter{}, 5, func() {})) != 12 {
			t.Error("what is over has not moved by itself")
		}
		advance(7 * time.Minute)
		if got := f.listAll("", Filter{Text: "ticket"}, 5, func() {}); !slices.Equal(got, newestFirst(young)) || !errors.Is(errorOf(f.IDOfCall(f.who, old[1].CallID)), ErrNotFound) {
			t.Errorf("%d requests are left", len(got))
		}
		if v, entries := must(f.verify(Head{})), f.entries(EntryRequested); v.First == 1 || len(entries) != len(young) {
			t.Errorf("the journal has %+v, with %d requests", v, len(entries))
		}
	})
}

func TestNothingLeavesTheStoreForAFileThatIsGone(t *testing.T) {
	f := still(t, Config{})
	f.fill(0, 2)
	f.move()
	file, late := filepath.Join(f.config.DataDir, archive.FileName), f.fill(2, 3)[0]
	must(0, os.Rename(file, file+".moved"))
	if err := f.archive.Move(t.Context()); !errors.Is(err, ErrUnavailable) || !f.inStore(late.ID) {
		t.Errorf("a move into a deleted file: %v", err)
	}
	must(0, os.Rename(file+".moved", file))
	if f.move(); f.inStore(late.ID) || len(f.listAll("", Filter{}, 5, func() {})) != 3 {
		t.Error("the move did not go on")
	}
}

func TestTheDocumentedQueriesRun(t *testing.T) {
	t.Parallel()
	blocks := strings.Split(string(must(os.ReadFile("../docs/archive.md"))), "```sql\n")[1:]
	for _, url := range []string{"", pgtest.URL(t)} {
		f := still(t, Config{ArchiveURL: url})
		f.fill(0, 4)
		f.move()
		for _, block := range blocks {
			query, _, _ := strings.Cut(strings.NewReplacer("1767225600000", "0", "1769904000000", "9999999999999").Replace(block), "```")
			rows := 0
			if err := f.archive.Query(t.Context(), query, nil, func(func(...any) error) error { rows++; return nil }); err != nil || rows == 0 {
				t.Errorf("%d rows, %v, from %s", rows, err, query)
			}
		}
	}
}
