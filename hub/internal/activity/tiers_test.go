package activity

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/internal/evaluation"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
	"github.com/signoff/signoff/hub/testdata/archivetest"
	"github.com/signoff/signoff/hub/testdata/storetest"
)

// sample returns n calls that are step apart, but for a few seconds of skew between hubs.
func sample(n int, start time.Time, step time.Duration) []Evaluation {
	random := rand.New(rand.NewPCG(1, 2))
	calls := make([]Evaluation, n)
	for i := range calls {
		e := Evaluation{
			ID: fmt.Sprint("evl_", i+1), Time: start.Add(time.Duration(i)*step + time.Duration(random.IntN(30_000))*time.Millisecond), Kind: evaluation.KindCall,
			Agent: fmt.Sprint("bot", random.IntN(3)), Tool: "exec", Session: fmt.Sprint("s", i/100), Args: fmt.Appendf(nil, `{"n":"file-%d"}`, i),
			Action: policy.Allow,
		}
		switch random.IntN(100) {
		case 0:
			e.Action, e.Rule, e.RuleName, e.Matched, e.Effects, e.Message = policy.Deny, "files", "no-rm", []string{"files", "all"}, []string{"a", "b"}, "keep them"
		case 1:
			e.Action, e.Rule, e.RequestID, e.Agent, e.Tool = policy.RequireApproval, "deploys", fmt.Sprint("tap_", i), "bot0", "deploy"
		case 2:
			e.Kind, e.Session = evaluation.KindPreview, ""
		case 3:
			e.Masked, e.Cut, e.Waived, e.Paused, e.NeedsPerson, e.RunID, e.WorkingDir, e.ClaimedAgent = true, true, true, true, true, "r", "/srv", "other"
		}
		if i%2000 == 7 {
			e.Args = []byte(`{"n":1.10,"path":"C:\\Ärger\\İzmir 100%_done \"quoted\""}`)
		}
		calls[i] = e
	}
	return calls
}

func write(t *testing.T, s *store.Store, calls []Evaluation) {
	t.Helper()
	for group := range slices.Chunk(calls, 1000) {
		tx := s.Space(store.Home).Begin()
		for _, e := range group {
			store.Evaluations.Append(tx, evaluation.Encode(&e))
		}
		if err := tx.Commit(); err != nil {
			t.Fatal(err)
		}
	}
}

func move(t *testing.T, a *archive.Archive) {
	t.Helper()
	if a == nil {
		return
	}
	if err := a.Move(t.Context()); err != nil {
		t.Fatal(err)
	}
}

func TestEveryFilterReadsBothTiersAsOne(t *testing.T) {
	start := store.Now().AddDate(0, 0, -10)
	calls := sample(8800, start, time.Second) // The archive's index of words covers the first 8,192.
	since, until := calls[1500].Time, calls[2100].Time
	odd := func(e Evaluation) bool { return strings.Contains(string(e.Args), "path") }
	none := func(Evaluation) bool { return false }
	cases := map[Filter]func(Evaluation) bool{
		{}:                                   func(Evaluation) bool { return true },
		{Action: policy.Deny}:                func(e Evaluation) bool { return e.Action == policy.Deny },
		{Action: policy.Ask}:                 func(e Evaluation) bool { return e.Tool == "deploy" },
		{Rule: "no-rm", Agent: "bot1"}:       func(e Evaluation) bool { return e.Action == policy.Deny && e.Agent == "bot1" },
		{Rule: "deploys"}:                    func(e Evaluation) bool { return e.Tool == "deploy" },
		{Kind: "preview"}:                    func(e Evaluation) bool { return e.Session == "" },
		{Session: "s3", Agent: "bot2"}:       func(e Evaluation) bool { return e.Session == "s3" && e.Agent == "bot2" },
		{Since: since, Until: until}:         func(e Evaluation) bool { return !e.Time.Before(since) && !e.Time.After(until) },
		{Text: "FILE-819"}:                   func(e Evaluation) bool { return strings.Contains(string(e.Args), "file-819") },
		{Text: "them file-1", Rule: "files"}: func(e Evaluation) bool { return e.Action == policy.Deny && strings.Contains(string(e.Args), "file-1") },
		{Text: `c:\ärger\İZMIR`}:             odd,
		{Text: `"izmir 100%_done"`}:          odd,
		{Text: `quoted"`}:                    odd,
		{Text: "100_"}:                       none,
		{Text: "absent"}:                     none,
		{Agent: "bot1", Tool: "deploy"}:      none,
		{Session: "'; --\x00"}:               none,
	}
	archivetest.Each(t, func(t *testing.T, s *store.Store, a *archive.Archive) {
		log := New(s, a, nil, len(calls))
		// A neighbour's groups have the same numbers.
		other := s.Space("a-neighbour").Begin()
		for _, e := range calls[:200] {
			store.Evaluations.Append(other, evaluation.Encode(&e))
		}
		if err := cmp.Or(s.EnsureWorkspace("a-neighbour"), other.Commit()); err != nil {
			t.Fatal(err)
		}
		write(t, s, calls[:8600])
		move(t, a)
		write(t, s, calls[8600:])
		for f, picks := range cases {
			want := slices.DeleteFunc(slices.Clone(calls), func(e Evaluation) bool { return !picks(e) })
			slices.Reverse(want)
			var got []Evaluation
			for page, limit := (Page{}), len(want)/3+1; ; {
				page = storetest.Must(log.Page(t.Context(), store.Home, f, page.Next, limit))
				if got = append(got, page.Evaluations...); page.Next == "" {
					break
				}
				if len(page.Evaluations) != limit && f.Text == "" {
					t.Errorf("%+v: a page of %d, want %d", f, len(page.Evaluations), limit)
				}
			}
			if len(got) != len(want) || len(want) > 0 && !reflect.DeepEqual(got, want) {
				t.Errorf("%+v: %d calls, want these %d, the same in each field", f, len(got), len(want))
			}
		}
		if page := storetest.Must(log.Page(t.Context(), "other", Filter{}, "", 10)); len(page.Evaluations) > 0 {
			t.Errorf("another workspace sees %+v", page)
		}
	})
}

func TestReadersMissAndRepeatNothingWhileCallsMove(t *testing.T) {
	archivetest.Each(t, func(t *testing.T, s *store.Store, a *archive.Archive) {
		calls := sample(600, store.Now().Add(-time.Hour), time.Second)
		for i := range calls {
			calls[i].Kind = evaluation.KindCall
		}
		log := New(s, a, nil, len(calls))
		for n := 30; n <= len(calls); n += 30 {
			write(t, s, calls[n-30:n])
			settle(t, s, approval.Request{Status: approval.Rejected, RequestedAt: store.Now(), DecidedAt: store.Now()})
			moved := make(chan error, 1)
			if a == nil {
				moved <- nil
			} else {
				go func() { moved <- a.Move(t.Context()) }()
			}
			for done := false; !done; {
				done = len(moved) > 0
				total := storetest.Must(log.Stats(t.Context(), store.Home, time.Time{}, time.Time{}, nil)).Total
				listed := storetest.Must(log.List(t.Context(), store.Home, Filter{}, 40))
				if total.Calls != int64(n) || total.Rejections != int64(n/30) || len(listed) != min(n, 40) || listed[len(listed)-1].ID != calls[n-len(listed)].ID {
					t.Fatalf("after %d calls: %+v, and a list of %d", n, total, len(listed))
				}
			}
			if err := <-moved; err != nil {
				t.Fatal(err)
			}
		}
	})
}

// settle stores a request as if it had been settled at its DecidedAt.
func settle(t *testing.T, s *store.Store, r approval.Request) {
	t.Helper()
	space, status := s.Space(store.Home), r.Status
	r.ID, r.Workspace, r.Requester, r.Args, r.Status, r.ExpiresAt, r.Revision = approval.NewID(), store.Home, "bot", []byte("{}"), approval.Pending, r.DecidedAt.Add(time.Hour), 1
	tx := space.Begin()
	if err := cmp.Or(tx.Create(&r, store.Limits{}), tx.Commit()); err != nil {
		t.Fatal(err)
	}
	read := storetest.Must(space.Request(r.ID, true))
	tx, r.Status, r.Revision = space.Begin(), status, 2
	tx.Update(read, &r, r.DecidedAt)
	if err := tx.Commit(); err != nil {
		t.Fatal(err)
	}
}

func TestStatsAreExactForAnyPeriodAndZone(t *testing.T) {
	start := store.Now().AddDate(0, 0, -10).Truncate(24 * time.Hour)
	calls := sample(1500, start, 3*time.Minute)
	var requests []approval.Request
	for i := range 100 {
		decided := start.Add(time.Duration(i) * 43 * time.Minute)
		requests = append(requests, approval.Request{
			Agent: "bot0", Rule: "deploys", RequestedAt: decided.Add(-time.Duration(i+1) * time.Second), DecidedAt: decided,
			Status: []approval.Status{approval.Approved, approval.Approved, approval.Rejected, approval.Expired}[i%4],
		})
	}
	archivetest.Each(t, func(t *testing.T, s *store.Store, a *archive.Archive) {
		log := New(s, a, nil, len(calls))
		for i, r := range requests {
			write(t, s, calls[i*15:i*15+15])
			if settle(t, s, r); i%40 == 1 {
				move(t, a)
			}
		}
		for _, p := range []struct {
			since, until time.Time
			zone         *time.Location
		}{
			{start, start.AddDate(0, 0, 5), time.UTC},
			{start.Add(97 * time.Minute), start.Add(70*time.Hour + 11*time.Minute), time.FixedZone("", 5*3600+45*60)},
			{calls[100].Time, calls[104].Time, time.UTC},
			{requests[8].DecidedAt, requests[8].DecidedAt, time.UTC},
		} {
			want, waits := make(map[string]*Counts), []time.Duration(nil)
			count := func(at time.Time, names []string, add func(*Counts)) {
				for _, name := range append(names, "total", at.In(p.zone).Format(time.DateOnly)) {
					if !at.Before(p.since) && !at.After(p.until) {
						want[name] = cmp.Or(want[name], &Counts{})
						add(want[name])
					}
				}
			}
			one := map[bool]int64{true: 1}
			for _, e := range calls {
				if e.Kind == evaluation.KindCall {
					count(e.Time, []string{e.Agent, e.Rule}, func(n *Counts) {
						n.Calls, n.Denied, n.Prompts = n.Calls+1, n.Denied+one[e.Action == policy.Deny], n.Prompts+one[e.RequestID != ""]
					})
				}
			}
			for _, r := range requests {
				count(r.DecidedAt, []string{r.Agent, r.Rule}, func(n *Counts) {
					n.Approvals, n.Rejections, n.Expiries = n.Approvals+one[r.Status == approval.Approved], n.Rejections+one[r.Status == approval.Rejected], n.Expiries+one[r.Status == approval.Expired]
					if n == want["total"] && r.Status != approval.Expired {
						waits = append(waits, r.DecidedAt.Sub(r.RequestedAt))
					}
				})
			}
			stats := storetest.Must(log.Stats(t.Context(), store.Home, p.since, p.until, p.zone))
			stats.Total.Name = "total"
			for _, n := range slices.Concat([]Counts{stats.Total}, stats.ByAgent, stats.ByRule, stats.ByDay) {
				got := Counts{Calls: n.Calls, Denied: n.Denied, Prompts: n.Prompts, Approvals: n.Approvals, Rejections: n.Rejections, Expiries: n.Expiries}
				if wanted := cmp.Or(want[n.Name], &Counts{}); got != *wanted {
					t.Errorf("%v: %q has %+v, want %+v", p, n.Name, got, *wanted)
				}
				delete(want, n.Name)
			}
			if len(want) > 0 {
				t.Errorf("%v: no rows for %v", p, want)
			}
			if n := stats.Total; len(waits) > 0 {
				median := waits[(len(waits)-1)/2]
				if n.MaxWait != waits[len(waits)-1] || (n.MedianWait-median).Abs() > median*3/100 {
					t.Errorf("%v: the median wait is %s and the longest %s, of %v", p, n.MedianWait, n.MaxWait, waits)
				}
			}
		}
	})
}

func TestOnlyAHubWithoutAnArchiveLosesCallsAndItSaysSo(t *testing.T) {
	archivetest.Each(t, func(t *testing.T, s *store.Store, a *archive.Archive) {
		calls := sample(5, store.Now().Add(-time.Hour), time.Minute)
		log := New(s, a, nil, 2)
		write(t, s, calls)
		log.Wake(store.Wake{Workspace: store.Home, Own: true, Evaluations: true})
		for workspace := range log.grown.Take() {
			if err := log.trim(t.Context(), workspace); err != nil {
				t.Fatal(err)
			}
		}
		kept, keptSince := 5, time.Time{}
		if a == nil {
			kept, keptSince = 2, calls[3].Time
		}
		page := storetest.Must(log.Page(t.Context(), store.Home, Filter{}, "", 10))
		stats := storetest.Must(log.Stats(t.Context(), store.Home, time.Time{}, time.Time{}, nil))
		if len(page.Evaluations) != kept || stats.Total.Calls != int64(kept) || !page.KeptSince.Equal(keptSince) || !stats.KeptSince.Equal(keptSince) {
			t.Errorf("%+v, %+v", page, stats)
		}
		if page := storetest.Must(log.Page(t.Context(), store.Home, Filter{Since: calls[4].Time}, "", 10)); !page.KeptSince.IsZero() {
			t.Errorf("a period that is whole has %+v", page)
		}
	})
}

func TestACallOfFormat1StaysMarkedAsPartial(t *testing.T) {
	archivetest.Each(t, func(t *testing.T, s *store.Store, a *archive.Archive) {
		tx := s.Space(store.Home).Begin()
		store.Evaluations.Append(tx, `{"at":"2026-01-01T00:00:00Z","agent":"bot","tool":"t","args":{"key":"[masked]"},"action":"deny","matched":["files"]}`)
		store.Evaluations.Append(tx, "damaged")
		if err := tx.Commit(); err != nil {
			t.Fatal(err)
		}
		move(t, a)
		items := storetest.Must(a.Items(t.Context(), tx.Space(), store.Evaluations, 1, 1))
		fed, _ := Decode(items[0])
		listed := storetest.Must(New(s, a, nil, 10).List(t.Context(), store.Home, Filter{}, 10))
		if len(listed) != 1 || !reflect.DeepEqual(listed[0], fed) || !fed.Partial || !fed.Masked || fed.Cut || fed.Rule != "files" || fed.ID != "evl_1" {
			t.Errorf("listed %+v, fed %+v", listed, fed)
		}
	})
}
