package archive_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/testdata/archivetest"
	"github.com/signoff/signoff/hub/testdata/storetest"
)

// settled stores a request that was decided an hour ago, and claimed if it is approved.
func settled(space store.Space, callID string, status approval.Status) *approval.Request {
	then := store.Now().Add(-time.Hour)
	r := &approval.Request{
		ID: approval.NewID(), Requester: "bot", CallID: callID, Tool: "t", Digest: strings.Repeat("d", 64), Args: []byte("{}"),
		Status: status, RequestedAt: then, DecidedAt: then, ExpiresAt: then.Add(time.Minute),
	}
	if status == approval.Approved {
		r.ClaimedAt = then
	}
	tx := space.Begin()
	err := tx.Create(r, store.Limits{})
	tx.Track(r, store.TrackWindow)
	return storetest.Must(r, errors.Join(err, tx.Commit()))
}

func withArchives(t *testing.T, tests map[string]func(*testing.T, store.Space, *archive.Archive)) {
	archivetest.Each(t, func(t *testing.T, s *store.Store, a *archive.Archive) {
		for name, test := range tests {
			if a != nil {
				storetest.Must(0, s.EnsureWorkspace(name))
				t.Run(name, func(t *testing.T) { test(t, s.Space(name), a) })
			}
		}
	})
}

func TestMoves(t *testing.T) {
	withArchives(t, map[string]func(*testing.T, store.Space, *archive.Archive){
		"AWriteThatRestsOnAStaleMissFails": aWriteThatRestsOnAStaleMissFails,
		"TheFirstLateOutcomeStands":        theFirstLateOutcomeStands,
		"ATrackRecordIsTheSumOfItsParts":   aTrackRecordIsTheSumOfItsParts,
		"PruningFreesACallID":              pruningFreesACallID,
	})
}

// A twin is stored, decided and moved between a call's lookup and its commit.
func aWriteThatRestsOnAStaleMissFails(t *testing.T, space store.Space, a *archive.Archive) {
	late := &approval.Request{ID: approval.NewID(), Requester: "bot", CallID: "c", Args: []byte("{}"), Status: approval.Rejected}
	missed := storetest.Must(space.Related(late))
	twin := settled(space, "c", approval.Rejected)
	storetest.Must(0, a.Move(t.Context()))
	tx := space.Begin()
	missed.ExpectNew(tx)
	if err := errors.Join(tx.Create(late, store.Limits{}), tx.Commit()); !errors.Is(err, store.ErrConflict) {
		t.Errorf("a second request was stored: %v", err)
	}
	if again := storetest.Must(space.Related(late)); missed.ID != "" || again.ID != twin.ID {
		t.Errorf("found %q, then %q", missed.ID, again.ID)
	}
}

func theFirstLateOutcomeStands(t *testing.T, space store.Space, a *archive.Archive) {
	id := settled(space, "c", approval.Approved).ID
	storetest.Must(0, a.Move(t.Context()))
	report := func(read *store.Record, text string) error {
		next, tx := read.Request, space.Begin()
		storetest.Must(0, next.Report(approval.Outcome{Error: text}))
		tx.Update(read, &next, store.Now())
		return tx.Commit()
	}
	first, second := storetest.Must(space.Request(id, true)), storetest.Must(space.Request(id, true))
	storetest.Must(0, report(first, "first"))
	for _, when := range []string{"back in the store", "moved again"} {
		if err := report(second, "second"); !errors.Is(err, store.ErrConflict) {
			t.Errorf("%s: %v", when, err)
		}
		if r := storetest.Must(space.Request(id, true)); r.Outcome == nil || r.Outcome.Error != "first" || string(r.Args) != "{}" {
			t.Errorf("%s: %+v", when, r)
		}
		storetest.Must(0, a.Move(t.Context()))
	}
	if live := storetest.Must(space.LiveRequests(t.Context(), []string{id}, false)); len(live) > 0 {
		t.Error("it has stayed in the store")
	}
}

func aTrackRecordIsTheSumOfItsParts(t *testing.T, space store.Space, a *archive.Archive) {
	var r *approval.Request
	for i := range 23 {
		r = settled(space, "", map[bool]approval.Status{true: approval.Rejected, false: approval.Approved}[i < 8])
		if i%10 == 9 {
			storetest.Must(0, a.EvictTracks(t.Context(), space.Name(), 0))
		}
	}
	related := storetest.Must(space.Related(r))
	if whole := storetest.Must(related.WholeTrack(t.Context(), space)); related.TrackRecord.Approved != 3 || whole != (approval.TrackRecord{Approved: 15, Rejected: 5}) {
		t.Errorf("%+v in the store, and %+v in all", related.TrackRecord, whole)
	}
	tx := space.Begin()
	rows := storetest.Must(tx.ResetTracks(t.Context(), "t"))
	storetest.Must(0, tx.Commit())
	if whole := storetest.Must(storetest.Must(space.Related(r)).WholeTrack(t.Context(), space)); rows != 23 || whole != (approval.TrackRecord{}) {
		t.Errorf("a reset of %d decisions left %+v", rows, whole)
	}
}

func pruningFreesACallID(t *testing.T, space store.Space, a *archive.Archive) {
	var ids []string
	for i := range 3 {
		ids = append(ids, settled(space, fmt.Sprint(i), approval.Rejected).ID)
	}
	storetest.Must(0, errors.Join(a.Move(t.Context()), a.EvictTracks(t.Context(), space.Name(), 0)))
	for _, c := range []struct {
		before time.Time
		left   int
	}{{time.Now().Add(-2 * time.Hour), 3}, {time.Now(), 0}} {
		storetest.Must(0, a.Prune(t.Context(), space.Name(), c.before))
		if left := storetest.Must(space.Requests(t.Context(), ids, false)); len(left) != c.left || (storetest.Must(space.IDOfCall("bot", "1")) == "") != (c.left == 0) {
			t.Errorf("%d are left, want %d", len(left), c.left)
		}
	}
	for _, table := range []string{"requests", "request_texts", "tracks"} {
		storetest.Must(0, a.Query(t.Context(), "SELECT 1 FROM "+table+" WHERE workspace = ?", []any{space.Name()}, func(func(...any) error) error {
			return errors.New(table + " has a row left")
		}))
	}
}
