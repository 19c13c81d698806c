package hub

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// Submit judges a call and, if it needs approval, stores a request. Submitting
// the same CallID again returns the stored request, whatever has become of it,
// and changes nothing. Only a deny overrides that.
func (h *Hub) Submit(ctx context.Context, who Identity, ask Ask) (Answer, error) {
	return h.admit(ctx, who, ask, purposeSubmit)
}

// Preflight judges a call and queues nothing. Without enforce it spends nothing
// either, and a Request in its answer only shows what a grant would do. With
// enforce, the caller will run an allowed call, so a grant's use is stored and claimed.
func (h *Hub) Preflight(ctx context.Context, who Identity, ask Ask, enforce bool) (Answer, error) {
	if enforce {
		return h.admit(ctx, who, ask, purposeGate)
	}
	return h.admit(ctx, who, ask, purposePreview)
}

func (h *Hub) admit(ctx context.Context, who Identity, ask Ask, p purpose) (answer Answer, err error) {
	draft, err := h.draft(who, ask)
	if err != nil {
		return Answer{}, err
	}
	judge, space := h.newJudge(ctx, draft), h.store.Space(who.Workspace)
	if p != purposeSubmit {
		draft.CallID = ""
	}
	first := true
	err = retryOnConflict(func() error {
		known, err := space.Precedents(draft, first)
		if first = false; err != nil {
			return err
		}
		if judge.unsure = known.Guessed() && draft.CallID != ""; known.ID != "" {
			answer, err = h.attach(who, known.ID, draft, judge)
			return err
		}
		if answer, err = judge.judge(p); err != nil {
			return err
		}
		tx := space.Begin()
		tx.Confirm(known)
		if !answer.Blocked() && (ask.NeedsPerson || !answer.Allowed()) {
			r := h.complete(*draft, ask, answer, known.TrackRecord)
			if p == purposePreview && len(known.Grants) > 0 && judge.awaitsWebhook() {
				known.Grants = nil // The webhook might deny, and no grant answers that.
			}
			grant := findGrant(r, known.Grants)
			if answer.Request = r; p != purposeSubmit && r.Status == approval.Pending {
				answer.Request = nil
			}
			if answer.Created = answer.Request != nil && p != purposePreview; answer.Created {
				if err := h.create(tx, who, r, ask.Mode, grant, p == purposeGate); err != nil {
					return err
				}
			}
		}
		if p != purposePreview && (answer.Allowed() || answer.Created) {
			judge.spend(tx, answer)
		}
		h.logEvaluation(tx, draft, answer, p)
		return tx.Commit()
	})
	if err != nil {
		return Answer{}, h.explainFull(err)
	}
	if answer.Created {
		h.arm(answer.Request)
	}
	return answer, nil
}

func (h *Hub) attach(who Identity, id string, draft *approval.Request, judge *judge) (Answer, error) {
	r, err := h.Request(who, id)
	switch {
	case errors.Is(err, ErrNotFound):
		return Answer{}, fmt.Errorf("%w: the request was forgotten a moment ago; send it again", ErrUnavailable)
	case err != nil:
		return Answer{}, err
	case r.Digest != draft.Digest || r.Editable != draft.Editable || r.Agent != draft.Agent || r.Session != draft.Session:
		return Answer{}, refuse(ErrConflict, "the request id %q already stands for %s, a call with another tool, directory, arguments, agent, session or editable; "+
			"give each call an id of its own", r.CallID, r.ID)
	}
	judge.call.Params = r.CurrentArgs()
	answer, err := judge.judge(purposeRepeat)
	if err != nil {
		return Answer{}, err
	}
	if !answer.Blocked() {
		answer.Request = r
		return answer, nil
	}
	tx := h.store.Space(who.Workspace).Begin()
	h.logEvaluation(tx, draft, answer, purposeRepeat)
	return answer, tx.Commit()
}

// complete gives a draft its id, its deadline and what the verdict demands.
func (h *Hub) complete(r approval.Request, ask Ask, answer Answer, record approval.TrackRecord) *approval.Request {
	r.ID, r.RequestedAt, r.TrackRecord, r.Kind, r.Required = approval.NewID(), now(), record, "tool_call", 1
	timeout := ask.Timeout
	if v := answer.Verdict; v.Action.Asks() {
		r.Kind, r.Rule, r.RuleMessage = cmp.Or(v.Kind, r.Kind), v.Policy, v.Message
		if !answer.Waived {
			r.Required = max(v.Approvers, 1)
			if timeout == 0 || v.Timeout > 0 && v.Timeout < timeout {
				timeout = v.Timeout
			}
		}
	}
	timeout = min(cmp.Or(timeout, h.Timeout(ask.FallbackTimeout)), h.config.Limits.Timeout)
	r.ExpiresAt = r.RequestedAt.Add(timeout).Truncate(time.Millisecond)
	if r.Mode == approval.Auto {
		r.Mode = record.Mode()
	}
	return &r
}

// findGrant approves r by the first grant that covers it.
func findGrant(r *approval.Request, grants []store.Row[approval.Grant]) *store.Row[approval.Grant] {
	for i := range grants {
		if r.ApproveByGrant(r.RequestedAt, &grants[i].Value) {
			return &grants[i]
		}
	}
	return nil
}

func (h *Hub) create(tx *store.Tx, who Identity, r *approval.Request, asked approval.Mode, grant *store.Row[approval.Grant], claim bool) error {
	h.journalRequest(tx, asRequester(who), EntryRequested, r, Payload{Rule: r.Rule, Mode: r.Mode})
	if asked == approval.Auto && r.Mode != approval.Sync {
		h.journalRequest(tx, system(who.Workspace), entryAutoTuned, r, Payload{Mode: r.Mode, TrackRecord: &r.TrackRecord})
	}
	if grant != nil {
		store.Grants.Expect(tx, *grant)
		h.journalRequest(tx, system(who.Workspace), EntryGranted, r, Payload{GrantID: r.GrantID, Comment: r.Reason})
		if claim && r.Claim(r.RequestedAt, randomHex(16)) == nil {
			h.journalRequest(tx, asRequester(who), entryClaimed, r, Payload{})
		}
	}
	limits := store.Limits{Pending: int64(h.config.Limits.Pending), PendingPerName: int64(h.config.Limits.PendingPerToken)}
	if h.store.Embedded() {
		limits.Bytes = h.config.Limits.StoreBytes
	}
	return tx.Create(r, limits)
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

// Scan judges a call that has already run, and then its output. It queues,
// counts and spends nothing. With redact, the output must not reach the agent.
func (h *Hub) Scan(ctx context.Context, who Identity, ask Ask, output string) (answer Answer, redact bool, err error) {
	draft, err := h.draft(who, ask)
	if err != nil {
		return Answer{}, false, err
	}
	judge := h.newJudge(ctx, draft)
	if answer, err = judge.judge(purposeRepeat); err != nil {
		return Answer{}, false, err
	}
	if !answer.Blocked() && h.config.Enforcement != Disabled {
		start := time.Now()
		found, hit := judge.rules.Scan(judge.call, output)
		answer.Took += time.Since(start)
		switch {
		case hit:
			found.Action = policy.Deny
			answer.Verdict, answer.Waived = found, h.config.Enforcement == Monitor
			redact = !answer.Waived
		case answer.Verdict.Action == policy.Deny:
		case found.Action != "":
			answer.Verdict, answer.Waived = found, false
		case answer.Verdict.Action.Asks():
			answer.Verdict.Action, answer.Verdict.Message, answer.Waived = policy.Allow, "the call has already run, and its output is clean", false
		}
	}
	tx := h.store.Space(who.Workspace).Begin()
	h.logEvaluation(tx, draft, answer, purposeRepeat)
	return answer, redact, tx.Commit()
}
