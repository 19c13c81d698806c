package hub

import (
	"cmp"
	"context"
	"slices"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/store"
)

// Withdraw takes back an approval that has not been claimed, and ends every grant
// that would approve the same call again. If the error is nil the call never runs under it. With
// approval.ErrUsed and ErrNotApproved the request is returned too.
func (h *Hub) Withdraw(who Identity, id, reason string) (*approval.Request, error) {
	if err := cmp.Or(who.Check(MayReview), h.checkReason("the reason", reason)); err != nil {
		return nil, err
	}
	var revoked map[string]bool
	r, err := h.change(who, id, false, func(s *step) error {
		revoked = make(map[string]bool)
		// Left in force, a grant would approve the agent's next try.
		grants, err := store.Grants.GetEach(s.tx.Space(), s.GrantIDs()...)
		for _, grant := range grants {
			if grant.Found() && !grant.Value.Lapsed(s.now) {
				dropGrant(s.tx, who, grant)
				revoked[grant.Field] = true
			}
		}
		return cmp.Or(err, h.withdraw(s, who, reason))
	})
	if err != nil {
		return r, err
	}
	return r, h.withdrawGranted(context.Background(), who, revoked)
}

func (h *Hub) withdraw(s *step, by Identity, reason string) error {
	err := s.WithdrawApproval(s.now, approval.Decision{By: by.Name, Reason: reason})
	if err == nil {
		h.record(s.tx, by, EntryWithdrawn, s.Request, Payload{Comment: reason})
	}
	return err
}

// withdrawUnclaimed withdraws those approvals in by's workspace that can still be claimed and that pick picks.
func (h *Hub) withdrawUnclaimed(ctx context.Context, by Identity, reason string, pick func(*approval.Request) bool) error {
	space := h.space(by)
	ids, err := space.ClaimableIDs(ctx, store.Now())
	if err != nil {
		return err
	}
	requests, err := space.LoadPicked(ctx, ids, pick)
	return cmp.Or(err, h.changeEach(by, requests, func(s *step) error {
		if !s.Claimable(s.now) {
			return nil
		}
		return h.withdraw(s, by, reason)
	}))
}

// cancel ends a request unless it has been settled meanwhile.
func (h *Hub) cancel(s *step, by Identity, reason string) error {
	if s.Status != approval.Pending {
		return nil
	}
	err := s.Cancel(s.now, approval.Decision{By: by.Name, Reason: reason})
	h.record(s.tx, by, EntryCancelled, s.Request, Payload{Comment: reason})
	return err
}

// endAuthority ends the grants that a name holds or gave, its pending requests,
// its votes, and the unclaimed approvals that it asked for or gave.
func (h *Hub) endAuthority(ctx context.Context, by Identity, name, reason string) error {
	if err := h.revokeGrants(ctx, by, func(g approval.Grant) bool { return g.Requester == name || g.CreatedBy == name }); err != nil {
		return err
	}
	involved := func(r *approval.Request) bool {
		return r.Requester == name || r.DecidedBy == name || slices.Contains(r.ApprovedBy, name)
	}
	requests, err := h.space(by).AllPending(ctx, involved)
	if err := cmp.Or(err, h.changeEach(by, requests, func(s *step) error {
		if s.Requester == name {
			return h.cancel(s, by, reason)
		}
		s.Withdraw(name)
		h.record(s.tx, by, journal.VoteWithdrawn, s.Request, Payload{Name: name, Comment: reason})
		return nil
	})); err != nil {
		return err
	}
	// These come last, so that one approved since the pending ones were listed is among them.
	return h.withdrawUnclaimed(ctx, by, reason, involved)
}
