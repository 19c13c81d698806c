package hub

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/judge"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/routing"
	"github.com/signoff/signoff/hub/internal/store"
)

// call is one call on its way in.
type call struct {
	hub     *Hub
	who     Identity
	ask     Ask
	purpose judge.Purpose
	draft   *approval.Request
	judging *judge.Call
}

// admit is the one way that a request comes into being.
func (h *Hub) admit(ctx context.Context, who Identity, ask Ask, p judge.Purpose) (answer Answer, err error) {
	draft, err := h.draft(who, ask)
	if err != nil {
		return Answer{}, err
	}
	c := call{h, who, ask, p, draft, h.judge.Call(ctx, h.space(who), draft, draft.Args)}
	if p != judge.Submit {
		draft.CallID = "" // A preflight never attaches to a stored request.
	}
	if !ask.Trial || p != judge.Preview || who.Role == RoleAgent {
		h.presence.Seen(who.Workspace, draft.Agent, who.DID)
	}
	if err := store.RetryOnConflict(func() (err error) {
		answer, err = c.try(ctx)
		return err
	}); err != nil {
		return Answer{}, h.explainFull(err)
	}
	if answer.Created {
		h.judge.Keep(c.judging)
		h.arm(answer.Request)
	}
	return answer, nil
}

// try judges the call and commits all that follows from it.
func (c *call) try(ctx context.Context) (Answer, error) {
	space := c.hub.space(c.who)
	known, err := space.Related(c.draft)
	switch full := c.hub.archive.CheckRoom(space.Name()); {
	case err != nil:
		return Answer{}, err
	case known.ID != "":
		return c.attach(ctx, known)
	case full != nil:
		return Answer{}, full
	case known.Pause != nil:
		return c.block(pausedAnswer(known.Pause))
	}
	answer, err := answerOf(c.judging.Judge(c.purpose))
	if err != nil {
		return Answer{}, err
	}
	hostAsks := c.ask.HostAsks && c.purpose != judge.Submit
	if hostAsks {
		answer.denyBeyondHost(c.draft)
	}
	tx := space.Begin()
	if answer.needsPerson = c.ask.NeedsPerson; !answer.Blocked() && !answer.Allowed() {
		if err := c.request(ctx, tx, &answer, known); err != nil {
			return Answer{}, err
		}
	}
	if c.purpose != judge.Preview && (answer.Allowed() || answer.Created || hostAsks && !answer.Blocked()) {
		c.judging.Spend(tx, answer.Verdict)
	}
	answer.EvaluationID = c.hub.logEvaluation(tx, c.draft, answer, c.purpose)
	return answer, tx.Commit()
}

// request gives answer the request that the call becomes, if its purpose allows one.
func (c *call) request(ctx context.Context, tx *store.Tx, answer *Answer, known store.Related) error {
	record, err := known.WholeTrack(ctx, tx.Space())
	if err != nil && c.ask.Mode == approval.Auto { // In any other mode the record is only shown.
		return err
	}
	r := c.complete(*answer, record)
	grant, err := c.applyGrant(tx, r, known.Grants)
	switch {
	case err != nil || grant == nil && c.purpose != judge.Submit: // A preflight queues nothing.
		return err
	case c.purpose == judge.Preview:
		answer.Request = r
		return nil
	}
	if err := c.hub.findObstacle(ctx, r); err != nil {
		return err
	}
	answer.Request, answer.Created = r, true
	known.ExpectNew(tx)
	return c.create(tx, r, grant)
}

// attach answers a resend with the stored request, unless policy denies it by now, or it is an approval for a paused agent.
func (c *call) attach(ctx context.Context, known store.Related) (Answer, error) {
	r, err := c.hub.Request(c.who, known.ID)
	switch draft := c.draft; {
	case errors.Is(err, ErrNotFound):
		return Answer{}, fmt.Errorf("%w: the request was forgotten a moment ago; send it again", ErrUnavailable)
	case err != nil:
		return Answer{}, err
	case !r.SameCall(draft):
		return Answer{}, refusal.New(ErrConflict, "the request id %q already stands for %s, a call with another tool, directory, arguments, agent, session or editable; "+
			"give each call an id of its own", r.CallID, r.ID)
	case known.Pause != nil && r.Claimable(store.Now()):
		return c.block(pausedAnswer(known.Pause))
	}
	answer, err := c.hub.rejudge(ctx, r)
	if err != nil {
		return Answer{}, err
	}
	if !answer.Blocked() {
		answer.Request = r
		return answer, c.hub.findObstacle(ctx, r)
	}
	return c.block(answer)
}

// block logs a call that goes no further.
func (c *call) block(answer Answer) (Answer, error) {
	tx := c.hub.space(c.who).Begin()
	answer.EvaluationID = c.hub.logEvaluation(tx, c.draft, answer, c.purpose)
	return answer, tx.Commit()
}

// complete returns the draft with its id, its deadline and what the verdict demands.
func (c *call) complete(answer Answer, record approval.TrackRecord) *approval.Request {
	r := *c.draft
	r.ID, r.RequestedAt, r.TrackRecord, r.Kind, r.Required = c.judging.RequestID(), store.Now(), record, "tool_call", 1
	r.Effects = answer.Verdict.Effects
	timeout := c.ask.Timeout
	if v := answer.Verdict; v.Action.Asks() {
		r.Kind, r.Rule, r.RuleName, r.RuleMessage = cmp.Or(v.Kind, r.Kind), v.Policy, v.Rule, v.Message
		if !answer.Waived {
			r.NoRemember = v.NoRemember
			if timeout == 0 || v.Timeout > 0 && v.Timeout < timeout {
				timeout = v.Timeout
			}
		}
	}
	routing.Route(&r, answer.needs(&r))
	timeout = min(cmp.Or(timeout, answer.lastEscalation()+c.hub.Timeout(c.ask.FallbackTimeout)), c.hub.config.Limits.Timeout)
	r.ExpiresAt = r.RequestedAt.Add(timeout).Truncate(time.Millisecond)
	if r.Mode == approval.Auto {
		r.Mode = record.Mode()
	}
	return &r
}

// applyGrant approves r by the first grant that covers it, and returns that.
func (c *call) applyGrant(tx *store.Tx, r *approval.Request, grants []store.Row[approval.Grant]) (*store.Row[approval.Grant], error) {
	if c.purpose == judge.Preview && len(grants) > 0 && c.judging.AwaitsWebhook() {
		return nil, nil // The webhook might deny, and no grant answers that.
	}
	for i := range grants {
		if used, err := useGrant(tx, r, &grants[i].Value); err != nil {
			return nil, err
		} else if used {
			return &grants[i], nil
		}
	}
	return nil, nil
}

func (c *call) create(tx *store.Tx, r *approval.Request, grant *store.Row[approval.Grant]) error {
	h, requester, hub := c.hub, asRequester(c.who), access.System(c.who.Workspace)
	h.record(tx, requester, EntryRequested, r, Payload{Rule: r.Rule, RuleName: r.RuleName, Mode: r.Mode, RequestedBy: r.RequestedBy, Needs: r.WaitingFor(), Comment: r.Unapprovable})
	if c.ask.Mode == approval.Auto && r.Mode != approval.Sync {
		h.record(tx, hub, journal.AutoTuned, r, Payload{Mode: r.Mode, TrackRecord: &r.TrackRecord})
	}
	if grant != nil {
		store.Grants.Expect(tx, *grant)
		h.record(tx, hub, EntryGranted, r, Payload{GrantID: r.GrantID, Comment: r.Reason})
		if c.purpose == judge.Gate && r.Claim(r.RequestedAt, rand.Text()) == nil {
			requireUnpaused(tx, r)
			h.record(tx, requester, journal.Claimed, r, Payload{})
		}
	}
	limits := store.Limits{Pending: int64(h.config.Limits.Pending), PendingPerName: int64(h.config.Limits.PendingPerToken)}
	if h.store.Embedded() {
		limits.Bytes = h.config.Limits.StoreBytes
	}
	return cmp.Or(h.access.Require(tx, c.who), tx.Create(r, limits))
}

func (h *Hub) explainFull(err error) error {
	const wayOut = "; decide or cancel some, or raise the limit"
	switch limits := h.config.Limits; {
	case errors.Is(err, store.ErrWorkspaceFull):
		return refusal.New(ErrFull, "the approval queue is full: the workspace has %d pending requests (--max-pending)"+wayOut, limits.Pending)
	case errors.Is(err, store.ErrNameFull):
		return refusal.New(ErrFull, "the approval queue is full: this token has %d pending requests (--max-pending-per-token)"+wayOut, limits.PendingPerToken)
	case errors.Is(err, store.ErrStoreFull):
		return refusal.New(ErrFull, "the embedded store holds %d bytes (--max-store-bytes); raise that, shorten --retention or move to Redis", limits.StoreBytes)
	case errors.Is(err, store.ErrShareFull):
		return refusal.New(ErrFull, "this token's requests fill half of the embedded store (--max-store-bytes); raise that, shorten --retention or move to Redis")
	}
	return err
}
