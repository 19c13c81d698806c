package rampart

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/policy"
)

type shownApproval struct {
	ID        string    `json:"id"`
	Tool      string    `json:"tool"`
	Command   string    `json:"command"`
	Agent     string    `json:"agent"`
	Session   string    `json:"session"`
	Message   string    `json:"message"`
	Status    string    `json:"status"`
	RunID     string    `json:"run_id,omitzero"`
	CreatedAt time.Time `json:"created_at"`
	ExpiresAt time.Time `json:"expires_at"`
	// These let a client show, and name, all of what it approves.
	PolicyMessage string          `json:"policy_message,omitzero"`
	WorkingDir    string          `json:"working_dir,omitzero"`
	Params        json.RawMessage `json:"params"`
	Digest        string          `json:"digest"`
	// Cut marks a listed approval that was too large to show whole.
	Cut bool `json:"cut,omitzero"`

	ResolvedAt time.Time       `json:"resolved_at,omitzero"`
	ResolvedBy string          `json:"resolved_by,omitzero"`
	Reason     *string         `json:"reason,omitzero"`
	State      approval.Status `json:"state,omitzero"`
}

func statusOf(status approval.Status) string {
	if status == approval.Rejected || status == approval.Cancelled {
		return "denied"
	}
	return string(status)
}

func render(r *approval.Request) shownApproval {
	r = edge.WithdrawnAsRejected(r)
	args := r.CurrentArgs()
	subject := policy.Subject(policy.Call{Tool: r.Tool, WorkingDir: r.WorkingDir, Params: args})
	if strings.TrimSpace(subject) == "" {
		subject = string(args)
	}
	shown := shownApproval{
		ID: r.ID, Tool: r.Tool, Command: subject, Agent: r.Agent, Session: r.Session, Message: cmp.Or(r.AgentMessage, r.Message()),
		Status: statusOf(r.Status), RunID: r.RunID, CreatedAt: r.RequestedAt, ExpiresAt: r.ExpiresAt,
		PolicyMessage: r.RuleMessage, WorkingDir: r.WorkingDir, Params: args, Digest: r.CurrentDigest(),
	}
	if r.Status != approval.Pending {
		shown.ResolvedAt, shown.ResolvedBy, shown.Reason, shown.State = r.DecidedAt, cmp.Or(r.DecidedAs, r.DecidedBy), &r.Reason, r.Status
	}
	return shown
}

func (a api) get(c *gin.Context) error {
	r, err := a.Request(c)
	if err == nil {
		edge.Reply(c, http.StatusOK, render(r))
	}
	return err
}

type newApproval struct {
	arguments
	Tool    string `json:"tool"`
	Agent   string `json:"agent"`
	Session string `json:"session"`
	Message string `json:"message"`
	RunID   string `json:"run_id"`
}

func (a api) create(c *gin.Context, body *newApproval) error {
	if strings.TrimSpace(body.Tool) == "" {
		return edge.Invalid("tool is required")
	}
	if strings.TrimSpace(body.Message) == "" {
		return edge.Invalid("message is required: say why the call needs approval")
	}
	args, err := body.args()
	dir, dirErr := body.workingDir()
	if err := cmp.Or(err, dirErr); err != nil {
		return err
	}
	answer, err := a.Hub.Submit(c.Request.Context(), edge.Who(c), hub.Ask{
		Tool: body.Tool, Args: args, Agent: body.Agent, Labels: approval.Labels{Session: body.Session, RunID: body.RunID},
		WorkingDir: dir, Incomplete: body.Incomplete(), Message: body.Message, NeedsPerson: true, FallbackTimeout: fallbackTimeout,
	})
	if err != nil {
		return err
	}
	if answer.Blocked() {
		return edge.Refuse(hub.ErrForbidden, "%s", edge.WhyBlocked(answer))
	}
	r, status, message := answer.Request, http.StatusCreated, answer.Request.Unapprovable
	if r.Status == approval.Approved {
		status, message = http.StatusOK, "auto-approved: "+r.Reason
		if r.GrantID == approval.GrantFor(approval.ScopeRun, r).ID {
			message = "auto-approved by bulk-resolve"
		}
	}
	edge.Reply(c, status, struct {
		ID        string    `json:"id"`
		Status    string    `json:"status"`
		Message   string    `json:"message,omitzero"`
		ExpiresAt time.Time `json:"expires_at"`
	}{r.ID, statusOf(r.Status), message, r.ExpiresAt})
	return nil
}
