package hub

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/judge"
	"github.com/signoff/signoff/hub/policy"
)

// Submit judges a call and, if it needs approval, stores a request. Submitting
// the same CallID again returns the stored request, whatever has become of it,
// and changes nothing. Only a deny overrides that.
func (h *Hub) Submit(ctx context.Context, who Identity, ask Ask) (Answer, error) {
	answer, err := h.admit(ctx, who, ask, judge.Submit)
	if err != nil || !ask.Claim || answer.Request == nil || answer.Request.Status != approval.Approved {
		return answer, err
	}
	answer.Request, err = h.Claim(who, answer.Request.ID, rand.Text())
	if errors.Is(err, approval.ErrUsed) || errors.Is(err, approval.ErrLapsed) {
		answer.ClaimErr, err = err, nil
	}
	return answer, err
}

// Preflight judges a call and queues nothing. Without enforce it spends nothing
// either, and a Request in its answer only shows what a grant would do. With
// enforce, the caller will run an allowed call, so a grant's use is stored and claimed.
func (h *Hub) Preflight(ctx context.Context, who Identity, ask Ask, enforce bool) (Answer, error) {
	if enforce {
		return h.admit(ctx, who, ask, judge.Gate)
	}
	return h.admit(ctx, who, ask, judge.Preview)
}

// Scan judges a call that has already run, and then its output. It queues,
// counts and spends nothing. With redact, the output must not reach the agent.
func (h *Hub) Scan(ctx context.Context, who Identity, ask Ask, output string) (answer Answer, redact bool, err error) {
	draft, err := h.draft(who, ask)
	if err == nil {
		err = h.archive.CheckRoom(who.Workspace)
	}
	if err != nil {
		return Answer{}, false, err
	}
	judging := h.judge.Call(ctx, h.space(who), draft, draft.Args)
	if answer, err = answerOf(judging.Judge(judge.Repeat)); err != nil {
		return Answer{}, false, err
	}
	if !answer.Blocked() && h.config.Enforcement != Disabled {
		start := time.Now()
		found, hit := judging.Scan(output)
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
	tx := h.space(who).Begin()
	answer.EvaluationID = h.logEvaluation(tx, draft, answer, judge.Repeat)
	return answer, redact, tx.Commit()
}
