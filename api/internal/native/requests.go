package native

import (
	"cmp"
	"context"
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
)

var success = wire.Decided{Success: true}

func (a *API) create(c *gin.Context, body *askBody) error {
	if body.ToolName == "" {
		return edge.Invalid("toolName is required")
	}
	answer, err := a.Hub.Submit(c.Request.Context(), edge.Who(c), askOf(body))
	switch {
	case err != nil:
		return err
	case answer.Blocked():
		edge.Reply(c, http.StatusForbidden, wire.Error{
			Message: edge.WhyBlocked(answer), Code: wire.CodeBlocked,
			Status: wire.StatusBlocked, Reason: answer.Verdict.Message,
		})
	case answer.Allowed():
		edge.Reply(c, http.StatusOK, map[string]string{"status": wire.StatusAllowed})
	case answer.Created && answer.Request.Status == approval.Pending:
		edge.Reply(c, http.StatusCreated, edge.Render(answer.Request))
	default:
		edge.Reply(c, http.StatusOK, edge.Render(answer.Request))
	}
	return nil
}

func (a *API) get(c *gin.Context) error {
	r, err := a.Request(c)
	if err != nil {
		return err
	}
	// A wait that was cut short still answers.
	shown, err := a.RenderFor(context.WithoutCancel(c.Request.Context()), edge.Who(c), r)
	if err == nil {
		edge.Reply(c, http.StatusOK, shown[0])
	}
	return err
}

type decision struct {
	wire.Decision
	edge.Rest `json:"-"`
}

func (a *API) decide(status approval.Status) edge.Handler {
	approves := func(*decision) bool { return status == approval.Approved }
	return edge.WithDecision(a.Edge, approves, func(c *gin.Context, body *decision) error {
		d := hub.Decision{Status: status, Reason: body.Reason, Digest: body.Digest, Args: body.Args}
		if body.Remember != nil {
			lifetime, err := parseLifetime(cmp.Or(body.Remember.For, "8h"))
			if err != nil {
				return edge.Invalid("remember.for: %v", err)
			}
			d.Remember = &hub.Remember{Scope: approval.Scope(body.Remember.Scope), For: lifetime}
		}
		r, err := a.Decide(c.Request.Context(), edge.Who(c), c.Param("id"), d, &body.Rest)
		if err != nil {
			return err
		}
		reply := success
		if r.Status == approval.Pending {
			reply.Status, reply.Approvals, reply.Required, reply.WaitingFor = wire.StatusPending, r.Approvals(), r.Required, r.WaitingFor()
		} else if d.Remember != nil {
			reply.Remembered = new(r.Rememberable())
		}
		edge.Reply(c, http.StatusOK, reply)
		return nil
	})
}

type withdrawal struct {
	Reason    string `json:"reason"`
	edge.Rest `json:"-"`
}

func (a *API) withdraw(c *gin.Context, body *withdrawal) error {
	_, err := body.WithReason(body.Reason, func(reason string) (*approval.Request, error) {
		return a.Hub.Withdraw(edge.Who(c), c.Param("id"), reason)
	})
	return succeed(c, err)
}

func (a *API) claim(c *gin.Context, body *wire.Claim) error {
	reply, err := claimed(a.Hub.Claim(edge.Who(c), c.Param("id"), body.ClaimID))
	if err == nil {
		edge.Reply(c, http.StatusOK, reply)
	}
	return err
}

type report struct {
	OK         *bool  `json:"ok"`
	Error      string `json:"error"`
	DurationMs int64  `json:"durationMs"`
	Mismatch   string `json:"mismatch"`
}

func (a *API) outcome(c *gin.Context, body *report) error {
	if body.OK == nil {
		return edge.Invalid("ok is required: true or false")
	}
	outcome := approval.Outcome{OK: *body.OK, Error: body.Error, DurationMs: body.DurationMs}
	return succeed(c, a.Hub.ReportMismatch(edge.Who(c), c.Param("id"), outcome, body.Mismatch))
}

func succeed(c *gin.Context, err error) error {
	if err == nil {
		edge.Reply(c, http.StatusOK, success)
	}
	return err
}
