package native

import (
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
)

func (a *API) grants(c *gin.Context) error {
	grants, err := a.Hub.Grants(c.Request.Context(), edge.Who(c))
	if err != nil {
		return err
	}
	var reply wire.Grants
	for _, g := range grants {
		reply.Grants = append(reply.Grants, wire.Grant{
			ID: g.ID, Scope: string(g.Scope), AgentName: g.Agent, Tool: g.Tool, Digest: g.Digest, Session: g.Session, RunID: g.RunID,
			Source: g.Source, Summary: g.Summary, CreatedBy: g.CreatedBy, CreatedAt: g.CreatedAt, ExpiresAt: g.ExpiresAt,
		})
	}
	edge.Reply(c, http.StatusOK, reply)
	return nil
}

func (a *API) revokeGrant(c *gin.Context) error {
	return succeed(c, a.Hub.RevokeGrant(edge.Who(c), c.Param("id")))
}
