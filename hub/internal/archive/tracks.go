package archive

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/signoff/signoff/hub/internal/store"
)

// A workspace keeps so many track records in the store, and is looked at each time that so many more requests have moved.
const (
	hotTracks   = 10_000
	evictsEvery = 8192
)

var trackKind = &kind{log: store.ColdTracks, table: "tracks", insert: insertTracks, read: readTracks, forget: forgetTracks}

// EvictTracks moves all but the most recently used track records of a workspace.
func (a *Archive) EvictTracks(ctx context.Context, workspace string, keep int) error {
	space := a.store.Space(workspace)
	cold, err := space.ColdestTracks(ctx, keep)
	if err != nil {
		return err
	}
	// Readers go through the whole log, so it is emptied after each step.
	for tracks := range slices.Chunk(cold, 256) {
		if err := store.RetryOnConflict(func() error { return space.EvictTracks(tracks) }); err != nil {
			return err
		}
		if _, err := a.moveItems(ctx, workspace, trackKind, math.MaxInt64); err != nil && !errors.Is(err, store.ErrConflict) {
			return err
		}
	}
	return nil
}

func insertTracks(tx *Tx, workspace string, items []store.Item) error {
	rows := make([][]any, len(items))
	for i, item := range items {
		t := store.ParseColdTrack(item.Text)
		rows[i] = []any{workspace, item.Position, t.LastUsed().UnixMilli(), int64(t.Key()), t.Tool(), item.Text}
	}
	return tx.Insert("tracks", "workspace, seq, at_ms, call_key, tool, item", rows, "")
}

func readTracks(ctx context.Context, a *Archive, workspace string, from, to int64) (items []store.Item, err error) {
	err = a.Query(ctx, "SELECT seq, item FROM tracks WHERE workspace = ? AND seq BETWEEN ? AND ? ORDER BY seq", []any{workspace, from, to}, collectItems(&items))
	return items, err
}

func collectItems(items *[]store.Item) eachRow {
	return func(scan func(...any) error) error {
		var item store.Item
		err := scan(&item.Position, &item.Text)
		*items = append(*items, item)
		return err
	}
}

// forgetTracks drops fingerprints before their rows, which only ends those parts a moment early. A displaced part has none.
func forgetTracks(tx *Tx, workspace string, from, to int64) error {
	space := tx.archive.store.Space(workspace)
	span, err := store.ColdTracks.Span(tx.ctx, space)
	if err != nil {
		return err
	}
	var keys []store.CallKey
	if err := tx.Query("SELECT call_key FROM tracks WHERE workspace = ? AND seq BETWEEN ? AND ?", []any{workspace, from, min(to, span.First-1)}, collectKeys(&keys)); err != nil {
		return err
	}
	return space.ForgetCalls(keys)
}

func (a *Archive) tracks(ctx context.Context, from string, args ...any) (tracks []store.ColdTrack, err error) {
	err = a.Query(ctx, "SELECT item FROM "+from, args, func(scan func(...any) error) error {
		var item string
		err := scan(&item)
		tracks = append(tracks, store.ParseColdTrack(item))
		return err
	})
	return tracks, err
}

// TracksOfCall is for the store: see store.Archive.
func (a *Archive) TracksOfCall(ctx context.Context, workspace string, key store.CallKey) ([]store.ColdTrack, error) {
	return a.tracks(ctx, a.indexed("tracks", "tracks_by_call")+" WHERE call_key = ? AND workspace = ?", int64(key), workspace)
}

// TracksOfTool is for the store: see store.Archive.
func (a *Archive) TracksOfTool(ctx context.Context, workspace, tool string) ([]store.ColdTrack, error) {
	return a.tracks(ctx, "tracks WHERE workspace = ? AND tool = ?", workspace, tool)
}
