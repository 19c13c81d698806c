package hub

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/routing"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// EntryEscalated is the type of the entry, and of the notification, for a request that has gained reviewers by waiting.
const EntryEscalated = journal.Escalated

// needs returns what policy asks of r's approvers. A hub that only monitors
// waives a plain quorum, but a request that does wait there goes to its reviewers.
func (a Answer) needs(r *approval.Request) routing.Needs {
	n := routing.Needs{Approvers: a.approvers(), NoSelfApproval: a.Verdict.NoSelfApproval}
	for _, d := range a.Verdict.Demands {
		demand := approval.Demand{Rule: strings.TrimSuffix(d.Policy+"/"+d.Rule, "/"), Key: d.Key, Reviewers: d.Reviewers, Count: d.Approvers, EscalateTo: d.EscalateTo}
		if len(d.EscalateTo) > 0 {
			demand.EscalatesAt = r.RequestedAt.Add(d.EscalateAfter).Truncate(time.Millisecond)
		}
		n.Demands = append(n.Demands, demand)
	}
	return n
}

// lastEscalation is added to the usual timeout, so that those whom a request escalates to have time too.
func (a Answer) lastEscalation() (after time.Duration) {
	for _, d := range a.Verdict.Demands {
		after = max(after, d.EscalateAfter)
	}
	return after
}

// denyBeyondHost denies a call that needs more than a host's own prompt can give.
func (a *Answer) denyBeyondHost(draft *approval.Request) {
	r, needs := *draft, ""
	if routing.Route(&r, a.needs(&r)); !a.Waived && a.Verdict.Action.Asks() && r.Restricted() {
		needs = "the approval of " + r.WaitingFor()
	} else if n := a.approvers(); n > 1 {
		needs = fmt.Sprintf("%d approvers", n)
	}
	if needs != "" {
		a.Verdict.Action = policy.Deny
		a.Verdict.Message = fmt.Sprintf("this call needs %s, which the host's own prompt cannot give: %s", needs, a.Verdict.Message)
	}
}

// requireReviewers returns those of names who may approve now, and makes tx conflict if the role or groups of any of them change.
func requireReviewers(tx *store.Tx, names ...string) (routing.People, error) {
	if len(names) == 0 {
		return nil, nil
	}
	found, err := access.RequirePeople(tx, names...)
	return peopleOf(found, access.CanReview), err
}

// reviewers returns all who could approve in a workspace, at worst after signing on again. No decision rests on it.
func (h *Hub) reviewers(ctx context.Context, workspace string) (routing.People, error) {
	found, err := h.access.Reviewers(ctx, workspace)
	return peopleOf(found, func(p access.Person) bool { return p.Active || p.SignOn }), err
}

func peopleOf(found []access.Person, counts func(access.Person) bool) routing.People {
	people := make(routing.People, len(found))
	for _, p := range found {
		if counts(p) {
			people[p.Name] = routing.Person{Groups: p.Groups, Aliases: p.Aliases}
		}
	}
	return people
}

// countVotes counts r's approvals by the roles and groups of this moment, which become conditions of tx, and reports whether they are enough.
func countVotes(tx *store.Tx, r *approval.Request) (bool, error) {
	people, err := requireReviewers(tx, routing.Voters(r)...)
	return err == nil && routing.Count(r, people), err
}

// findObstacle has r say so if nobody could approve it.
func (h *Hub) findObstacle(ctx context.Context, r *approval.Request) error {
	if r.Unapprovable = ""; !choosy(r) {
		return nil
	}
	people, err := h.reviewers(ctx, r.Workspace)
	if err == nil {
		r.Unapprovable = routing.Obstacle(r, people)
	}
	return err
}

// choosy reports whether r is pending, and needs more than the yes of any one admin.
func choosy(r *approval.Request) bool {
	return r.Status == approval.Pending && (r.Required > 1 || len(r.Demands) > 0)
}

// reroute holds a pending request to what policy now needs.
func (h *Hub) reroute(ctx context.Context, s *step, answer Answer) error {
	if s.NoRemember = s.NoRemember || answer.noRemember(); !routing.Route(s.Request, answer.needs(s.Request)) {
		return nil
	}
	s.Revision++
	_, err := countVotes(s.tx, s.Request)
	if err == nil {
		err = h.findObstacle(ctx, s.Request)
	}
	h.record(s.tx, access.System(s.Workspace), journal.Rerouted, s.Request, routeNote(s.Request))
	return err
}

func routeNote(r *approval.Request) Payload {
	return Payload{Needs: r.WaitingFor(), Required: r.Required, Comment: r.Unapprovable}
}

// rerouteAll checks a new policy's workspaces, and shows pending requests to the reviewers that it names. No vote or claim rests on it.
func (h *Hub) rerouteAll(ctx context.Context, _ string, _ []string) error {
	workspaces, err := h.store.WorkspaceNames(ctx)
	if err != nil {
		return err
	}
	if h.judge.WarnOfWorkspaces(workspaces); !h.judge.Routes() {
		return nil
	}
	return h.store.InEachWorkspace(func(ctx context.Context, workspace string) error {
		ids, err := h.store.Space(workspace).PendingIDs(ctx, "", 0)
		return cmp.Or(err, background.InParallel(ids, func(id string) error {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			_, err := h.change(access.System(workspace), id, false, func(s *step) error { return h.reconsider(ctx, s) })
			if errors.Is(err, ErrNotFound) {
				return nil
			}
			return err
		}))
	})(ctx)
}

// reconsider holds a pending request to today's policy, and approves it if the votes that it has are now enough.
func (h *Hub) reconsider(ctx context.Context, s *step) error {
	if s.Status != approval.Pending {
		return nil
	}
	answer, err := h.rejudge(ctx, s.Request)
	if errors.Is(err, ErrInvalid) || err == nil && answer.Blocked() {
		return nil // The next vote meets the refusal.
	} else if err != nil {
		return err
	}
	if err := h.reroute(ctx, s, answer); err != nil || len(s.Demands) == 0 {
		return err
	}
	s.deadline = s.ExpiresAt
	people, err := requireReviewers(s.tx, s.ApprovedBy...)
	if err == nil && routing.ApproveIfMet(s.Request, s.now, people) {
		s.tx.Track(s.Request, trackWindow)
		h.record(s.tx, access.System(s.Workspace), EntryGranted, s.Request, Payload{ApprovedBy: s.ApprovedBy, Required: s.Required})
	}
	return err
}

// escalate is the move of a request whose escalation is due. Like an expiry it is
// a compare-and-set, so of all the hubs that try, one writes it with its notifications.
func (h *Hub) escalate(s *step) error {
	ctx, to := context.Background(), routing.Escalate(s.Request, s.now)
	s.deadline = s.ExpiresAt
	met, err := countVotes(s.tx, s.Request)
	if err == nil {
		err = h.findObstacle(ctx, s.Request)
	}
	note := routeNote(s.Request)
	note.Reviewers = to
	if h.record(s.tx, access.System(s.Workspace), EntryEscalated, s.Request, note); err != nil || !met {
		return err
	}
	// Someone who has already approved now meets the last demand, as they would by approving a moment later.
	return h.reconsider(ctx, s)
}

// brokenRoute returns why an approval no longer meets its demands and today's, or else makes its voters' groups conditions of s.
func brokenRoute(s *step, answer Answer) (reason string, err error) {
	if len(s.Demands) == 0 && len(answer.Verdict.Demands) == 0 {
		return "", nil
	}
	r := *s.Request
	changed := routing.Route(&r, answer.needs(&r))
	switch met, err := countVotes(s.tx, &r); {
	case met || err != nil:
		return "", err
	case changed:
		return "policy now asks for other approvals: it lacks " + r.WaitingFor(), nil
	}
	return "an approver has lost the role or group that it rested on: it lacks " + r.WaitingFor(), nil
}
