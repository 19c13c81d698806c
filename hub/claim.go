package hub

import (
	"cmp"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/mask"
)

// Claim spends an approval, for its requester alone. The tool may run only if
// the error is nil, which it is for one claimID, however often that asks. With
// approval.ErrUsed, ErrLapsed and ErrNotApproved the request is returned too.
func (h *Hub) Claim(who Identity, id, claimID string) (*approval.Request, error) {
	if claimID == "" {
		return nil, refuse(ErrInvalid, "claimId is required: a random text, new for each attempt to run")
	}
	if err := cmp.Or(who.Check(MayAsk), h.checkLabel("the claim id", claimID)); err != nil {
		return nil, err
	}
	return h.change(who, id, false, func(s *step) error {
		if err := who.checkOwns(s.Request); err != nil {
			return err
		}
		s.deadline = s.LapsesAt()
		if err := s.Claim(s.now, claimID); err != nil {
			return err
		}
		h.journalRequest(s.tx, asRequester(who), entryClaimed, s.Request, Payload{})
		return nil
	})
}

// Report records how a claimed run ended. The first report stands, and a long error is cut.
func (h *Hub) Report(who Identity, id string, outcome approval.Outcome) error {
	if err := who.Check(MayAsk); err != nil {
		return err
	}
	if outcome.DurationMs < 0 {
		return refuse(ErrInvalid, "durationMs cannot be negative")
	}
	outcome.Error = mask.Cut(outcome.Error, h.config.Limits.ReasonBytes)
	_, err := h.change(who, id, false, func(s *step) error {
		if err := who.checkOwns(s.Request); err != nil {
			return err
		}
		if err := s.Report(outcome); err != nil {
			return err
		}
		logged := outcome
		logged.Error = h.mask.Text(outcome.Error)
		h.journalRequest(s.tx, asRequester(who), entryExecuted, s.Request, Payload{Outcome: &logged})
		return nil
	})
	return err
}

func (who Identity) checkOwns(r *approval.Request) error {
	if r.Requester != who.Name {
		return refuse(ErrForbidden, "only %q, which made the request, can claim it or report on it", r.Requester)
	}
	return nil
}
