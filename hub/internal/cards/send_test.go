package cards

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/testdata/storetest"
)

// channel is a service that takes one card a second.
type channel struct {
	*Cards
	down  atomic.Bool
	shown chan string
}

func openChannel(t *testing.T, s *store.Store) *channel {
	c := &channel{Cards: open(s), shown: make(chan string, 100)}
	c.config.Addressees = func(context.Context, string, *approval.Request) ([]string, error) { return nil, nil }
	serve := c.Add(Bot{
		Service: "chat", Channels: map[string]string{store.Home: "C"},
		Check: func(context.Context) bool { return !c.down.Load() },
		Show: func(_ context.Context, card Card) (string, error) {
			if c.down.Load() {
				return "", errors.New("down")
			}
			time.Sleep(time.Second)
			c.shown <- card.Request.ID
			return "posted", nil
		},
	})
	var serving sync.WaitGroup
	serving.Go(func() { serve(t.Context()) })
	t.Cleanup(serving.Wait)
	synctest.Wait()
	return c
}

// ask makes a request for each letter, and cancel settles those.
func (c *channel) ask(ids string) {
	for _, id := range ids {
		r := &approval.Request{ID: string(id), Workspace: store.Home, Status: approval.Pending, Revision: 1, Args: []byte(`{}`), ExpiresAt: store.Now().Add(time.Hour)}
		tx := c.store.Space(store.Home).Begin()
		c.Mark(tx, journal.Requested, r)
		storetest.Must(0, errors.Join(tx.Create(r, store.Limits{}), tx.Commit()))
	}
}

func (c *channel) cancel(ids string) {
	for _, id := range ids {
		tx := c.store.Space(store.Home).Begin()
		read := storetest.Must(tx.Space().Request(string(id), true))
		r := read.Request
		storetest.Must(0, r.Cancel(store.Now(), approval.Decision{}))
		tx.Update(read, &r, store.Now())
		c.Mark(tx, journal.Cancelled, &r)
		storetest.Must(0, tx.Commit())
	}
}

// take returns the next n requests whose cards are shown.
func (c *channel) take(t *testing.T, n int) (ids []string) {
	for range n {
		select {
		case id := <-c.shown:
			ids = append(ids, id)
		case <-time.After(time.Minute):
			t.Fatalf("only %q were shown", ids)
		}
	}
	return ids
}

func TestRewritesAndNewCardsTakeTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := openChannel(t, storetest.Open(t, ""))
		c.ask("abc")
		c.take(t, 3)
		synctest.Wait()
		c.cancel("abc")
		c.ask("xyz")
		if got := c.take(t, 6); !slices.Equal(got, []string{"a", "x", "b", "y", "c", "z"}) {
			t.Errorf("shown in the order %q", got)
		}
	})
}

func TestAfterAnOutageWhatStillWaitsIsPostedBeforeWhatWasSettled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := openChannel(t, storetest.Open(t, ""))
		c.down.Store(true)
		c.ask("abcdefghij")
		c.cancel("abcdefghij")
		c.ask("z")
		time.Sleep(6500 * time.Millisecond)
		c.down.Store(false)
		if got := c.take(t, 11); slices.Index(got, "z") > 1 {
			t.Errorf("shown in the order %q", got)
		}
	})
}

func TestAHubThatAloneCannotReachTheServiceMakesWay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := storetest.Open(t, "")
		first, second := openChannel(t, s), openChannel(t, s)
		time.Sleep(time.Minute)
		first.ask("a")
		first.take(t, 1)
		first.down.Store(true)
		first.ask("b")
		second.take(t, 1)

		// When neither can, the first that can again gets the job.
		second.down.Store(true)
		first.ask("c")
		time.Sleep(2 * time.Minute)
		first.down.Store(false)
		first.take(t, 1)
	})
}
