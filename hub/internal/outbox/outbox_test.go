package outbox

import (
	"context"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/testdata/storetest"
)

func TestNothingIsQueuedThatNobodySends(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := storetest.Must(ParseDestination("http://127.0.0.1:1", PlatformSlack))
		destinations, s := &Destinations{Own: []Destination{d}}, storetest.Open(t, "")
		o := New(s, nil, Config{Destinations: storetest.Must(destinations, destinations.Load(nil)), Log: slog.New(slog.DiscardHandler)})
		queued := func() int {
			tx := s.Space(store.Home).Begin()
			o.NotifyMove(tx, journal.Requested, &approval.Request{ID: "r", Workspace: store.Home, Status: approval.Pending})
			return storetest.Must(storetest.Must(tx.Space(), tx.Commit()).Backlog(d.ID))
		}
		if time.Sleep(2 * senderGrace); queued() != 0 {
			t.Error("one was queued with no sender")
		}
		ctx, stop := context.WithCancel(t.Context())
		if o.WatchDestinations(ctx, func([]Destination) { stop() }); queued() != 1 {
			t.Error("none was queued for a sender")
		}
	})
}
