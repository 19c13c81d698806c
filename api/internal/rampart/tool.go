package rampart

import (
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/policy"
)

const redacted = "[REDACTED: sensitive content removed by Signoff]"

type verdict struct {
	Allowed     bool          `json:"allowed"`
	Decision    policy.Action `json:"decision"`
	Message     string        `json:"message"`
	Matched     []string      `json:"matched_policies"`
	Micros      int64         `json:"eval_duration_us"`
	Suggestions []string      `json:"suggestions"`
	Policy      *string       `json:"policy,omitzero"`
	Rule        string        `json:"rule,omitzero"`
	Effects     []string      `json:"effects"`
	AuditID     string        `json:"audit_id,omitzero"`
	Needs       *needs        `json:"needs,omitzero"`

	Enforced       *bool         `json:"enforced,omitzero"`
	PolicyDecision policy.Action `json:"policy_decision,omitzero"`
	PolicyMessage  string        `json:"policy_message,omitzero"`

	ApprovalMode   string    `json:"approval_mode,omitzero"`
	ApprovalID     string    `json:"approval_id,omitzero"`
	ApprovalStatus string    `json:"approval_status,omitzero"`
	ExpiresAt      time.Time `json:"expires_at,omitzero"`
	Response       string    `json:"response,omitzero"`
}

func (v *verdict) decide(action policy.Action, message string) {
	v.Allowed, v.Decision, v.Message = action.Grants(), action, message
}

func (a api) verdictOf(ask hub.Ask, answer hub.Answer) verdict {
	found := answer.Verdict
	v := verdict{Matched: found.Matched, Micros: answer.Took.Microseconds(), Policy: &found.Policy, Rule: found.Rule, Effects: found.Effects, AuditID: answer.EvaluationID}
	if v.decide(found.Action, found.Message); ask.HostAsks && found.Action.Asks() {
		v.Decision = policy.Ask // The OpenClaw plugin takes the other spelling for a broken reply.
	}
	if a.Hub.Enforcement() != hub.Enforce {
		v.Enforced = new(false)
	}
	switch r := answer.Request; {
	case answer.Paused():
		v.Suggestions = []string{"Stop, and wait for an admin to end the pause with signoff resume."}
	case answer.Blocked():
		v.Suggestions = suggestions(ask, found)
	case r != nil && r.GrantID != "":
		v.decide(policy.Allow, "auto-approved: "+r.Reason)
		v.Policy, v.Rule = new("auto-approved"), ""
	case r == nil && answer.Waived:
		v.decide(policy.Allow, "allowed, because this hub only monitors")
		v.PolicyDecision, v.PolicyMessage = found.Action, found.Message
	}
	return v
}

func suggestions(ask hub.Ask, found policy.Verdict) []string {
	quote := func(s string) string { return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'" }
	var steps []string
	if len(ask.Args) <= 1024 {
		steps = append(steps, "signoff policy explain -- "+quote(ask.Tool)+" "+quote(string(ask.Args)))
	}
	change := fmt.Sprintf("change the policy %q", found.Policy)
	if found.Policy == "" {
		change = "add a rule that allows this call"
	}
	return append(steps, "Ask the hub's operator to "+change+" in the file that signoff serve --policy names. "+
		"It is reloaded when saved; signoff policy builtin prints one to start from.")
}

func (a api) tool(c *gin.Context, body *call) error {
	ask, err := body.ask(strings.TrimPrefix(c.Param("name"), "/"))
	if err != nil {
		return err
	}
	if body.Response != "" {
		v, blocked, err := a.scan(c, ask, body.Response)
		if err == nil && blocked {
			edge.Reply(c, http.StatusForbidden, v)
		} else if err == nil {
			edge.Reply(c, http.StatusOK, v)
		}
		return err
	}
	if ask.HostAsks {
		return a.hosted(c, ask)
	}
	ask.Claim = true // Rampart's clients make no claim, and must hear allow exactly once.
	answer, err := a.Hub.Submit(c.Request.Context(), edge.Who(c), ask)
	if err != nil {
		return err
	}
	v := a.verdictOf(ask, answer)
	if answer.Request != nil {
		v.follow(answer)
	}
	switch {
	case v.Allowed:
		edge.Reply(c, http.StatusOK, v)
	case v.Decision.Asks():
		edge.Reply(c, http.StatusAccepted, v)
	default:
		edge.Reply(c, http.StatusForbidden, v)
	}
	return nil
}

// hosted gives the verdict to a host that asks its own user, and queues nothing.
func (a api) hosted(c *gin.Context, ask hub.Ask) error {
	answer, err := a.Hub.Preflight(c.Request.Context(), edge.Who(c), ask, true)
	if err != nil {
		return err
	}
	v, status := a.verdictOf(ask, answer), http.StatusOK
	if answer.Blocked() {
		status = http.StatusForbidden
	} else if !v.Allowed {
		v.ApprovalMode = "hosted"
	}
	edge.Reply(c, status, v)
	return nil
}

// follow gives v the word of a stored request.
func (v *verdict) follow(answer hub.Answer) {
	r := answer.Request
	v.ApprovalID, v.ApprovalStatus = r.ID, statusOf(edge.WithdrawnAsRejected(r).Status)
	because := ""
	if r.Reason != "" {
		because = ": " + r.Reason
	}
	switch {
	case r.Status == approval.Pending:
		if v.ExpiresAt = r.ExpiresAt; !v.Decision.Asks() {
			v.decide(policy.Ask, r.Message())
		}
		if r.Unapprovable != "" {
			v.Message += " (" + r.Unapprovable + ")"
		}
		return
	case answer.ClaimErr != nil:
		v.decide(policy.Deny, answer.ClaimErr.Error())
	case r.Status == approval.Approved:
		if r.GrantID == "" {
			v.decide(policy.Allow, "approved by "+r.DecidedBy+because)
		}
		return
	case r.Status == approval.Expired:
		v.decide(policy.Deny, "the request expired"+because)
	default:
		v.decide(policy.Deny, string(r.Status)+" by "+r.DecidedBy+because)
	}
	v.Suggestions = []string{"To ask again, send the call with a new tool_call_id."}
}

// scan handles a call that reports its output. blocked means that the call itself is denied.
func (a api) scan(c *gin.Context, ask hub.Ask, output string) (v verdict, blocked bool, err error) {
	answer, redact, err := a.Hub.Scan(c.Request.Context(), edge.Who(c), ask, output)
	if v = a.verdictOf(ask, answer); redact {
		v.Response, v.Suggestions = redacted, v.Suggestions[len(v.Suggestions)-1:]
	} else if v.Allowed {
		v.Response = output
	}
	return v, answer.Blocked() && !redact, err
}

// guardPreflight turns an outage into a deny, because Rampart's SDK takes any 5xx as an allow.
func (a api) guardPreflight(c *gin.Context) error {
	err := a.Admit(c, hub.MayAsk)
	if err == nil {
		err = edge.WithBody(a.Edge, a.preflight)(c)
	}
	if err == nil {
		return nil
	}
	status, failure := a.Describe(err)
	if status < http.StatusInternalServerError {
		return err
	}
	edge.Reply(c, http.StatusOK, verdict{
		Decision: policy.Deny, Message: "denied because the hub could not judge the call: " + failure.Message,
		Suggestions: []string{"Try again when the hub's /readyz answers 200."},
	})
	return nil
}

func (a api) preflight(c *gin.Context, body *call) error {
	ask, err := body.ask(strings.TrimPrefix(c.Param("name"), "/"))
	if err != nil {
		return err
	}
	var v verdict
	if body.Response != "" {
		v, _, err = a.scan(c, ask, body.Response)
	} else {
		var answer hub.Answer
		ask.Trial = body.Explain
		answer, err = a.Hub.Preflight(c.Request.Context(), edge.Who(c), ask, body.Enforce)
		if v = a.verdictOf(ask, answer); body.Explain && v.Decision.Asks() {
			v.Needs = needsOf(answer.Verdict)
		}
	}
	if err != nil {
		return err
	}
	if v.Policy = nil; body.Enforce && v.Enforced == nil {
		v.Enforced = new(true)
	}
	edge.Reply(c, http.StatusOK, v)
	return nil
}
