package native

import (
	"cmp"
	"net/http"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
)

func renderToken(t hub.Token, text string) wire.Token {
	return wire.Token{
		ID: t.ID, Token: text, Name: t.Name, Role: string(t.Role), Workspace: t.Workspace, DID: t.DID, CreatedAt: t.CreatedAt, ExpiresAt: t.ExpiresAt,
		ActsFor: t.ActsFor, Kind: t.Kind, Key: t.Key,
	}
}

func parseToken(c *gin.Context, body *wire.NewToken) (hub.Token, error) {
	token := hub.Token{Name: body.Name, Role: hub.Role(body.Role), Workspace: body.Workspace, DID: body.DID, ActsFor: body.ActsFor}
	if body.ExpiresIn != "" {
		now := time.Now()
		lifetime, err := parseLifetime(body.ExpiresIn)
		if err != nil {
			return token, edge.Invalid("expiresIn: %v", err)
		}
		token.ExpiresAt = now.Add(lifetime).UTC().Truncate(time.Millisecond)
	}
	return token, edge.CheckNoLimits(c)
}

// newToken also knows groups, so that they are not dropped in silence.
type newToken struct {
	wire.NewToken
	Groups []string `json:"groups"`
}

func (a *API) createToken(c *gin.Context, body *newToken) error {
	if len(body.Groups) > 0 {
		return edge.Invalid("groups belong to a person and not to a token; set them with PUT /api/people/NAME")
	}
	token, err := parseToken(c, &body.NewToken)
	if err != nil {
		return err
	}
	token, text, err := a.Hub.CreateToken(edge.Who(c), token)
	if err == nil {
		edge.Reply(c, http.StatusCreated, renderToken(token, text))
	}
	return err
}

func (a *API) createOwnToken(c *gin.Context, body *wire.NewToken) error {
	who := edge.Who(c)
	token, err := parseToken(c, body)
	if err != nil {
		return err
	}
	// Someone who asked for an agent's token must not be handed their own.
	if cmp.Or(token.Name, who.Name) != who.Name || cmp.Or(token.Role, who.Role) != who.Role ||
		cmp.Or(token.Workspace, who.Workspace) != who.Workspace || token.DID+token.ActsFor != "" {
		return edge.Invalid("your own token has your name, role and workspace, and takes only expiresIn; an owner makes others with POST /api/tokens")
	}
	token, text, err := a.Hub.People().CreateOwnToken(c.Request.Context(), who, token.ExpiresAt)
	if err == nil {
		edge.Reply(c, http.StatusCreated, renderToken(token, text))
	}
	return err
}

func replyTokens(c *gin.Context, tokens []hub.Token, err error) error {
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

func (a *API) tokens(c *gin.Context) error {
	tokens, err := a.Hub.Tokens(c.Request.Context(), edge.Who(c))
	return replyTokens(c, tokens, err)
}

func (a *API) ownTokens(c *gin.Context) error {
	tokens, err := a.Hub.People().OwnTokens(edge.Who(c))
	return replyTokens(c, tokens, err)
}

func (a *API) revokeToken(c *gin.Context) error {
	return succeed(c, a.Hub.RevokeToken(c.Request.Context(), edge.Who(c), c.Param("id")))
}

func (a *API) revokeOwnToken(c *gin.Context) error {
	return succeed(c, a.Hub.People().RevokeOwnToken(c.Request.Context(), edge.Who(c), c.Param("id")))
}
