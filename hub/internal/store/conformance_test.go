package store

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func open(t *testing.T, o Options) *Store {
	t.Helper()
	if o.Logger == nil {
		o.Logger = slog.New(slog.DiscardHandler)
	}
	s, err := Open(t.Context(), o)
	must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// TestConformance runs one suite on every kind of store, each case in a workspace of its own.
// On a server it has only the permissions that the manual lists, and PTTL for the test itself.
func TestConformance(t *testing.T) {
	for name, options := range map[string]func(*testing.T) Options{
		"embedded": func(t *testing.T) Options { return Options{Dir: t.TempDir()} },
		"standalone": func(t *testing.T) Options {
			server := redistest.Start(t)
			return Options{URL: redistest.LeastUser(t, server.URL+"/3", []*redistest.Server{server}, "+select", "+pttl")}
		},
		"sentinel": func(t *testing.T) Options {
			g := redistest.StartSentinel(t, 1)
			return Options{URL: redistest.LeastUser(t, g.URL, g.Servers, "+wait", "+pttl"), Replicas: 1}
		},
		"cluster": func(t *testing.T) Options {
			g := redistest.StartCluster(t)
			return Options{URL: redistest.LeastUser(t, g.URL, g.Servers, "+cluster|slots", "+command", "+asking", "+pttl")}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := open(t, options(t))
			for name, test := range map[string]func(*testing.T, Space){
				"ARequestMovesFromPendingToHistoryAndIsForgotten": requestLifecycle,
				"OneOfManyConditionalWritesWins":                  oneWriteWins,
				"AFailedWriteLeavesNothingAndSparesItsGroup":      failedWrite,
				"ALimitIsExact":            exactLimit,
				"PositionsSurviveTrimming": logPositions,
				"ATrackRecordKeepsTwenty":  trackRecords,
				"AHugeWriteFits":           hugeWrite,
				"DeliveriesComeDueInOrder": deliveries,
			} {
				t.Run(name, func(t *testing.T) { test(t, s.Space(name)) })
			}
		})
	}
}

func draft(callID string) *approval.Request {
	now := time.Now().UTC().Truncate(time.Millisecond)
	return &approval.Request{
		ID: approval.NewID(), Requester: "bot", CallID: callID, Tool: "t", Digest: strings.Repeat("d", 64), Status: approval.Pending,
		Args: []byte(`{"n":9007199254740993,"f":1.10,"o":{},"z":null,"s":"<\u00e9"}`), RequestedAt: now, ExpiresAt: now.Add(time.Hour), Required: 1,
	}
}

func create(sp Space, r *approval.Request, limits Limits) error {
	tx := sp.Begin()
	Journal.Append(tx, "created "+r.ID)
	return errors.Join(tx.Create(r, limits), tx.Commit())
}

func settle(sp Space, read *Record, status approval.Status) *Tx {
	next, tx := read.Request, sp.Begin()
	next.Status, next.DecidedAt = status, time.Now()
	tx.Update(read, &next, next.DecidedAt)
	Journal.Append(tx, "settled "+next.ID)
	return tx
}

func items(t *testing.T, sp Space, log Log) (texts []string) {
	t.Helper()
	for item, err := range log.Backward(t.Context(), sp, 0, 1) {
		must(t, err)
		texts = slices.Insert(texts, 0, item.Text)
	}
	return texts
}

func atOnce(n int, do func(i int) error) []error {
	errs := make([]error, n)
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() { errs[i] = do(i) })
	}
	wg.Wait()
	return errs
}

func tally(t *testing.T, errs []error, refusal error) (succeeded int) {
	t.Helper()
	for _, err := range errs {
		if err == nil {
			succeeded++
		} else if !errors.Is(err, refusal) {
			t.Fatal(err)
		}
	}
	return succeeded
}

func requestLifecycle(t *testing.T, sp Space) {
	ctx, r := t.Context(), draft("call")
	must(t, create(sp, r, Limits{}))
	read, err := sp.Request(r.ID, true)
	must(t, err)
	id, _ := sp.IDOfCall("bot", "call")
	ids, _ := sp.PendingIDs(ctx, "", 0)
	soon, _ := sp.Deadlines(ctx, r.ExpiresAt.Add(-time.Millisecond))
	due, _ := sp.Deadlines(ctx, r.ExpiresAt)
	if string(read.Args) != string(r.Args) || id != r.ID || !slices.Equal(ids, []string{r.ID}) || len(soon) != 0 || !due[r.ID].Equal(r.ExpiresAt) {
		t.Fatalf("read %+v, id %s, pending %v, due %v and %v", read, id, ids, soon, due)
	}
	waiting := func() time.Duration { return sp.store.client.PTTL(ctx, sp.key(keyWaiting+r.ID)).Val() }
	if ttl := waiting(); !sp.store.Embedded() && (ttl < 50*time.Minute || ttl > time.Hour) {
		t.Errorf("the pending key's TTL is %s", ttl)
	}

	must(t, settle(sp, read, approval.Rejected).Commit())
	n, _ := sp.PendingCount()
	due, _ = sp.Deadlines(ctx, r.ExpiresAt)
	if n != 0 || len(due) != 0 || waiting() > 0 || len(items(t, sp, History(approval.Rejected))) != 1 || ParseSettlement(items(t, sp, History(""))[0]).ID != r.ID {
		t.Fatal("the indexes did not follow the decision")
	}

	for _, step := range []struct {
		before time.Time
		kept   bool
	}{{r.RequestedAt, true}, {r.ExpiresAt, false}} {
		_, err = sp.PruneHistory(ctx, step.before)
		must(t, err)
		if read, _ = sp.Request(r.ID, true); (read != nil) != step.kept {
			t.Fatalf("after forgetting what came before %s: %+v", step.before, read)
		}
	}
	left := sp.store.client.Exists(ctx, sp.key(keyRequests), sp.key(keyArgs), sp.key(keyCalls), sp.key("history"), sp.key("history:rejected")).Val()
	if bytes, _ := sp.counter(countBytes); left != 0 || bytes != 0 {
		t.Errorf("%d keys and %d bytes are left", left, bytes)
	}
}

func oneWriteWins(t *testing.T, sp Space) {
	if n := tally(t, atOnce(30, func(int) error { return create(sp, draft("same"), Limits{}) }), ErrConflict); n != 1 {
		t.Fatalf("%d requests for one call id", n)
	}
	id, _ := sp.IDOfCall("bot", "same")
	read, err := sp.Request(id, false)
	must(t, err)
	n := tally(t, atOnce(30, func(int) error { return settle(sp, read, approval.Approved).Commit() }), ErrConflict)
	if journal := items(t, sp, Journal); n != 1 || !slices.Equal(journal, []string{"created " + id, "settled " + id}) {
		t.Errorf("%d decisions, journal %v", n, journal)
	}
}

func failedWrite(t *testing.T, sp Space) {
	errs := atOnce(60, func(i int) error {
		tx := sp.Begin()
		tx.Before(time.Now().Add(time.Duration(i%2) * time.Hour).Add(-time.Millisecond))
		Journal.Append(tx, fmt.Sprint(i%2))
		return tx.Commit()
	})
	if journal := items(t, sp, Journal); tally(t, errs, ErrLate) != 30 || strings.Join(journal, "") != strings.Repeat("1", 30) {
		t.Errorf("journal %v, errors %v", journal, errs)
	}
}

func exactLimit(t *testing.T, sp Space) {
	errs := atOnce(90, func(i int) error {
		r := draft("")
		// Requests that are refused for their own name must not use up the workspace's room.
		if r.Requester = "flooder"; i%6 == 0 {
			r.Requester = fmt.Sprint(i)
		}
		return create(sp, r, Limits{Pending: 20, PendingPerName: 5})
	})
	if n, _ := sp.PendingCount(); tally(t, slices.DeleteFunc(errs, func(err error) bool { return errors.Is(err, ErrWorkspaceFull) }), ErrNameFull) != 20 || n != 20 {
		t.Errorf("%d pending, errors %v", n, errs)
	}
}

func logPositions(t *testing.T, sp Space) {
	tx := sp.Begin()
	for i := 1; i <= 100; i++ {
		Journal.Append(tx, fmt.Sprint(i))
	}
	must(t, tx.Commit())
	span, err := Journal.Span(t.Context(), sp)
	must(t, err)
	if n := tally(t, atOnce(5, func(int) error {
		tx := sp.Begin()
		span.Trim(tx, 40)
		return tx.Commit()
	}), ErrConflict); n != 1 {
		t.Fatalf("trimmed %d times", n)
	}
	first, got, err := span.Read(t.Context(), 39, 42)
	if err != nil || first != 41 || !slices.Equal(got, []string{"41", "42"}) || len(items(t, sp, Journal)) != 60 {
		t.Errorf("from %d: %v, %v", first, got, err)
	}
}

func trackRecords(t *testing.T, sp Space) {
	decide := func(status approval.Status) func(int) error {
		return func(int) error {
			r, tx := draft(""), sp.Begin()
			r.Status, r.DecidedAt = status, time.Now()
			tx.Track(r, 20)
			Journal.Append(tx, "decided")
			return tx.Commit()
		}
	}
	must(t, errors.Join(slices.Concat(atOnce(25, decide(approval.Approved)), atOnce(3, decide(approval.Rejected)))...))
	known, err := sp.Related(draft(""))
	must(t, err)
	rows, err := sp.Begin().DropTracks(t.Context(), func(tool string, used time.Time) bool { return tool == "t" && time.Since(used) < time.Hour })
	if known.TrackRecord != (approval.TrackRecord{Approved: 17, Rejected: 3}) || rows != 20 || err != nil {
		t.Errorf("%+v, %d rows, %v", known.TrackRecord, rows, err)
	}
}

func hugeWrite(t *testing.T, sp Space) {
	tx := sp.Begin()
	for i := range 9000 {
		Agents.Put(tx, fmt.Sprint(i), Agent{})
	}
	must(t, tx.Commit())
	if rows, err := Agents.All(t.Context(), sp); len(rows) != 9000 {
		t.Errorf("%d rows, %v", len(rows), err)
	}
}

func deliveries(t *testing.T, sp Space) {
	now, tx := time.Now(), sp.Begin()
	for id, after := range map[string]time.Duration{"b": 0, "a": time.Second, "late": time.Hour} {
		tx.Enqueue("d", id, Delivery{Due: now.Add(after)})
	}
	must(t, tx.Commit())
	rows, err := sp.NextDeliveries(t.Context(), "d", now.Add(time.Minute), 10)
	if err != nil || len(rows) != 2 || rows[0].Field != "a" {
		t.Fatalf("%+v, %v", rows, err)
	}
	tx = sp.Begin()
	tx.Dequeue("d", rows[0])
	tx.Reschedule("d", rows[1], Delivery{Due: now.Add(time.Hour)})
	must(t, tx.Commit())
	rows, _ = sp.NextDeliveries(t.Context(), "d", now.Add(time.Minute), 10)
	if destinations, _ := sp.Destinations(t.Context()); len(rows) != 0 || !slices.Equal(destinations, []string{"d"}) {
		t.Errorf("%+v for %v", rows, destinations)
	}
}

func TestAClosedEmbeddedStoreAnswersNoReads(t *testing.T) {
	s, r := open(t, Options{Dir: t.TempDir()}), draft("")
	must(t, errors.Join(create(s.Space(Home), r, Limits{}), s.Close()))
	if read, err := s.Space(Home).Request(r.ID, true); !errors.Is(err, ErrUnavailable) {
		t.Errorf("%+v, %v", read, err)
	}
}
