package hub

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
)

// RunDecision is one decision on the pending requests of a run.
type RunDecision struct {
	RunID   string
	Approve bool
	As      string
	Reason  string
	// IDs, unless nil, narrows it to these requests.
	IDs []string
	// GrantFor, with Approve, also approves the run's later requests for so
	// long, but only those of the decider and of the requesters whose requests it settled.
	GrantFor time.Duration
}

// DecideRun returns the ids that it settled. A rejection also revokes the run's grants.
// An approval passes over requests that are for other reviewers, and is ErrForbidden if all are.
func (h *Hub) DecideRun(ctx context.Context, who Identity, d RunDecision) ([]string, error) {
	if err := cmp.Or(who.Check(MayReview), h.checkLabel("the run id", d.RunID), h.checkLabel("the decider's label", d.As), h.checkReason("the reason", d.Reason)); err != nil {
		return nil, err
	}
	if strings.TrimSpace(d.RunID) == "" {
		return nil, refusal.New(ErrInvalid, "run_id is required, so that unrelated requests are not decided together")
	}
	chosen := make(map[string]bool, len(d.IDs))
	for _, id := range d.IDs {
		chosen[id] = true
	}
	requests, err := h.space(who).AllPending(ctx, func(r *approval.Request) bool {
		return r.RunID == d.RunID && (d.IDs == nil || chosen[r.ID])
	})
	if err != nil {
		return nil, err
	}
	if d.Approve {
		ids, err := h.approveRun(ctx, who, d, requests)
		if len(ids) == 0 && err == nil {
			err = h.checkReviewsAny(ctx, who, requests)
		}
		return ids, err
	}
	// Grants end first, because an agent asks again the moment it hears.
	if err := h.revokeGrants(ctx, who, func(g approval.Grant) bool { return g.RunID == d.RunID }); err != nil {
		return nil, err
	}
	return h.decideEach(ctx, who, requests, Decision{Status: approval.Rejected, As: d.As, Reason: d.Reason})
}

func (h *Hub) checkReviewsAny(ctx context.Context, who Identity, records []*store.Record) error {
	requests := make([]*approval.Request, len(records))
	for i, r := range records {
		if requests[i] = &r.Request; !r.Restricted() {
			return nil
		}
	}
	reviews, err := h.Reviews(ctx, who, requests...)
	if err != nil || len(reviews) == 0 || slices.ContainsFunc(reviews, func(r Review) bool { return r.Refusal == nil }) {
		return err
	}
	return reviews[0].Refusal
}

// approveRun grants the run in the same write that settles a requester's first
// request: no sooner, as there may be none, and no later, as its agent asks again at once.
func (h *Hub) approveRun(ctx context.Context, who Identity, d RunDecision, requests []*store.Record) ([]string, error) {
	decision := Decision{Status: approval.Approved, As: d.As, Reason: d.Reason}
	if d.GrantFor <= 0 {
		return h.decideEach(ctx, who, requests, decision)
	}
	granting, granted := decision, make(map[string]bool)
	granting.grantRun = d.GrantFor
	var first []string
	var rest []*store.Record
	for _, r := range requests {
		if granted[r.Requester] {
			rest = append(rest, r)
			continue
		}
		ids, err := h.decideEach(ctx, who, []*store.Record{r}, granting)
		if err != nil {
			return first, err
		}
		first, granted[r.Requester] = append(first, ids...), len(ids) > 0
	}
	ids, err := h.decideEach(ctx, who, rest, decision)
	ids = append(ids, first...)
	slices.Sort(ids)
	return ids, err
}

func (h *Hub) grantRun(s *step, who Identity, lifetime time.Duration) error {
	if lifetime == 0 {
		return nil
	}
	for _, name := range slices.Compact([]string{s.Requester, who.Name}) {
		run := &approval.Request{Requester: name, Labels: approval.Labels{RunID: s.RunID}}
		if err := h.addGrant(s.tx, who, approval.GrantFor(approval.ScopeRun, run), s.Request, lifetime); err != nil {
			return err
		}
	}
	return nil
}

// decideEach returns the ids that d settled, and passes over requests that it cannot.
func (h *Hub) decideEach(ctx context.Context, who Identity, requests []*store.Record, d Decision) ([]string, error) {
	var mu sync.Mutex
	ids := []string{}
	err := background.InParallel(requests, func(read *store.Record) error {
		r, err := h.Decide(ctx, who, read.ID, d)
		if err == nil && r.Status != approval.Pending {
			mu.Lock()
			defer mu.Unlock()
			ids = append(ids, r.ID)
		}
		if errors.Is(err, ErrUnavailable) || errors.Is(err, ErrUnauthorized) {
			return err
		}
		return nil
	})
	slices.Sort(ids)
	return ids, err
}
