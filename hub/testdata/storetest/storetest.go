// Package storetest gives a room's tests a store, without a hub.
package storetest

import (
	"log/slog"
	"testing"

	"github.com/signoff/signoff/hub/internal/store"
)

// Open opens the Redis at url, or an embedded store for "", with the home workspace in it.
func Open(t testing.TB, url string) *store.Store {
	t.Helper()
	s, err := store.Open(t.Context(), store.Options{URL: url, Dir: t.TempDir(), Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	if err := s.EnsureWorkspace(store.Home); err != nil {
		t.Fatal(err)
	}
	return s
}

// Must returns value, unless there is an error.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
