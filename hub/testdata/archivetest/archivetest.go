// Package archivetest gives a room's tests a store with each kind of archive, without a hub.
package archivetest

import (
	"log/slog"
	"testing"
	"time"

	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/testdata/pgtest"
	"github.com/signoff/signoff/hub/testdata/redistest"
	"github.com/signoff/signoff/hub/testdata/storetest"
)

// Each runs test on the embedded store with SQLite, on Redis with PostgreSQL, and on Redis
// with no archive, where a is nil. Nothing moves until the test calls a.Move.
func Each(t *testing.T, test func(t *testing.T, s *store.Store, a *archive.Archive)) {
	t.Run("sqlite", func(t *testing.T) {
		s := storetest.Open(t, "")
		test(t, s, Open(t, s, ""))
	})
	t.Run("postgres", func(t *testing.T) {
		s := storetest.Open(t, redistest.Start(t).URL)
		test(t, s, Open(t, s, pgtest.URL(t)))
	})
	t.Run("none", func(t *testing.T) { test(t, storetest.Open(t, redistest.Start(t).URL), nil) })
}

// Open opens the PostgreSQL at url as the archive of s, or SQLite for "".
func Open(t testing.TB, s *store.Store, url string) *archive.Archive {
	t.Helper()
	a, err := archive.Open(t.Context(), s, archive.Config{URL: url, Dir: t.TempDir(), Retention: 90 * 24 * time.Hour, Backlog: 500_000, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = a.Close() })
	return a
}
