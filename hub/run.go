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
	"github.com/signoff/signoff/hub/internal/store"
)

// RunDecision is one decision on the pending requests of a run.
type RunDecision struct {
	RunID   string
	Approve bool
	As      string
	// IDs, unless nil, narrows it to these requests.
	IDs []string
	// GrantFor, with Approve, also approves the run's later requests for so
	// long, but only those of the same requesters and of the decider.
	GrantFor time.Duration
}

// DecideRun returns the ids that it settled. A rejection also revokes the run's grants.
func (h *Hub) DecideRun(ctx context.Context, who Identity, d RunDecision) ([]string, error) {
	if err := cmp.Or(who.Check(MayReview), h.checkLabel("the run id", d.RunID), h.checkLabel("the decider's label", d.As)); err != nil {
		return nil, err
	}
	if strings.TrimSpace(d.RunID) == "" {
		return nil, refuse(ErrInvalid, "run_id is required, so that unrelated requests are not decided together")
	}
	chosen := make(map[string]bool, len(d.IDs))
	for _, id := range d.IDs {
		chosen[id] = true
	}
	requests, err := h.allPending(ctx, who.Workspace, func(r *approval.Request) bool {
		return r.RunID == d.RunID && (d.IDs == nil || chosen[r.ID])
	})
	if err != nil {
		return nil, err
	}
	// Grants change first, because an agent asks again the moment it hears.
	if err := retryOnConflict(func() error { return h.changeRunGrants(ctx, who, d, requests) }); err != nil {
		return nil, err
	}
	decision := Decision{Status: approval.Rejected, As: d.As}
	if d.Approve {
		decision.Status = approval.Approved
	}
	return h.decideEach(ctx, who, requests, decision)
}

func (h *Hub) changeRunGrants(ctx context.Context, who Identity, d RunDecision, requests []*store.Record) error {
	tx := h.store.Space(who.Workspace).Begin()
	if !d.Approve {
		if err := h.dropGrants(ctx, tx, who, who.Workspace, func(g approval.Grant) bool { return g.RunID == d.RunID }); err != nil {
			return err
		}
	} else if d.GrantFor > 0 {
		names := []string{who.Name}
		for _, r := range requests {
			names = append(names, r.Requester)
		}
		slices.Sort(names)
		for _, name := range slices.Compact(names) {
			run := &approval.Request{Requester: name, Labels: approval.Labels{RunID: d.RunID}}
			if err := h.addGrant(tx, who, approval.GrantFor(approval.ScopeRun, run), nil, d.GrantFor); err != nil {
				return err
			}
		}
	}
	return tx.Commit()
}

// decideEach returns the ids that d settled, and passes over requests that it cannot.
func (h *Hub) decideEach(ctx context.Context, who Identity, requests []*store.Record, d Decision) ([]string, error) {
	var mu sync.Mutex
	ids := []string{}
	err := inParallel(requests, func(read *store.Record) error {
		r, err := h.Decide(ctx, who, read.ID, d)
		if err == nil && r.Status != approval.Pending {
			mu.Lock()
			defer mu.Unlock()
			ids = append(ids, r.ID)
		}
		if errors.Is(err, ErrUnavailable) {
			return err
		}
		return nil
	})
	slices.Sort(ids)
	return ids, err
}
