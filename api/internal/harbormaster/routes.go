// Package harbormaster serves /api/v1, the API that Harbormaster's clients speak.
// It translates; every rule about approvals is in package hub.
package harbormaster

import (
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/hub"
)

type api struct{ *edge.Edge }

// Mount adds the routes to r.
func Mount(r gin.IRoutes, e *edge.Edge) {
	a := api{e}
	r.GET("/api/v1/workspaces", a.guard(hub.MayAudit, a.workspaces))
	r.GET("/api/v1/approvals", a.guard(hub.MayAudit, a.list))
	r.GET("/api/v1/approvals/:id", a.guard(hub.MayAudit, a.get))
	r.POST("/api/v1/approvals/:id/decide", a.guard(hub.MayReview, edge.WithDecision(e, (*decision).approves, a.decide)))
	r.POST("/api/v1/approvals/:id/cancel", a.guard(hub.MayReview, edge.WithBody(e, a.cancel)))
	r.POST("/api/v1/approvals/reset-auto-tuning", a.guard(hub.MayReview, edge.WithBody(e, a.reset)))
	r.GET("/api/v1/journal", a.guard(hub.MayAudit, a.journal))
	r.GET("/api/v1/journal/export", a.guard(hub.MayAudit, a.export))
	r.GET("/api/v1/journal/count", a.guard(hub.MayAudit, a.count))
	r.GET("/api/v1/journal/stream", a.guard(hub.MayReview, a.follow))
	r.GET("/api/v1/journal/:id", a.guard(hub.MayAudit, a.entry))
	r.GET("/api/v1/admin/journal/verify", a.guard(hub.MayAudit, a.verify))
	r.GET("/api/v1/auth/cli-token/validate", a.guard(hub.MayAudit, a.user))
}

// guard also refuses a client that means another workspace than its token's.
func (a api) guard(p hub.Permission, handler edge.Handler) gin.HandlerFunc {
	return a.For(p, func(c *gin.Context) error {
		for _, named := range c.QueryArray("workspace_id") {
			if own := edge.Who(c).Workspace; named != "" && named != own {
				return edge.Refuse(hub.ErrForbidden, "this token belongs to the workspace %s, not %.80q", own, named)
			}
		}
		return handler(c)
	})
}

func (a api) workspaces(c *gin.Context) error {
	who := edge.Who(c)
	edge.Reply(c, http.StatusOK, []map[string]string{{"id": who.Workspace, "slug": who.Workspace, "name": who.Workspace, "currentUserRole": strings.ToUpper(string(who.Role))}})
	return nil
}

// user gives the token's name as an address too, since that is the field that clients print.
func (a api) user(c *gin.Context) error {
	name := edge.Who(c).Name
	edge.Reply(c, http.StatusOK, map[string]string{"user_id": name, "user_email": name})
	return nil
}
