package cards

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/mask"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/testdata/storetest"
)

func open(s *store.Store) *Cards {
	return New(s, Config{Log: slog.New(slog.DiscardHandler), Mask: func(r approval.Request) *approval.Request {
		r.Args = mask.Masker{}.JSON(r.Args, 0)
		return &r
	}})
}

func TestAnotherHubTakesOverADeadHubsLeaseWithItsCursor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := storetest.Open(t, "")
		dead, start := &lease{Cards: open(s), service: "chat", holder: "dead"}, time.Now()
		dead.save("41")
		storetest.Must(0, dead.write(store.Now().Add(leaseTime)))

		cursors := make(chan string, 10)
		var hubs sync.WaitGroup
		defer hubs.Wait()
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		for range 2 {
			serve := open(s).Add(Bot{Service: "chat", Poll: func(_ context.Context, cursor string, _ func(string)) { cursors <- cursor }})
			hubs.Go(func() { serve(ctx) })
		}
		if cursor := <-cursors; cursor != "41" || time.Since(start) < leaseTime || time.Since(start) > leaseTime+time.Second {
			t.Errorf("took over after %s, at %q", time.Since(start), cursor)
		}
		if time.Sleep(3 * leaseTime); len(cursors) > 0 {
			t.Error("a second hub polled")
		}
	})
}

func TestCodesEndAndAllIsPruned(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := storetest.Open(t, "")
		c, space, ctx := open(s), s.Space(store.Home), t.Context()
		c.Add(Bot{Service: "chat", Channels: map[string]string{store.Home: ""}})
		tx := space.Begin()
		c.Mark(tx, journal.Requested, &approval.Request{ID: "r", Workspace: store.Home, ExpiresAt: store.Now()})
		c.Mark(tx, journal.Requested, &approval.Request{ID: "granted", Workspace: store.Home, GrantID: "g"})
		code, _, err := NewCode(ctx, tx, "name", "maker")
		storetest.Must(0, errors.Join(err, tx.Commit(), (&lease{Cards: c, service: "chat"}).write(store.Now())))
		left := func() int {
			storetest.Must(0, c.prune(ctx, store.Home))
			id, _, err := space.NextCard(ctx, "chat", rankNew, store.Now())
			return len(storetest.Must(id, err)) + len(storetest.Must(store.Cards.All(ctx, space))) + len(storetest.Must(store.CardMarks.All(ctx, space))) +
				len(storetest.Must(store.ChatCodes.All(ctx, space))) + len(storetest.Must(store.ChatLeases.All(ctx, space)))
		}
		if _, err := c.Code(code, "chat"); err != nil || left() != 5 {
			t.Errorf("at first: %v, and %d left", err, left())
		}
		time.Sleep(codeLifetime)
		if _, err := c.Code(code, "chat"); !errors.Is(err, ErrNoCode) {
			t.Errorf("an old code: %v", err)
		}
		if time.Sleep(cardLifetime); left() != 0 {
			t.Errorf("%d left", left())
		}
	})
}

func TestOnlyAChangedCallCountsAsMasked(t *testing.T) {
	for args, want := range map[string]bool{`{"a":"\u003c\/\n","n":1.0e2}`: false, `{"a":"[masked]"}`: false, `{"password":"x"}`: true} {
		if _, masked := open(nil).maskRequest(approval.Request{Args: []byte(args)}); masked != want {
			t.Errorf("%s: %v", args, masked)
		}
	}
}
