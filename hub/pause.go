package hub

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// Pause is a stop on one agent, or on a whole workspace if Agent is empty.
type Pause struct {
	Agent, By, Reason string
	At                time.Time
}

// PausedError refuses a claim by a paused agent. It is also approval.ErrLapsed.
type PausedError struct{ By, Reason string }

func (e *PausedError) Error() string {
	return strings.TrimSuffix("paused by "+e.By+": "+e.Reason, ": ")
}
func (e *PausedError) Unwrap() error { return approval.ErrLapsed }

// Pause stops an agent, or every agent of the workspace for "". Once it returns, every
// hub blocks their calls and refuses their claims, whatever policy says. Pending requests stay.
func (h *Hub) Pause(ctx context.Context, who Identity, agent, reason string) error {
	if err := cmp.Or(who.Check(MayReview), h.checkReason("the reason", reason)); err != nil {
		return err
	}
	if err := h.checkAgent(ctx, who, agent); err != nil {
		return err
	}
	tx := h.space(who).Begin()
	store.Pauses.Put(tx, agent, store.Pause{By: who.Name, Reason: reason, At: store.Now()})
	journalPause(tx, who, journal.AgentPaused, agent, reason)
	return h.access.Commit(tx, who)
}

// Resume ends a pause. That of an agent and that of its workspace each hold until they are ended.
func (h *Hub) Resume(ctx context.Context, who Identity, agent, reason string) error {
	if err := cmp.Or(who.Check(MayReview), h.checkReason("the reason", reason)); err != nil {
		return err
	}
	return store.RetryOnConflict(func() error {
		tx := h.space(who).Begin()
		row, err := store.Pauses.Get(tx.Space(), agent)
		if err != nil {
			return err
		} else if !row.Found() {
			return h.checkAgent(ctx, who, agent)
		}
		store.Pauses.Expect(tx, row)
		store.Pauses.Delete(tx, agent)
		journalPause(tx, who, journal.AgentResumed, agent, reason)
		return h.access.Commit(tx, who)
	})
}

// Pauses lists the pauses in force, by agent, so the workspace's comes first.
func (h *Hub) Pauses(ctx context.Context, who Identity) ([]Pause, error) {
	if err := who.Check(MayAudit); err != nil {
		return nil, err
	}
	rows, err := store.Pauses.All(ctx, h.space(who))
	pauses := make([]Pause, len(rows))
	for i, row := range rows {
		pauses[i] = Pause{row.Field, row.Value.By, row.Value.Reason, row.Value.At}
	}
	slices.SortFunc(pauses, func(a, b Pause) int { return cmp.Compare(a.Agent, b.Agent) })
	return pauses, err
}

// RejectAgent rejects all that an agent has pending, and returns the ids.
func (h *Hub) RejectAgent(ctx context.Context, who Identity, agent, reason string) ([]string, error) {
	if err := cmp.Or(who.Check(MayReview), h.checkReason("the reason", reason)); err != nil {
		return nil, err
	}
	if agent == "" {
		return nil, refusal.New(ErrInvalid, "name the agent whose requests are to be rejected")
	}
	requests, err := h.space(who).AllPending(ctx, func(r *approval.Request) bool { return r.Agent == agent || r.Requester == agent })
	if err == nil && len(requests) == 0 {
		err = h.checkAgent(ctx, who, agent)
	}
	if err != nil {
		return nil, err
	}
	return h.decideEach(ctx, who, requests, Decision{Status: approval.Rejected, Reason: reason})
}

// checkAgent refuses a name that is nobody's, since a mistyped one would stop nothing and look as if it had.
func (h *Hub) checkAgent(ctx context.Context, who Identity, agent string) error {
	name, err := store.Names.Get(h.space(who), agent)
	if err != nil || agent == "" || name.Value.Role == string(RoleAgent) {
		return err
	}
	agents, err := h.presence.Agents(ctx, who.Workspace)
	if err != nil || slices.ContainsFunc(agents, func(a Agent) bool { return a.Name == agent }) {
		return err
	}
	if name.Found() {
		return h.checkActsForNone(ctx, who, agent)
	}
	return refusal.New(ErrNotFound, "no token has the name %.80q, and no agent has called under it; signoff agents lists them", agent)
}

// checkActsForNone refuses a person's name that is meant for their agents, which a stop on the person would leave running.
func (h *Hub) checkActsForNone(ctx context.Context, who Identity, person string) error {
	rows, err := store.Tokens.All(ctx, h.space(who))
	var agents []string
	for _, row := range rows {
		if row.Value.ActsFor == person {
			agents = append(agents, row.Value.Name)
		}
	}
	if slices.Sort(agents); len(agents) > 0 {
		return refusal.New(ErrInvalid, "%q is a person who has made no call; name one of the agents that act for them: %.500s", person, strings.Join(slices.Compact(agents), ", "))
	}
	return err
}

func journalPause(tx *store.Tx, by Identity, entryType, agent, reason string) {
	journal.Append(tx, access.Actor(by), Entry{
		Type: entryType, Severity: "warn", AgentID: agent, Payload: Payload{Comment: reason},
		Summary: by.Name + " " + strings.TrimPrefix(entryType, "agent.") + " " + cmp.Or(agent, "every agent"),
	})
}

func pausedAnswer(p *store.Pause) Answer {
	return Answer{paused: true, Verdict: policy.Verdict{Action: policy.Deny, Message: (&PausedError{p.By, p.Reason}).Error()}}
}

func checkUnpaused(space store.Space, r *approval.Request) error {
	rows, err := store.Pauses.GetEach(space, store.PauseFields(r)...)
	for _, row := range rows {
		if row.Found() {
			return &PausedError{row.Value.By, row.Value.Reason}
		}
	}
	return err
}

// requireUnpaused makes tx conflict while r's agent is paused, so the next try must look.
func requireUnpaused(tx *store.Tx, r *approval.Request) {
	for _, field := range store.PauseFields(r) {
		store.Pauses.Forbid(tx, field, store.ErrConflict)
	}
}
