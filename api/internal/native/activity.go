package native

import (
	"cmp"
	"net/http"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/policy"
)

// verdicts has the words that the other routes use, beside policy's own.
var verdicts = map[string]policy.Action{
	"": "", "allow": policy.Allow, "watch": policy.Watch, "ask": policy.Ask, "deny": policy.Deny,
	wire.StatusAllowed: policy.Allow, string(policy.RequireApproval): policy.Ask, wire.StatusBlocked: policy.Deny, "denied": policy.Deny,
}

func (a *API) activity(c *gin.Context) error {
	limit, limitErr := edge.Limit(c, 100, 1000)
	since, until, err := edge.Period(c, time.UTC)
	if err = cmp.Or(limitErr, err, checkQueryOnce(c, "verdict", "agent", "tool", "rule", "session", "kind", "since", "until", "q")); err != nil {
		return err
	}
	verdict, known := verdicts[strings.ToLower(c.Query("verdict"))]
	if !known {
		return edge.Invalid("verdict must be allow, watch, ask or deny, not %.40q", c.Query("verdict"))
	}
	page, err := a.Hub.Activity(c.Request.Context(), edge.Who(c), hub.EvaluationFilter{
		Action: verdict, Agent: c.Query("agent"), Tool: c.Query("tool"), Rule: c.Query("rule"), Session: c.Query("session"),
		Kind: c.Query("kind"), Since: since, Until: until, Text: c.Query("q"),
	}, c.Query("cursor"), limit)
	if err != nil {
		return err
	}
	reply := wire.Activity{Calls: make([]wire.Call, len(page.Evaluations)), NextCursor: page.Next, KeptSince: page.KeptSince}
	for i, e := range page.Evaluations {
		reply.Calls[i] = wire.Call{
			ID: e.ID, Time: e.Time, Kind: e.Kind, Agent: e.Agent, ClaimedAgent: e.ClaimedAgent, Tool: e.Tool, Args: e.Args,
			WorkingDir: e.WorkingDir, Session: e.Session, RunID: e.RunID, Masked: e.Masked, Cut: e.Cut, Partial: e.Partial,
			Verdict: string(verdicts[string(e.Action)]), Rule: e.Rule, RuleName: e.RuleName, Matched: e.Matched, Effects: e.Effects, Message: e.Message,
			Waived: e.Waived, Paused: e.Paused, NeedsPerson: e.NeedsPerson,
			ApprovalID: e.RequestID, Prompted: e.RequestID != "" && e.GrantID == "", GrantID: e.GrantID,
		}
	}
	edge.Reply(c, http.StatusOK, reply)
	return nil
}

// checkQueryOnce is edge.CheckFilters for filters that take one value, where a second would be ignored.
func checkQueryOnce(c *gin.Context, filters ...string) error {
	for _, name := range filters {
		if len(c.QueryArray(name)) > 1 {
			return edge.Invalid("the query has %s more than once; it takes one value", name)
		}
	}
	return edge.CheckFilters(c, filters...)
}

func (a *API) stats(c *gin.Context) error {
	zone, err := edge.Zone(c)
	if err != nil {
		return err
	}
	since, until, err := edge.Period(c, zone)
	if err = cmp.Or(err, checkQueryOnce(c, "since", "until", "tz")); err != nil {
		return err
	}
	for _, name := range []string{"rule", "verdict"} {
		if c.Query(name) != "" {
			return edge.Invalid("stats cannot be filtered by %q; they take since, until, tz", name)
		}
	}
	s, err := a.Hub.ActivityStats(c.Request.Context(), edge.Who(c), since, until, zone)
	if err != nil {
		return err
	}
	reply := wire.Stats{Since: s.Since, Until: s.Until, KeptSince: s.KeptSince, Total: renderCounts(s.Total)}
	for _, row := range s.ByRule {
		reply.ByRule = append(reply.ByRule, wire.RuleCounts{Rule: row.Name, RuleName: row.RuleName, Counts: renderCounts(row)})
	}
	for _, row := range s.ByAgent {
		reply.ByAgent = append(reply.ByAgent, wire.AgentCounts{Agent: row.Name, Counts: renderCounts(row)})
	}
	for _, row := range s.ByDay {
		reply.ByDay = append(reply.ByDay, wire.DayCounts{Day: row.Name, Counts: renderCounts(row)})
	}
	edge.ExtendWrite(c)
	edge.Reply(c, http.StatusOK, reply)
	return nil
}

func renderCounts(n hub.ActivityCounts) wire.Counts {
	shown := wire.Counts{
		Calls: n.Calls, Allowed: n.Allowed, Asked: n.Asked, Denied: n.Denied, Prompts: n.Prompts,
		Approvals: n.Approvals, Rejections: n.Rejections, Expiries: n.Expiries, Cancellations: n.Cancellations, Granted: n.Granted,
	}
	if n.Approvals+n.Rejections > 0 {
		shown.TimeToDecision = &wire.Durations{
			MedianMs: n.MedianWait.Milliseconds(), P90Ms: n.P90Wait.Milliseconds(), MeanMs: n.MeanWait.Milliseconds(), MaxMs: n.MaxWait.Milliseconds(),
		}
	}
	return shown
}
