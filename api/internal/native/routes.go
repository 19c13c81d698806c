// Package native serves /api/tool-approvals, the agent socket, events, tokens and log-ins.
// It translates; every rule about approvals is in package hub.
package native

import (
	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
)

// API is the native routes and their open sockets.
type API struct {
	*edge.Edge
	// maxUnsent bounds the frames that wait for one agent to read them.
	maxUnsent int
	sockets   sockets
	workers   workers
}

// Mount adds the routes to r.
func Mount(r gin.IRoutes, e *edge.Edge, maxUnsent int) *API {
	a := &API{Edge: e, maxUnsent: maxUnsent, workers: workers{tasks: make(chan func()), stop: e.Serving.Done()}}
	const requests = "/api/tool-approvals"
	r.GET(requests, e.For(hub.MayAudit, a.list))
	r.POST(requests, e.For(hub.MayAsk, edge.WithBody(e, a.create)))
	r.POST(requests+"/reject", e.For(hub.MayReview, edge.WithBody(e, a.rejectAll)))
	r.GET(requests+"/:id", e.Open(a.readable(a.get)))
	r.POST(requests+"/:id/approve", e.For(hub.MayReview, a.decide(approval.Approved)))
	r.POST(requests+"/:id/reject", e.For(hub.MayReview, a.decide(approval.Rejected)))
	r.POST(requests+"/:id/cancel", e.For(hub.MayAsk, a.decide(approval.Cancelled)))
	r.POST(requests+"/:id/withdraw", e.For(hub.MayReview, edge.WithBody(e, a.withdraw)))
	r.GET(requests+"/:id/parts", e.For(hub.MayAudit, a.parts))
	r.POST(requests+"/:id/claim", e.For(hub.MayAsk, edge.WithBody(e, a.claim)))
	r.POST(requests+"/:id/outcome", e.For(hub.MayAsk, edge.WithBody(e, a.outcome)))
	r.GET(wire.SocketPath, e.For(hub.MayAsk, a.accept))

	r.GET("/api/activity", e.For(hub.MayAudit, a.activity))
	r.GET("/api/stats", e.For(hub.MayAudit, a.stats))
	r.GET("/api/events", e.For(hub.MayAudit, a.events))
	r.GET("/api/agents", e.For(hub.MayAudit, a.agents))
	for verb, change := range map[string]edge.Handler{"pause": a.changePause(e.Hub.Pause), "resume": a.changePause(e.Hub.Resume)} {
		r.POST("/api/agents/:name/"+verb, e.For(hub.MayReview, change))
		r.POST("/api/"+verb, e.For(hub.MayReview, change))
	}
	r.GET("/api/grants", e.For(hub.MayAudit, a.grants))
	r.DELETE("/api/grants/:id", e.For(hub.MayReview, a.revokeGrant))
	r.POST("/api/tokens", e.For(hub.MayManageTokens, edge.WithBody(e, a.createToken)))
	r.GET("/api/tokens", e.For(hub.MayManageTokens, a.tokens))
	r.DELETE("/api/tokens/:id", e.For(hub.MayManageTokens, a.revokeToken))
	r.GET("/api/people", e.For(hub.MayManageTokens, a.people))
	r.PUT("/api/people/:name", e.For(hub.MayManageTokens, edge.WithBody(e, a.putPerson)))
	r.DELETE("/api/people/:name", e.For(hub.MayManageTokens, a.removePerson))
	r.POST("/api/people/:name/invite", e.For(hub.MayManageTokens, edge.WithBody(e, a.invite)))
	r.POST("/api/people/:name/join", e.For(hub.MayManageTokens, edge.WithBody(e, a.join)))

	r.POST("/api/keys/challenge", e.Open(edge.WithSmallBody(a.challenge)))
	r.POST("/api/keys/token", e.Open(edge.WithSmallBody(a.keyToken)))
	r.POST("/api/enrolments", e.Open(edge.WithSmallBody(a.enroll)))
	r.POST("/api/enrolments/status", e.Open(edge.WithSmallBody(a.enrolmentStatus)))
	r.GET("/api/enrolments", e.For(hub.MayManageTokens, a.enrolments))
	r.POST("/api/enrolments/:code/accept", e.For(hub.MayManageTokens, a.acceptEnrolment()))
	r.POST("/api/enrolments/:code/reject", e.For(hub.MayManageTokens, edge.WithBody(e, a.rejectEnrolment)))

	r.GET("/api/login", e.Open(a.loginOptions))
	r.POST("/api/login", e.Open(edge.WithSmallBody(a.logIn)))
	r.POST("/api/logout", e.For(hub.MayAudit, a.logOut))
	r.POST("/api/login-links", e.For(hub.MayAudit, a.loginLink))
	r.GET("/api/me", e.For(hub.MayAudit, a.me))
	r.POST("/api/me/tokens", e.For(hub.MayAudit, edge.WithBody(e, a.createOwnToken)))
	r.GET("/api/me/tokens", e.For(hub.MayAudit, a.ownTokens))
	r.DELETE("/api/me/tokens/:id", e.For(hub.MayAudit, a.revokeOwnToken))
	return a
}
