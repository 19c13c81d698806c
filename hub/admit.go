package hub

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
)

// admission is one call on its way in.
type admission struct {
	hub     *Hub
	who     Identity
	ask     Ask
	purpose purpose
	draft   *approval.Request
	judge   *judge
}

// admit is the one way that a request comes into being.
func (h *Hub) admit(ctx context.Context, who Identity, ask Ask, p purpose) (Answer, error) {
	draft, err := h.draft(who, ask)
	if err != nil {
		return Answer{}, err
	}
	a := admission{h, who, ask, p, draft, h.newJudge(ctx, draft)}
	if p != purposeSubmit {
		draft.CallID = "" // A preflight never attaches to a stored request.
	}
	answer, err := a.try(true)
	for errors.Is(err, store.ErrConflict) {
		answer, err = a.try(false)
	}
	if err != nil {
		return Answer{}, h.explainFull(err)
	}
	if answer.Created {
		h.arm(answer.Request)
	}
	return answer, nil
}

// try judges the call and commits all that follows from it. mayGuess is as in store.Precedents.
func (a *admission) try(mayGuess bool) (Answer, error) {
	space := a.hub.store.Space(a.who.Workspace)
	known, err := space.Precedents(a.draft, mayGuess)
	if err != nil {
		return Answer{}, err
	}
	a.judge.unsure = known.Guessed() && a.draft.CallID != ""
	if known.ID != "" {
		return a.attach(known.ID)
	}
	answer, err := a.judge.judge(a.purpose)
	if err != nil {
		return Answer{}, err
	}
	tx := space.Begin()
	tx.Confirm(known)
	if answer.needsPerson = a.ask.NeedsPerson; !answer.Blocked() && !answer.Allowed() {
		r := a.complete(answer, known.TrackRecord)
		switch grant, err := a.applyGrant(tx, r, known.Grants); {
		case err != nil:
			return Answer{}, err
		case grant == nil && a.purpose != purposeSubmit: // A preflight queues nothing.
		case a.purpose == purposePreview:
			answer.Request = r
		default:
			answer.Request, answer.Created = r, true
			if err := a.create(tx, r, grant); err != nil {
				return Answer{}, err
			}
		}
	}
	if a.purpose != purposePreview && (answer.Allowed() || answer.Created) {
		a.judge.spend(tx, answer)
	}
	a.hub.logEvaluation(tx, a.draft, answer, a.purpose)
	return answer, tx.Commit()
}

// attach answers a resend with the stored request, unless policy denies it by now.
func (a *admission) attach(id string) (Answer, error) {
	r, err := a.hub.Request(a.who, id)
	switch draft := a.draft; {
	case errors.Is(err, ErrNotFound):
		return Answer{}, fmt.Errorf("%w: the request was forgotten a moment ago; send it again", ErrUnavailable)
	case err != nil:
		return Answer{}, err
	case !r.SameCall(draft):
		return Answer{}, refuse(ErrConflict, "the request id %q already stands for %s, a call with another tool, directory, arguments, agent, session or editable; "+
			"give each call an id of its own", r.CallID, r.ID)
	}
	answer, err := a.hub.rejudge(a.judge.ctx, r)
	if err != nil {
		return Answer{}, err
	}
	if !answer.Blocked() {
		answer.Request = r
		return answer, nil
	}
	tx := a.hub.store.Space(a.who.Workspace).Begin()
	a.hub.logEvaluation(tx, a.draft, answer, purposeRepeat)
	return answer, tx.Commit()
}

// complete returns the draft with its id, its deadline and what the verdict demands.
func (a *admission) complete(answer Answer, record approval.TrackRecord) *approval.Request {
	r := *a.draft
	r.ID, r.RequestedAt, r.TrackRecord, r.Kind, r.Required = a.judge.requestID(), now(), record, "tool_call", 1
	timeout := a.ask.Timeout
	if v := answer.Verdict; v.Action.Asks() {
		r.Kind, r.Rule, r.RuleMessage = cmp.Or(v.Kind, r.Kind), v.Policy, v.Message
		if !answer.Waived {
			r.Required = max(v.Approvers, 1)
			if timeout == 0 || v.Timeout > 0 && v.Timeout < timeout {
				timeout = v.Timeout
			}
		}
	}
	timeout = min(cmp.Or(timeout, a.hub.Timeout(a.ask.FallbackTimeout)), a.hub.config.Limits.Timeout)
	r.ExpiresAt = r.RequestedAt.Add(timeout).Truncate(time.Millisecond)
	if r.Mode == approval.Auto {
		r.Mode = record.Mode()
	}
	return &r
}

// applyGrant approves r by the first grant that covers it, and returns that.
func (a *admission) applyGrant(tx *store.Tx, r *approval.Request, grants []store.Row[approval.Grant]) (*store.Row[approval.Grant], error) {
	if a.purpose == purposePreview && len(grants) > 0 && a.judge.awaitsWebhook() {
		return nil, nil // The webhook might deny, and no grant answers that.
	}
	for i := range grants {
		if stands, err := requireStanding(tx, grants[i].Value.CreatedBy); err != nil {
			return nil, err
		} else if stands && r.ApproveByGrant(r.RequestedAt, &grants[i].Value) {
			return &grants[i], nil
		}
	}
	return nil, nil
}

func (a *admission) create(tx *store.Tx, r *approval.Request, grant *store.Row[approval.Grant]) error {
	h, requester, hub := a.hub, asRequester(a.who), system(a.who.Workspace)
	h.journalRequest(tx, requester, EntryRequested, r, Payload{Rule: r.Rule, Mode: r.Mode})
	if a.ask.Mode == approval.Auto && r.Mode != approval.Sync {
		h.journalRequest(tx, hub, entryAutoTuned, r, Payload{Mode: r.Mode, TrackRecord: &r.TrackRecord})
	}
	if grant != nil {
		store.Grants.Expect(tx, *grant)
		h.journalRequest(tx, hub, EntryGranted, r, Payload{GrantID: r.GrantID, Comment: r.Reason})
		if a.purpose == purposeGate && r.Claim(r.RequestedAt, randomHex(16)) == nil {
			h.journalRequest(tx, requester, entryClaimed, r, Payload{})
		}
	}
	limits := store.Limits{Pending: int64(h.config.Limits.Pending), PendingPerName: int64(h.config.Limits.PendingPerToken)}
	if h.store.Embedded() {
		limits.Bytes = h.config.Limits.StoreBytes
	}
	return cmp.Or(h.require(tx, a.who), tx.Create(r, limits))
}

func (h *Hub) explainFull(err error) error {
	const wayOut = "; decide or cancel some, or raise the limit"
	switch limits := h.config.Limits; {
	case errors.Is(err, store.ErrWorkspaceFull):
		return refuse(ErrFull, "the approval queue is full: the workspace has %d pending requests (--max-pending)"+wayOut, limits.Pending)
	case errors.Is(err, store.ErrNameFull):
		return refuse(ErrFull, "the approval queue is full: this token has %d pending requests (--max-pending-per-token)"+wayOut, limits.PendingPerToken)
	case errors.Is(err, store.ErrStoreFull):
		return refuse(ErrFull, "the embedded store holds %d bytes (--max-store-bytes); raise that, shorten --retention or move to Redis", limits.StoreBytes)
	case errors.Is(err, store.ErrShareFull):
		return refuse(ErrFull, "this token's requests fill half of the embedded store (--max-store-bytes); raise that, shorten --retention or move to Redis")
	}
	return err
}
