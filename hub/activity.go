package hub

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/activity"
	"github.com/signoff/signoff/hub/internal/evaluation"
	"github.com/signoff/signoff/hub/internal/judge"
	"github.com/signoff/signoff/hub/internal/store"
)

// Evaluation is the record of one call being judged: its ID, Time and Kind; the call's Agent, ClaimedAgent, Session, RunID,
// WorkingDir, Tool and Args, and whether those were Masked or Cut; the verdict's Action, Rule, RuleName, Matched, Effects and
// Message; whether that was Waived or a pause's; and the RequestID and GrantID if it became a request.
type Evaluation = activity.Evaluation

// EvaluationFilter picks evaluations by Tool, Agent, Session, Action, Rule (a policy's name or a rule's), Kind (call, preview
// or scan), Text (words that must all occur, in any letter case), and Since and Until, which are inclusive. An empty field picks all.
type EvaluationFilter = activity.Filter

// ActivityPage is some Evaluations of a list. Next is the cursor for the rest, and empty only at the end.
// KeptSince is set if the period starts before the oldest evaluation that a hub without an archive still has.
type ActivityPage = activity.Page

// ActivityStats counts a period from Since to Until: in Total, ByRule, ByAgent and ByDay. KeptSince is as in ActivityPage.
type ActivityStats = activity.Stats

// ActivityCounts are the figures of one policy and RuleName, agent or day, which Name gives: Calls, which were Allowed, Asked or
// Denied; Prompts; Approvals, Rejections, Expiries, Cancellations and those Granted; and the MedianWait, P90Wait, MeanWait and MaxWait for a decision.
type ActivityCounts = activity.Counts

// Activity lists the workspace's evaluations, newest first. A search that takes long returns a short page.
func (h *Hub) Activity(ctx context.Context, who Identity, f EvaluationFilter, cursor string, limit int) (ActivityPage, error) {
	if err := who.Check(MayAudit); err != nil {
		return ActivityPage{}, err
	}
	return h.activity.Page(ctx, who.Workspace, f, cursor, limit)
}

// Evaluations lists the workspace's newest evaluations.
func (h *Hub) Evaluations(ctx context.Context, who Identity, f EvaluationFilter, limit int) ([]Evaluation, error) {
	if err := who.Check(MayAudit); err != nil {
		return nil, err
	}
	return h.activity.List(ctx, who.Workspace, f, limit)
}

// ActivityStats counts the calls that were judged in a period, and the requests that were settled in it.
// A zero until means now, a zero since 30 days before until, and a nil zone that days are in UTC.
func (h *Hub) ActivityStats(ctx context.Context, who Identity, since, until time.Time, zone *time.Location) (ActivityStats, error) {
	if err := who.Check(MayAudit); err != nil {
		return ActivityStats{}, err
	}
	return h.activity.Stats(ctx, who.Workspace, since, until, zone)
}

func (h *Hub) logEvaluation(tx *store.Tx, draft *approval.Request, answer Answer, p judge.Purpose) (id string) {
	v := answer.Verdict
	e := Evaluation{
		ID: "evl_" + rand.Text(), Kind: evaluation.KindCall, Agent: draft.Agent, ClaimedAgent: draft.ClaimedAgent,
		Session: draft.Session, RunID: draft.RunID, WorkingDir: draft.WorkingDir, Tool: draft.Tool, Args: draft.Args,
		Action: v.Action, Matched: v.Matched, Rule: v.Policy, RuleName: v.Rule, Effects: v.Effects, Message: v.Message,
		Waived: answer.Waived, Paused: answer.paused, NeedsPerson: answer.needsPerson,
	}
	switch p {
	case judge.Preview:
		e.Kind = evaluation.KindPreview
	case judge.Repeat:
		e.Kind = evaluation.KindScan
	}
	if answer.Created {
		e.RequestID, e.GrantID = answer.Request.ID, answer.Request.GrantID
	}
	if text := h.activity.Append(tx, e); p != judge.Preview {
		h.outbox.NotifyEvaluation(tx, v.Action, text)
	}
	return e.ID
}
