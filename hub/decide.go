package hub

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/judge"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/routing"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// trackWindow is how many decisions an approval.TrackRecord counts.
const trackWindow = store.TrackWindow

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

	// grantRun, if the approval settles the request, also approves its run for so long.
	grantRun time.Duration
}

// Remember makes an approval into a grant for later identical calls, if the request is Rememberable.
type Remember struct {
	Scope approval.Scope // ScopeSession or ScopeAgent
	For   time.Duration  // zero means until revoked
}

// Decide applies a decision and returns the request, which is still pending
// only if a quorum is short or a demand unmet. Of decisions that race, on any hubs, one wins; the
// others get an *approval.SettledError, together with the request as it is.
// Approving a call that policy has come to deny rejects it, with a *BlockedError.
func (h *Hub) Decide(ctx context.Context, who Identity, id string, d Decision) (*approval.Request, error) {
	if err := cmp.Or(checkDecides(who, d), h.checkDecision(d)); err != nil {
		return nil, err
	}
	by := approval.Decision{By: who.Name, As: d.As, Reason: d.Reason, Digest: d.Digest}
	return h.change(who, id, false, func(s *step) error {
		s.deadline = s.ExpiresAt
		note := Payload{Comment: d.Reason, Label: d.As}
		switch d.Status {
		case approval.Approved:
			return h.approve(ctx, s, who, d, by)
		case approval.Rejected:
			if err := s.Reject(s.now, by); err != nil {
				return err
			}
			s.tx.Track(s.Request, trackWindow)
			h.record(s.tx, who, EntryDenied, s.Request, note)
		default:
			if err := s.Cancel(s.now, by); err != nil {
				return err
			}
			h.record(s.tx, who, EntryCancelled, s.Request, note)
		}
		return nil
	})
}

func checkDecides(who Identity, d Decision) error {
	switch {
	case access.IsLink(who) && (d.Args != nil || d.Remember != nil || d.Status == approval.Cancelled):
		return refusal.New(ErrForbidden, "a signed link can only approve or reject; log in to edit or remember")
	case access.IsLink(who):
		return nil
	case d.Status == approval.Cancelled:
		return who.Check(MayAsk) // An agent sees only its own requests.
	}
	return who.Check(MayReview)
}

func (h *Hub) checkDecision(d Decision) error {
	switch {
	case d.Status != approval.Approved && d.Status != approval.Rejected && d.Status != approval.Cancelled:
		return refusal.New(ErrInvalid, "a decision cannot be %q", d.Status)
	case d.Status != approval.Approved && (d.Args != nil || d.Remember != nil):
		return refusal.New(ErrInvalid, "only an approval can edit or remember")
	case d.Remember != nil && d.Remember.Scope != approval.ScopeSession && d.Remember.Scope != approval.ScopeAgent:
		return refusal.New(ErrInvalid, "the scope to remember must be session or agent, not %.40q", d.Remember.Scope)
	case d.Remember != nil && d.Remember.For < 0:
		return refusal.New(ErrInvalid, "the time to remember cannot be negative; zero means until the grant is revoked")
	case string(d.Args) == "null":
		return refusal.New(ErrInvalid, "the edited arguments must be a JSON object; leave them out to approve the call as it is")
	}
	return cmp.Or(h.checkReason("the reason", d.Reason), h.checkLabel("the decider's label", d.As))
}

func (h *Hub) approve(ctx context.Context, s *step, who Identity, d Decision, by approval.Decision) error {
	edit, edited, err := h.judgeEdit(ctx, s, who, d.Args)
	if err != nil {
		return err
	}
	verdict, read := edited.Verdict, s.Revision
	if s.Status == approval.Pending {
		// An edit that has just been judged replaces the call, whatever policy now says of that.
		if verdict.Action == "" {
			answer, err := h.rejudge(ctx, s.Request)
			if err != nil {
				return err
			}
			if answer.Blocked() {
				return h.rejectDenied(s, answer.Verdict)
			}
			if err := h.reroute(ctx, s, answer); err != nil {
				return err
			}
		}
		if d.Remember != nil && d.Remember.Scope == approval.ScopeSession && s.Session == "" {
			return refusal.New(ErrInvalid, "this request belongs to no session; remember it for the agent instead")
		}
	}
	var people routing.People
	if s.Status == approval.Pending && (len(s.Demands) > 0 || len(verdict.Demands) > 0) {
		if people, err = h.dropLapsedVotes(s, who); err != nil {
			return err
		}
	}
	before := *s.Request
	if err = checkLink(who, s.Request); err == nil {
		err = routing.Vote(s.Request, s.now, by, edit, edited.needs(s.Request), people)
	}
	if errors.Is(err, routing.ErrNotReviewer) {
		// Those who can approve an edit are the edited call's reviewers.
		refused := *s.Request
		if verdict.Action != "" && routing.MayApprove(s.Request, who.Name, people) == nil {
			routing.Route(&refused, edited.needs(s.Request))
			refused.ApprovedBy, err = nil, fmt.Errorf("with this edit, %w", err)
		}
		err = h.nameReviewers(ctx, &refused, err)
	}
	if errors.Is(err, ErrForbidden) && s.Revision != read && edit == nil {
		s.refusal = err // What was found on the way is stored all the same, so that the right people are asked.
		return nil
	} else if err != nil || s.Revision == before.Revision {
		return err
	}
	note := Payload{Comment: d.Reason, Label: d.As}
	if s.Edit != before.Edit {
		note.EditedFrom = before.CurrentDigest()
		if s.Effects = verdict.Effects; verdict.Action.Asks() && !edited.Waived {
			s.Kind, s.Rule, s.RuleName, s.RuleMessage = verdict.Kind, verdict.Policy, verdict.Rule, verdict.Message
			s.NoRemember = s.NoRemember || verdict.NoRemember
		}
		if err := h.findObstacle(ctx, s.Request); err != nil {
			return err
		}
	}
	if s.Required > 1 {
		access.RequireUnrevoked(s.tx, s.ApprovedBy...)
		note.ApprovedBy, note.Required = s.ApprovedBy, s.Required
	}
	if s.Status == approval.Pending {
		note.Needs = s.WaitingFor()
		h.record(s.tx, who, journal.Vote, s.Request, note)
		return nil
	}
	s.tx.Track(s.Request, trackWindow)
	h.record(s.tx, who, EntryGranted, s.Request, note)
	if d.Remember != nil && s.Rememberable() {
		return h.addGrant(s.tx, who, approval.GrantFor(d.Remember.Scope, s.Request), s.Request, d.Remember.For)
	}
	return h.grantRun(s, who, d.grantRun)
}

// checkLink keeps a signed link, which anybody may hold, from standing in for a person.
func checkLink(who Identity, r *approval.Request) error {
	switch {
	case !access.IsLink(who) || r.Status != approval.Pending:
	case r.Restricted():
		return refusal.New(ErrForbidden, "a signed link does not say who holds it, and this request needs %s; log in to approve it", r.WaitingFor())
	case r.Required > 1:
		return refusal.New(ErrForbidden, "this request needs %d approvers, and a signed link is not one; log in to approve it", r.Required)
	}
	return nil
}

// dropLapsedVotes takes back the votes of those who could no longer give them. It returns
// the groups of the voters and of who, which are conditions of s from then on.
func (h *Hub) dropLapsedVotes(s *step, who Identity) (routing.People, error) {
	people, err := requireReviewers(s.tx, append(slices.Clip(s.ApprovedBy), who.Name)...)
	if err != nil {
		return nil, err
	}
	for _, name := range s.ApprovedBy {
		if routing.MayApprove(s.Request, name, people) != nil {
			s.Withdraw(name)
			h.record(s.tx, access.System(s.Workspace), journal.VoteWithdrawn, s.Request, Payload{Name: name, Comment: name + " is no longer one of its reviewers"})
		}
	}
	routing.Count(s.Request, people)
	return people, nil
}

func (h *Hub) rejectDenied(s *step, verdict policy.Verdict) error {
	by := access.System(s.Workspace)
	s.refusal = deniedError{&BlockedError{verdict}}
	err := s.Reject(s.now, approval.Decision{By: by.Name, Reason: verdict.Message})
	h.record(s.tx, by, EntryDenied, s.Request, Payload{Comment: verdict.Message, Rule: verdict.Policy, RuleName: verdict.Rule})
	return err
}

// judgeEdit puts edited arguments to the policy, as if the agent had sent them. The answer is zero if they change nothing.
func (h *Hub) judgeEdit(ctx context.Context, s *step, who Identity, text json.RawMessage) (*approval.Edit, Answer, error) {
	if text == nil || s.Status != approval.Pending {
		return nil, Answer{}, nil
	}
	args, digest, err := h.readArgs(s.Tool, s.WorkingDir, text)
	if err != nil {
		return nil, Answer{}, err
	}
	edit := &approval.Edit{Args: args, Digest: digest, By: who.Name}
	if !s.Editable || digest == s.CurrentDigest() {
		return edit, Answer{}, nil
	}
	edited := h.judge.Call(ctx, s.tx.Space(), s.Request, args)
	answer, err := answerOf(edited.Judge(judge.Edit))
	switch {
	case err != nil:
		return nil, Answer{}, err
	case answer.Blocked():
		return nil, Answer{}, &BlockedError{answer.Verdict}
	}
	edited.Spend(s.tx, answer.Verdict)
	return edit, answer, nil
}
