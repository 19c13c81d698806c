package archive

import (
	"crypto/rand"
	"flag"
	"fmt"
	mathrand "math/rand/v2"
	"testing"
	"time"

	"github.com/signoff/signoff/hub/internal/evaluation"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/internal/tally"
	"github.com/signoff/signoff/hub/policy"
	"github.com/signoff/signoff/hub/testdata/pgtest"
	"github.com/signoff/signoff/hub/testdata/storetest"
)

var (
	benchCalls    = flag.Int("calls", 200_000, "how many calls BenchmarkCalls loads")
	benchPostgres = flag.Bool("calls-in-postgres", false, "run BenchmarkCalls on PostgreSQL")
)

// benchCall is one of 20 coding agents' calls: 99% allowed, in sessions of about 200.
func benchCall(random *mathrand.Rand, i int, at time.Time) evaluation.Evaluation {
	agent, verb := random.IntN(20), []string{"go test", "git diff", "cat", "grep -rn TODO", "npm run lint --"}[random.IntN(5)]
	e := evaluation.Evaluation{
		ID: "evl_" + rand.Text(), Time: at, Kind: evaluation.KindCall, Agent: fmt.Sprint("agent-", agent), Tool: []string{"Bash", "Read", "Edit", "Grep"}[random.IntN(4)],
		Session: fmt.Sprintf("3f2a9c1e-7b4d-4e8a-%04d-%012d", agent, i/4000), WorkingDir: fmt.Sprint("/home/dev/project-", agent),
		Args:   fmt.Appendf(nil, `{"command":"%s src/module%d/file_%d.go","description":"Check the change"}`, verb, random.IntN(300), i),
		Action: policy.Allow, Rule: "routine", RuleName: fmt.Sprint("allow-", random.IntN(8)), Effects: []string{"read_only"}, Message: "routine work",
	}
	if n := random.IntN(1000); n == 0 {
		e.Action, e.Rule, e.RuleName, e.Tool = policy.Deny, "guards", "no-wipe", "Bash"
	} else if n < 10 {
		e.Action, e.Rule, e.RuleName, e.RequestID = policy.Ask, "guards", "deploys", fmt.Sprintf("tap_%032x", i)
	}
	e.Matched = []string{e.Rule}
	return e
}

// BenchmarkCalls loads 30 days of calls, and times a page of 100 under each kind of filter.
func BenchmarkCalls(b *testing.B) {
	url := ""
	if *benchPostgres {
		url = pgtest.URL(b)
	}
	const month = 30 * 24 * time.Hour
	a, ctx, n, random := openForCalls(b, url), b.Context(), *benchCalls, mathrand.New(mathrand.NewPCG(1, 2))
	start := store.Now().Add(-month)
	var loading time.Duration
	for done := 0; done < n; done += batchSize {
		items := make([]store.Item, min(batchSize, n-done))
		for i := range items {
			e := benchCall(random, done+i, start.Add(month/time.Duration(n)*time.Duration(done+i)).Truncate(time.Millisecond))
			items[i] = store.Item{Position: int64(done + i + 1), Text: evaluation.Encode(&e)}
		}
		began := time.Now()
		if err := a.Load(ctx, store.Home, store.Evaluations, items); err != nil {
			b.Fatal(err)
		}
		loading += time.Since(began)
	}
	var size int64
	storetest.Must(a.row(ctx, a.pick("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size",
		"SELECT sum(pg_total_relation_size(name))::bigint FROM unnest(ARRAY['calls', 'call_groups', 'call_grams', 'hourly_counts']) name"), nil, &size))
	b.Logf("%d calls: %s to insert each, and %d bytes on disk", n, loading/time.Duration(n), size/int64(n))

	for _, c := range []struct {
		name string
		evaluation.Filter
	}{
		{"all", evaluation.Filter{}},
		{"allowed", evaluation.Filter{Action: policy.Allow}},
		{"denied", evaluation.Filter{Action: policy.Deny}},
		{"agent", evaluation.Filter{Agent: "agent-7"}},
		{"old-session", evaluation.Filter{Session: "3f2a9c1e-7b4d-4e8a-0007-000000000001"}},
		{"old-day", evaluation.Filter{Since: start.Add(24 * time.Hour), Until: start.Add(48 * time.Hour)}},
		{"mix-that-never-was", evaluation.Filter{Action: policy.Deny, Tool: "Read"}},
		{"common-word", evaluation.Filter{Text: "lint"}},
		{"word-among-denied", evaluation.Filter{Text: "lint", Action: policy.Deny}},
		{"oldest-word", evaluation.Filter{Text: "file_12345.go"}},
		{"absent-word", evaluation.Filter{Text: "terraform"}},
		{"absent-short-word", evaluation.Filter{Text: "zz"}},
	} {
		b.Run(c.name, func(b *testing.B) {
			search := storetest.Must(evaluation.NewSearch(c.Filter))
			for b.Loop() {
				found, next, err := a.Calls(ctx, store.Home, search, 0, 100)
				if err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(float64(len(found)), "calls")
				b.ReportMetric(100*float64(int64(n)-next)/float64(n), "%searched")
			}
		})
	}
	b.Run("stats", func(b *testing.B) {
		for b.Loop() {
			counts := make(tally.Table[tally.Key])
			storetest.Must(a.Count(ctx, store.Home, start, time.Time{}, time.UTC, func(_ time.Time, key tally.Key, t *tally.Tally) { counts.Add(key, t) }))
		}
	})
}
