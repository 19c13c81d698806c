package judge

import (
	"context"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// keptResult follows from a request's call and these rules alone, so it holds as long as they do.
type keptResult struct {
	rules *policy.Set
	Result
}

// Again judges a stored request by today's policy, as it would run. It counts and spends nothing.
func (j *Judge) Again(ctx context.Context, space store.Space, r *approval.Request) (Result, error) {
	if kept := j.results.Get(r.ID); kept != nil && kept.rules == j.rules.Load() && r.Edit == nil {
		return kept.Result, nil
	}
	c := j.Call(ctx, space, r, r.CurrentArgs())
	c.id, c.at = r.ID, r.RequestedAt
	return c.Judge(Repeat)
}

// Keep saves Again the work for a call that has become a request, unless
// its verdict rested on anything that can change: a counter, a `once`, a webhook or the time.
func (j *Judge) Keep(c *Call) {
	if c.last.Verdict.Action != "" && !c.wentOutside && !c.rules.Expires() {
		j.results.Set(c.id, &keptResult{c.rules, c.last})
	}
}
