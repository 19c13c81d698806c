//go:build unix

package archive_test

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/internal/history"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/testdata/pgtest"
	"github.com/signoff/signoff/hub/testdata/redistest"
	"github.com/signoff/signoff/hub/testdata/storetest"
)

// sampleSpace is the workspace of the sample of format 1, and ever a retention that it has not outlived.
const (
	sampleSpace = "team"
	ever        = 100 * 365 * 24 * time.Hour
)

var quiet = slog.New(slog.DiscardHandler)

// storage says where both tiers are.
type storage struct{ dir, redis, postgres string }

func (at storage) open(t *testing.T, onWake func(store.Wake)) (*store.Store, *archive.Archive, func()) {
	s := storetest.Must(store.Open(t.Context(), store.Options{URL: at.redis, Dir: at.dir, Logger: quiet, OnWake: onWake}))
	a := storetest.Must(archive.Open(t.Context(), s, archive.Config{URL: at.postgres, Dir: at.dir, Retention: ever, Log: quiet}))
	return s, a, func() { storetest.Must(0, errors.Join(a.Close(), s.Close())) }
}

// work moves all there is, finishes the one approval that has stayed, and moves again.
func work(t *testing.T, s *store.Store, a *archive.Archive) {
	space := s.Space(sampleSpace)
	storetest.Must(0, errors.Join(a.Move(t.Context()), a.EvictTracks(t.Context(), sampleSpace, 0)))
	read := storetest.Must(space.Request(storetest.Must(space.IDOfCall("bot", "edited")), true))
	if next, tx := read.Request, space.Begin(); next.Outcome == nil {
		storetest.Must(0, errors.Join(next.Claim(read.DecidedAt, "claim"), next.Report(approval.Outcome{OK: true})))
		tx.Update(read, &next, store.Now())
		storetest.Must(0, tx.Commit())
	}
	storetest.Must(0, a.Move(t.Context()))
}

// TestVictim is the process that the next test kills. Its steps are each commit to the store, and both sides of each to the archive.
func TestVictim(t *testing.T) {
	order := strings.Split(os.Getenv("SIGNOFF_TEST_VICTIM"), "\n")
	if len(order) != 4 {
		t.Skip("only as a child process")
	}
	left := storetest.Must(strconv.Atoi(order[0]))
	step := func() {
		if left--; left == 0 {
			_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
			select {}
		}
	}
	archive.OnStep(step)
	s, a, done := storage{order[1], order[2], order[3]}.open(t, func(w store.Wake) {
		if w.Own {
			step()
		}
	})
	work(t, s, a)
	done()
}

// describe lists all that a reader can see. The approval that work finishes is there only by its id.
func describe(t *testing.T, s *store.Store, a *archive.Archive) (lines []string) {
	ctx, space := t.Context(), s.Space(sampleSpace)
	for _, status := range append([]approval.Status{""}, store.SettledStatuses...) {
		for _, r := range storetest.Must(history.New(s, a, ever, nil).Settled(ctx, sampleSpace, status, history.Filter{}, "", 100)).Requests {
			related := storetest.Must(space.Related(r))
			lines = append(lines, fmt.Sprint(status, r.ID, related.ID, storetest.Must(related.WholeTrack(ctx, space)), string(r.Args)))
			if r.CallID != "edited" {
				lines = append(lines, store.Encode(r))
			}
		}
	}
	for _, item := range storetest.Must(a.Items(ctx, space, store.Evaluations, 1, 1000)) {
		lines = append(lines, fmt.Sprint("call ", item.Position))
	}
	var export bytes.Buffer
	storetest.Must(0, journal.New(s, a, ever).Export(ctx, sampleSpace, time.Time{}, time.Time{}, &export, func(int64) {}))
	lines = append(lines, export.String())
	if _, err := journal.Verify(&export, journal.Head{}); err != nil {
		t.Fatal(err)
	}
	return lines
}

func TestAKillAtAnyStepOfTheUpgradeOrTheMoveLosesAndRepeatsNothing(t *testing.T) {
	sample := func(t *testing.T) storage {
		at := storage{dir: t.TempDir()}
		storetest.Must(0, os.CopyFS(at.dir, os.DirFS("../../testdata/format-1")))
		return at
	}
	s := storetest.Must(store.Open(t.Context(), store.Options{Dir: sample(t).dir, Logger: quiet}))
	want := describe(t, s, nil)
	if err := s.Close(); err != nil || len(want) < 20 {
		t.Fatal(want, err)
	}
	killAtEachStep := func(t *testing.T, fresh func() storage) {
		for step := 1; ; step++ {
			at, victim := fresh(), exec.Command(os.Args[0], "-test.run=^TestVictim$")
			victim.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0", fmt.Sprintf("SIGNOFF_TEST_VICTIM=%d\n%s\n%s\n%s", step, at.dir, at.redis, at.postgres))
			out, err := victim.CombinedOutput()
			if err == nil && step > 15 {
				t.Logf("killed at %d steps", step-1)
				return
			} else if victim.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGKILL {
				t.Fatalf("step %d: %v\n%s", step, err, out)
			}
			s, a, done := at.open(t, nil)
			halfway := describe(t, s, a)
			work(t, s, a)
			waiting, _, err := a.Backlog(t.Context())
			if finished := describe(t, s, a); !slices.Equal(halfway, want) || !slices.Equal(finished, want) || waiting != 0 || err != nil || s.Loss() != nil {
				t.Fatalf("step %d, with %d waiting (%v):\n%s\n\nthen\n%s\n\nwant\n%s", step, waiting, err, halfway, finished, want)
			}
			done()
		}
	}
	t.Run("sqlite", func(t *testing.T) {
		t.Parallel()
		killAtEachStep(t, func() storage { return sample(t) })
	})
	t.Run("postgres", func(t *testing.T) {
		t.Parallel()
		redis, postgres := redistest.Start(t, "appendonly no"), pgtest.Start(t)
		db := pgtest.Open(t, postgres.URL)
		killAtEachStep(t, func() storage {
			at, m := storage{redis: redis.URL, postgres: postgres.URL}, &archive.Migration{Dir: sample(t).dir, Log: quiet}
			defer m.Close()
			storetest.Must(db.Exec("DROP SCHEMA public CASCADE; CREATE SCHEMA public"))
			storetest.Must(redis.Client.FlushAll(t.Context()).Result())
			storetest.Must(store.Migrate(t.Context(), m.Dir, redis.URL, m, quiet))
			return at
		})
	})
}
