package judge

import (
	"context"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// Parts cuts the command that r would run. It marks parts only while the rule that r names is still the one that asks.
func (j *Judge) Parts(ctx context.Context, space store.Space, r *approval.Request) []policy.Part {
	c := j.Call(ctx, space, r, r.CurrentArgs())
	verdict, parts := c.rules.Parts(c.call)
	if verdict.Policy != r.Rule || verdict.Rule != r.RuleName || j.config.Enforcement != Enforce {
		for i := range parts {
			parts[i].Asks = false
		}
	}
	return parts
}
