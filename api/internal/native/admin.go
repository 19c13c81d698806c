package native

import (
	"net/http"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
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

func renderToken(t hub.Token, text string) wire.Token {
	return wire.Token{ID: t.ID, Token: text, Name: t.Name, Role: string(t.Role), Workspace: t.Workspace, DID: t.DID, CreatedAt: t.CreatedAt, ExpiresAt: t.ExpiresAt}
}

func (a *API) createToken(c *gin.Context, body *wire.NewToken) error {
	if err := edge.CheckNoLimits(c); err != nil {
		return err
	}
	token := hub.Token{Name: body.Name, Role: hub.Role(body.Role), Workspace: body.Workspace, DID: body.DID}
	if body.ExpiresIn != "" {
		now := time.Now()
		lifetime, err := parseLifetime(body.ExpiresIn)
		if err != nil {
			return edge.Invalid("expiresIn: %v", err)
		}
		token.ExpiresAt = now.Add(lifetime).UTC().Truncate(time.Millisecond)
	}
	token, text, err := a.Hub.CreateToken(edge.Who(c), token)
	if err == nil {
		edge.Reply(c, http.StatusCreated, renderToken(token, text))
	}
	return err
}

func (a *API) tokens(c *gin.Context) error {
	tokens, err := a.Hub.Tokens(c.Request.Context(), edge.Who(c))
	if err != nil {
		return err
	}
	var reply wire.Tokens
	for _, token := range tokens {
		reply.Tokens = append(reply.Tokens, renderToken(token, ""))
	}
	edge.Reply(c, http.StatusOK, reply)
	return nil
}

func (a *API) revokeToken(c *gin.Context) error {
	return succeed(c, a.Hub.RevokeToken(c.Request.Context(), edge.Who(c), c.Param("id")))
}
