package hub

import (
	"cmp"
	"context"
	"fmt"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/mask"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
)

// Claim spends an approval, for its requester alone. The tool may run only if
// the error is nil, which it is for one claimID, however often that asks. With
// approval.ErrUsed, ErrLapsed and ErrNotApproved the request is returned too.
// An approval whose grant has ended, or that today's policy or groups would not let
// stand, is withdrawn instead, and the error is ErrLapsed. While the agent
// is paused the error is a *PausedError, and the approval is kept.
func (h *Hub) Claim(who Identity, id, claimID string) (*approval.Request, error) {
	if claimID == "" {
		return nil, refusal.New(ErrInvalid, "claimId is required: a random text, new for each attempt to run")
	}
	if err := cmp.Or(who.Check(MayAsk), h.checkLabel("the claim id", claimID)); err != nil {
		return nil, err
	}
	tries := 0
	return h.change(who, id, false, func(s *step) error {
		if err := checkOwns(who, s.Request); err != nil {
			return err
		}
		if s.Claimable(s.now) {
			if reason, err := h.checkStands(s); err != nil {
				return err
			} else if reason != "" {
				err = h.withdraw(s, access.System(who.Workspace), reason)
				s.refusal = s.Claim(s.now, claimID)
				return err
			}
		}
		s.deadline = s.LapsesAt()
		claimed := *s.Request
		if err := claimed.Claim(s.now, claimID); err != nil {
			return err
		}
		// A first try leaves the pause to its commit. A repeated claim has none, and a second try may follow a pause.
		if tries++; tries > 1 || claimed.Revision == s.Revision {
			if err := checkUnpaused(s.tx.Space(), s.Request); err != nil {
				return err
			}
		}
		*s.Request = claimed
		requireUnpaused(s.tx, s.Request)
		h.record(s.tx, asRequester(who), journal.Claimed, s.Request, Payload{})
		return nil
	})
}

// checkStands returns why an approval no longer stands, or else makes what it rests on a condition of s.
func (h *Hub) checkStands(s *step) (reason string, err error) {
	answer, err := h.rejudge(context.Background(), s.Request)
	switch given := max(len(s.ApprovedBy), 1); {
	case err != nil:
		return "", err
	case answer.Blocked():
		return answer.Verdict.Message, nil
	case s.GrantID != "" && answer.noRemember():
		return "policy now wants a person to approve this call each time", nil
	case answer.approvers() > given && len(answer.Verdict.Demands) == 0:
		return fmt.Sprintf("policy now asks for %d approvers, and this call had %d", answer.approvers(), given), nil
	}
	if reason, err := brokenRoute(s, answer); reason != "" || err != nil {
		return reason, err
	}
	if s.GrantID != "" {
		grant, err := store.Grants.Get(s.tx.Space(), s.GrantID)
		if !grant.Found() {
			return "the grant that approved it has ended", err
		}
		store.Grants.Expect(s.tx, grant)
		access.RequireUnrevoked(s.tx, s.DecidedBy)
	}
	access.RequireUnrevoked(s.tx, s.ApprovedBy...)
	return "", nil
}

// Report records how a claimed run ended. The first report stands, and a long error is cut.
func (h *Hub) Report(who Identity, id string, outcome approval.Outcome) error {
	return h.ReportMismatch(who, id, outcome, "")
}

// ReportMismatch is Report for a run that differed from what was approved. Unless mismatch,
// which says how, is empty, the journal gets a warning too.
func (h *Hub) ReportMismatch(who Identity, id string, outcome approval.Outcome, mismatch string) error {
	if err := who.Check(MayAsk); err != nil {
		return err
	}
	if outcome.DurationMs < 0 {
		return refusal.New(ErrInvalid, "durationMs cannot be negative")
	}
	outcome.Error = mask.Cut(outcome.Error, h.config.Limits.ReasonBytes)
	_, err := h.change(who, id, false, func(s *step) error {
		if err := checkOwns(who, s.Request); err != nil {
			return err
		}
		first := s.Outcome == nil
		if err := s.Report(outcome); err != nil {
			return err
		}
		logged := outcome
		logged.Error = h.mask.Text(outcome.Error)
		h.record(s.tx, asRequester(who), journal.Executed, s.Request, Payload{Outcome: &logged})
		if first && mismatch != "" {
			s.Mismatch = mask.Cut(mismatch, h.config.Limits.ReasonBytes)
			h.record(s.tx, asRequester(who), journal.Mismatch, s.Request, Payload{Comment: h.mask.Text(s.Mismatch)})
		}
		return nil
	})
	return err
}

func checkOwns(who Identity, r *approval.Request) error {
	if r.Requester != who.Name {
		return refusal.New(ErrForbidden, "only %q, which made the request, can claim it or report on it", r.Requester)
	}
	return nil
}
