package hub

import (
	"context"

	"github.com/signoff/signoff/hub/policy"
)

// Parts returns the steps of the chained command that a request would run, as [policy.Set.Parts]
// cuts them, and the digest of that call. An agent may not ask: it would learn what to disguise.
func (h *Hub) Parts(ctx context.Context, who Identity, id string) (digest string, parts []policy.Part, err error) {
	if err := who.Check(MayAudit); err != nil {
		return "", nil, err
	}
	r, err := h.Request(who, id)
	if err != nil {
		return "", nil, err
	}
	return r.CurrentDigest(), h.judge.Parts(ctx, h.space(who), r), nil
}
