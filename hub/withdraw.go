package hub

import (
	"cmp"
	"context"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
)

// Withdraw takes back an approval that has not been claimed, and ends the grant
// that it made, if any. If the error is nil the call never runs under it. With
// approval.ErrUsed and ErrNotApproved the request is returned too.
func (h *Hub) Withdraw(who Identity, id, reason string) (*approval.Request, error) {
	if err := cmp.Or(who.Check(MayReview), h.checkReason("the reason", reason)); err != nil {
		return nil, err
	}
	return h.change(who, id, false, func(s *step) error {
		// Left in force, the grant would approve the agent's next try.
		grants, err := store.Grants.GetEach(s.tx.Space(), approval.GrantFor(approval.ScopeAgent, s.Request).ID, approval.GrantFor(approval.ScopeSession, s.Request).ID)
		for _, grant := range grants {
			if grant.Value.Source == s.ID {
				h.dropGrant(s.tx, who, who.Workspace, grant)
			}
		}
		return cmp.Or(err, h.withdraw(s, who, reason))
	})
}

func (h *Hub) withdraw(s *step, by Identity, reason string) error {
	err := s.WithdrawApproval(s.now, approval.Decision{By: by.Name, Reason: reason})
	if err == nil {
		h.journalRequest(s.tx, by, entryWithdrawn, s.Request, Payload{Comment: reason})
	}
	return err
}

// withdrawUnclaimed withdraws those approvals in by's workspace that can still be claimed and that pick picks.
func (h *Hub) withdrawUnclaimed(ctx context.Context, by Identity, reason string, pick func(*approval.Request) bool) error {
	space := h.store.Space(by.Workspace)
	ids, err := space.ClaimableIDs(ctx, now())
	if err != nil {
		return err
	}
	requests, err := loadPicked(ctx, space, ids, pick)
	return cmp.Or(err, inParallel(requests, func(r *store.Record) error {
		_, err := h.change(by, r.ID, false, func(s *step) error {
			if !s.Claimable(s.now) {
				return nil
			}
			return h.withdraw(s, by, reason)
		})
		return err
	}))
}
