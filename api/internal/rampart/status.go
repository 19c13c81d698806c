package rampart

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/policy"
)

func (a api) status(c *gin.Context) error {
	s, err := a.Hub.PolicyStatus(c.Request.Context(), edge.Who(c))
	if err == nil {
		edge.Reply(c, http.StatusOK, struct {
			Mode          hub.Enforcement `json:"mode"`
			DefaultAction policy.Action   `json:"default_action"`
			Policies      int             `json:"policy_count"`
			Rules         int             `json:"rule_count"`
			ConfigPath    string          `json:"config_path"`
			CallCounts    map[string]int  `json:"call_counts"`
		}{a.Hub.Enforcement(), s.DefaultAction, s.Policies, s.Rules, strings.Join(s.Paths, ","), s.CallCounts})
	}
	return err
}

type shownPolicy struct {
	Name     string   `json:"name"`
	Priority int      `json:"priority"`
	File     string   `json:"source_file"`
	Tools    []string `json:"match_tools,omitempty"`
	Rules    int      `json:"rule_count"`
}

func (a api) policies(c *gin.Context) error {
	s, err := a.Hub.PolicyStatus(c.Request.Context(), edge.Who(c))
	if err != nil {
		return err
	}
	shown := make([]shownPolicy, len(s.List))
	for i, p := range s.List {
		shown[i] = shownPolicy(p)
	}
	edge.Reply(c, http.StatusOK, struct {
		Policies      []shownPolicy `json:"policies"`
		DefaultAction policy.Action `json:"default_action"`
		Count         int           `json:"count"`
	}{shown, s.DefaultAction, len(shown)})
	return nil
}

func (a api) reload(c *gin.Context) error {
	summary, err := a.Hub.ReloadPolicy(edge.Who(c))
	if err != nil {
		edge.Reply(c, http.StatusInternalServerError, wire.Error{Message: "the old rules still hold: " + err.Error()})
		return nil
	}
	edge.Reply(c, http.StatusOK, struct {
		Success  bool `json:"success"`
		Policies int  `json:"policies_loaded"`
		Rules    int  `json:"rules_total"`
	}{true, summary.Policies, summary.Rules})
	return nil
}

type auditEvent struct {
	ID       string          `json:"id"`
	Time     time.Time       `json:"timestamp"`
	Agent    string          `json:"agent"`
	Session  string          `json:"session"`
	Tool     string          `json:"tool"`
	Request  json.RawMessage `json:"request"`
	Decision auditDecision   `json:"decision"`
}

type auditDecision struct {
	Action  policy.Action `json:"action"`
	Matched []string      `json:"matched_policies"`
	Message string        `json:"message"`
	Rule    string        `json:"rule,omitzero"`
	Effects []string      `json:"effects,omitempty"`
}

func renderAudit(e hub.Evaluation) auditEvent {
	return auditEvent{e.ID, e.Time, e.Agent, e.Session, e.Tool, e.Args, auditDecision{e.Action, e.Matched, e.Message, e.RuleName, e.Effects}}
}

func (a api) audit(c *gin.Context) error {
	limit, err := edge.Limit(c, 50, 1000)
	if err = cmp.Or(err, edge.CheckFilters(c, "tool", "agent", "session", "action")); err != nil {
		return err
	}
	filter := hub.EvaluationFilter{Tool: c.Query("tool"), Agent: c.Query("agent"), Session: c.Query("session"), Action: policy.Action(c.Query("action"))}
	if action := filter.Action; action != "" && action != policy.Deny && !action.Grants() && !action.Asks() {
		return edge.Invalid("action must be allow, watch, ask, require_approval or deny, not %.40q", action)
	}
	evaluations, err := a.Hub.Evaluations(c.Request.Context(), edge.Who(c), filter, limit)
	if err != nil {
		return err
	}
	var reply struct {
		Events []auditEvent `json:"events"`
	}
	for _, e := range evaluations {
		reply.Events = append(reply.Events, renderAudit(e))
	}
	edge.Reply(c, http.StatusOK, reply)
	return nil
}

type streamEvent struct {
	Type  string      `json:"type"`
	Event *auditEvent `json:"event,omitzero"`
}

func (a api) events(c *gin.Context) error {
	return a.Stream(c, edge.Events{
		After: -1,
		Start: func(s edge.Stream) { s.Send(-1, streamEvent{Type: "connected"}) },
		News: func(ctx context.Context, s edge.Stream) error {
			entries, skipped, err := s.Entries(ctx)
			if err != nil {
				return err
			}
			if skipped || slices.ContainsFunc(entries, func(e hub.Entry) bool { return strings.HasPrefix(e.Type, "approval.") }) {
				s.Send(-1, streamEvent{Type: "approvals"})
			}
			evaluations, err := s.Evaluations(ctx)
			for _, e := range evaluations {
				s.Send(-1, streamEvent{"audit", new(renderAudit(e))})
			}
			return err
		},
	})
}
