package edge

import (
	"context"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
)

func renderRouting(shown *wire.Request, r *approval.Request) {
	shown.RequestedBy, shown.NoSelfApproval, shown.Unapprovable = r.RequestedBy, r.NoSelfApproval, r.Unapprovable
	if len(r.Demands) == 0 {
		return
	}
	if shown.Approvals = new(r.Approvals()); r.Status == approval.Pending {
		shown.WaitingFor = r.WaitingFor()
	}
	for _, d := range r.Demands {
		demand := wire.Demand{Rule: d.Rule, Reviewers: d.Reviewers, Count: d.Count, MetBy: d.MetBy}
		if len(d.EscalateTo) > 0 {
			demand.Escalation = &wire.Escalation{At: d.EscalatesAt, To: d.EscalateTo, EscalatedAt: d.EscalatedAt}
		}
		shown.Demands = append(shown.Demands, demand)
	}
}

// RenderFor is Render for each request, with what who can do about it. A nil request gives a zero one.
func (e *Edge) RenderFor(ctx context.Context, who hub.Identity, requests ...*approval.Request) ([]wire.Request, error) {
	reviews, err := e.Hub.Reviews(ctx, who, requests...)
	shown := make([]wire.Request, len(reviews))
	for i, review := range reviews {
		if review.Request != nil {
			shown[i] = Render(review.Request)
		}
		if review.Checked {
			shown[i].MayApprove = new(review.Refusal == nil)
		}
		if review.Refusal != nil {
			shown[i].WhyNot = review.Refusal.Error()
		}
	}
	return shown, err
}

// WhyBlocked words the refusal of a blocked call.
func WhyBlocked(answer hub.Answer) string {
	if answer.Paused() {
		return "this agent is " + answer.Verdict.Message
	}
	return "policy denies this call: " + answer.Verdict.Message
}

// WantsMine reads the query's mine.
func WantsMine(c *gin.Context) (bool, error) {
	switch text := c.Query("mine"); strings.ToLower(text) {
	case "true", "1":
		return true, nil
	case "false", "0", "":
		return false, nil
	default:
		return false, Invalid("mine must be true or false, not %.40q", text)
	}
}

// List returns a page of list, narrowed to the caller's own requests if the query has mine=true.
func (e *Edge) List(c *gin.Context, cursor string, limit int, list func(cursor string, limit int) (hub.Page, error)) (hub.Page, error) {
	switch mine, err := WantsMine(c); {
	case err != nil:
		return hub.Page{}, err
	case mine:
		return e.Hub.Mine(c.Request.Context(), Who(c), cursor, limit, list)
	}
	return list(cursor, limit)
}
