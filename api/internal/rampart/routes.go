// Package rampart serves /v1, the API that Rampart's clients speak.
// It translates; every rule about approvals is in package hub.
package rampart

import (
	"net/http"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/hub"
)

// fallbackTimeout is what Rampart's clients expect when nobody names one.
const fallbackTimeout = time.Hour

type api struct{ *edge.Edge }

// Mount adds the routes to r.
func Mount(r gin.IRoutes, e *edge.Edge) {
	a := api{e}
	r.POST("/v1/tool/*name", e.For(hub.MayAsk, edge.WithBody(e, a.tool)))
	r.POST("/v1/preflight/*name", e.Open(a.guardPreflight))

	r.GET("/v1/approvals", e.For(hub.MayReview, a.list))
	r.POST("/v1/approvals", e.For(hub.MayAsk, edge.WithBody(e, a.create)))
	r.GET("/v1/approvals/:id", e.For(hub.MayAsk, a.get))
	r.POST("/v1/approvals/:id/resolve", e.Open(a.guardResolve))
	r.GET("/v1/approvals/:id/resolve", e.Open(a.linkPage))
	r.HEAD("/v1/approvals/:id/resolve", e.Open(a.linkPage))
	r.POST("/v1/approvals/bulk-resolve", e.For(hub.MayReview, edge.WithDecision(e, (*bulkResolution).approves, a.bulkResolve)))

	r.POST("/v1/rules/learn", e.For(hub.MayReview, edge.WithBody(e, a.learn)))

	r.GET("/v1/policies", e.For(hub.MayReview, a.policies))
	r.GET("/v1/status", e.For(hub.MayReview, a.status))
	r.GET("/v1/events/stream", e.For(hub.MayReview, a.events))
	r.GET("/v1/audit/events", e.For(hub.MayReview, a.audit))
	r.POST("/v1/policy/reload", e.For(hub.MayOperate, a.reload))

	// Rampart's hook prints this link while it waits.
	// The targets are relative, so that they hold under a proxy's path. Redirect would make them absolute.
	for path, page := range map[string]string{"/dashboard": "./", "/dashboard/": "../"} {
		r.GET(path, func(c *gin.Context) {
			c.Header("Location", page)
			c.Status(http.StatusFound)
		})
	}
}
