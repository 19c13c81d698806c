package tally

import (
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/evaluation"
)

// Adder receives part of a count.
type Adder func(at time.Time, key Key, t *Tally)

// Call counts a judged call.
func Call(e *evaluation.Evaluation, add Adder) {
	Calls(e, e.RequestID != "" && e.GrantID == "", 1, add)
}

// Calls counts n calls like e, each of which prompted a person, or none.
func Calls(e *evaluation.Evaluation, prompted bool, n int64, add Adder) {
	if e.Kind != evaluation.KindCall {
		return
	}
	var t Tally
	switch {
	case e.Action.Grants():
		t.Allowed = n
	case e.Action.Asks():
		t.Asked = n
	default:
		t.Denied = n
	}
	agent, rule := Key{By: ByAgent, Name: e.Agent}, Key{By: ByRule, Name: e.Rule, RuleName: e.RuleName}
	add(e.Time, agent, &t)
	add(e.Time, rule, &t)
	if prompted {
		if !e.Action.Asks() {
			rule = Key{By: ByRule} // The agent asked, and its request names no rule either.
		}
		prompt := Tally{Prompts: n}
		add(e.Time, agent, &prompt)
		add(e.Time, rule, &prompt)
	}
}

// Request counts a settled request.
func Request(r *approval.Request, add Adder) {
	var t Tally
	switch {
	case r.GrantID != "":
		t.Granted = 1
	case r.Status == approval.Approved:
		t.Approvals = 1
	case r.Status == approval.Rejected:
		t.Rejections = 1
	case r.Status == approval.Expired:
		t.Expiries = 1
	default:
		t.Cancellations = 1
	}
	if t.Approvals+t.Rejections > 0 {
		t.Waited(r.DecidedAt.Sub(r.RequestedAt).Milliseconds())
	}
	add(r.DecidedAt, Key{By: ByAgent, Name: r.Agent}, &t)
	add(r.DecidedAt, Key{By: ByRule, Name: r.Rule, RuleName: r.RuleName}, &t)
}
