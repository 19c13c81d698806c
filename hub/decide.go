package hub

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
)

// Decision is a verdict on a pending request.
type Decision struct {
	// Status is Approved, Rejected or Cancelled.
	Status approval.Status
	Reason string
	// As is a label for the decider, kept beside the token's name.
	As string

	// The rest is for approvals. Digest names the call that the decider saw, and must be given after an edit.
	Digest string
	// Args, if set, are approved instead of the request's own.
	Args     json.RawMessage
	Remember *Remember
}

// Remember makes an approval into a grant for later identical calls.
type Remember struct {
	Scope approval.Scope // ScopeSession or ScopeAgent
	For   time.Duration  // zero means until revoked
}

// Decide applies a decision and returns the request, which is still pending
// only if a quorum is short. Of decisions that race, on any hubs, one wins; the
// others get an *approval.SettledError, together with the request as it is.
func (h *Hub) Decide(ctx context.Context, who Identity, id string, d Decision) (*approval.Request, error) {
	if err := cmp.Or(who.checkDecides(d), h.checkDecision(d)); err != nil {
		return nil, err
	}
	by := approval.Decision{By: who.Name, As: d.As, Reason: d.Reason, Digest: d.Digest}
	return h.change(who, id, d.Remember != nil || d.Args != nil, func(s *step) error {
		s.deadline = s.ExpiresAt
		note := Payload{Comment: d.Reason, Label: d.As}
		switch d.Status {
		case approval.Approved:
			return h.approve(ctx, s, who, d, by)
		case approval.Rejected:
			if err := s.Reject(s.now, by); err != nil {
				return err
			}
			s.tx.Track(s.Request)
			h.journalRequest(s.tx, who, EntryDenied, s.Request, note)
		default:
			if err := s.Cancel(s.now, by); err != nil {
				return err
			}
			h.journalRequest(s.tx, who, EntryCancelled, s.Request, note)
		}
		return nil
	})
}

func (who Identity) checkDecides(d Decision) error {
	switch {
	case who.isLink() && (d.Args != nil || d.Remember != nil || d.Status == approval.Cancelled):
		return refuse(ErrForbidden, "a signed link can only approve or reject; log in to edit or remember")
	case who.isLink():
		return nil
	case d.Status == approval.Cancelled:
		return who.Check(MayAsk) // An agent sees only its own requests.
	}
	return who.Check(MayReview)
}

func (h *Hub) checkDecision(d Decision) error {
	switch {
	case d.Status != approval.Approved && d.Status != approval.Rejected && d.Status != approval.Cancelled:
		return refuse(ErrInvalid, "a decision cannot be %q", d.Status)
	case d.Status != approval.Approved && (d.Args != nil || d.Remember != nil):
		return refuse(ErrInvalid, "only an approval can edit or remember")
	case d.Remember != nil && d.Remember.Scope != approval.ScopeSession && d.Remember.Scope != approval.ScopeAgent:
		return refuse(ErrInvalid, "the scope to remember must be session or agent, not %.40q", d.Remember.Scope)
	case string(d.Args) == "null":
		return refuse(ErrInvalid, "the edited arguments must be a JSON object; leave them out to approve the call as it is")
	}
	return cmp.Or(h.checkReason("the reason", d.Reason), h.checkLabel("the decider's label", d.As))
}

func (h *Hub) approve(ctx context.Context, s *step, who Identity, d Decision, by approval.Decision) error {
	if s.Status == approval.Pending {
		if who.isLink() && s.Required > 1 {
			return refuse(ErrForbidden, "this request needs %d approvers, and a signed link is not one; log in to approve it", s.Required)
		}
		if d.Remember != nil && d.Remember.Scope == approval.ScopeSession && s.Session == "" {
			return refuse(ErrInvalid, "this request belongs to no session; remember it for the agent instead")
		}
	}
	edit, editRequires, err := h.judgeEdit(ctx, s, who, d.Args)
	if err != nil {
		return err
	}
	before := *s.Request
	if err := s.Approve(s.now, by, edit, editRequires); err != nil {
		return err
	}
	note := Payload{Comment: d.Reason, Label: d.As}
	if s.Edit != before.Edit {
		note.EditedFrom = before.CurrentDigest()
	}
	if s.Required > 1 {
		note.ApprovedBy, note.Required = s.ApprovedBy, s.Required
	}
	if s.Status == approval.Pending {
		h.journalRequest(s.tx, who, entryVote, s.Request, note)
		return nil
	}
	s.tx.Track(s.Request)
	h.journalRequest(s.tx, who, EntryGranted, s.Request, note)
	if d.Remember != nil {
		h.addGrant(s.tx, who, approval.GrantFor(d.Remember.Scope, s.Request), s.CurrentArgs(), d.Remember.For)
	}
	return nil
}

// judgeEdit puts edited arguments to the policy, as if the agent had sent them.
func (h *Hub) judgeEdit(ctx context.Context, s *step, who Identity, text json.RawMessage) (edit *approval.Edit, requires int, err error) {
	if text == nil || s.Status != approval.Pending {
		return nil, 0, nil
	}
	args, digest, err := h.readArgs(s.Tool, s.WorkingDir, text)
	if err != nil {
		return nil, 0, err
	}
	edit = &approval.Edit{Args: args, Digest: digest, By: who.Name}
	if !s.Editable || digest == s.CurrentDigest() {
		return edit, 0, nil
	}
	judge := h.newJudge(ctx, s.Request)
	judge.call.Params = args
	answer, err := judge.judge(purposeEdit)
	switch {
	case err != nil:
		return nil, 0, err
	case answer.Blocked():
		return nil, 0, &BlockedError{answer.Verdict}
	case answer.Waived:
		return edit, 0, nil
	}
	judge.spend(s.tx, answer)
	return edit, answer.Verdict.Approvers, nil
}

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
	if d.RunID == "" {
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
			h.addGrant(tx, who, approval.GrantFor(approval.ScopeRun, run), nil, d.GrantFor)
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
