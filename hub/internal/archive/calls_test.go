package archive

import (
	"fmt"
	"log/slog"
	"testing"
	"time"

	"github.com/signoff/signoff/hub/internal/evaluation"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/internal/tally"
	"github.com/signoff/signoff/hub/policy"
	"github.com/signoff/signoff/hub/testdata/pgtest"
	"github.com/signoff/signoff/hub/testdata/storetest"
)

func openForCalls(t testing.TB, url string) *Archive {
	t.Helper()
	a := storetest.Must(Open(t.Context(), storetest.Open(t, ""), Config{URL: url, Dir: t.TempDir(), Retention: time.Hour, Backlog: 1 << 20, Log: slog.New(slog.DiscardHandler)}))
	t.Cleanup(func() { _ = a.Close() })
	return a
}

func TestTheIndexOfWordsSkipsCallsAndGoesWithThem(t *testing.T) {
	for name, url := range map[string]func(testing.TB) string{"sqlite": func(testing.TB) string { return "" }, "postgres": pgtest.URL} {
		t.Run(name, func(t *testing.T) {
			a, ctx, now := openForCalls(t, url(t)), t.Context(), store.Now()
			items := make([]store.Item, segmentSize+2)
			for i := range items {
				e := evaluation.Evaluation{Time: now, Kind: evaluation.KindCall, Agent: "old", Args: fmt.Appendf(nil, `{"n":"item-%d-of"}`, i+1), Action: policy.Allow}
				if i > segmentSize {
					e.Agent = "new"
				}
				items[i] = store.Item{Position: int64(i + 1), Text: evaluation.Encode(&e)}
			}
			if err := a.Load(ctx, store.Home, store.Evaluations, items); err != nil {
				t.Fatal(err)
			}
			if low, high, err := a.newSieve(store.Home, []string{"item-1000-of"}).next(ctx, 1, segmentSize); low != 897 || high != 1024 || err != nil {
				t.Errorf("the word may be at %d to %d (%v), want only its block", low, high, err)
			}

			if err := a.write(ctx, func(tx *Tx) error { return callKind.prune(tx, store.Home, 1, segmentSize+1) }); err != nil {
				t.Fatal(err)
			}
			var grams, groups, rows int
			storetest.Must(a.row(ctx, "SELECT (SELECT count(*) FROM call_grams), (SELECT count(*) FROM call_groups), (SELECT count(*) FROM judged_calls WHERE agent = 'new')", nil, &grams, &groups, &rows))
			counts := make(tally.Table[tally.Key])
			storetest.Must(a.Count(ctx, store.Home, now.Add(-2*time.Hour), time.Time{}, time.UTC, func(_ time.Time, key tally.Key, t *tally.Tally) { counts.Add(key, t) }))
			if grams != 0 || groups != 1 || rows != 1 || len(counts) != 2 || counts[tally.Key{By: tally.ByRule}].Allowed != 1 {
				t.Errorf("one call is left, with %d rows of grams, %d groups, %d calls and the counts %v", grams, groups, rows, counts)
			}
		})
	}
}
