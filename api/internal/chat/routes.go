package chat

import (
	"net/http"
	"slices"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
)

type routes struct {
	*edge.Edge
	bots []*Bot
}

// Mount adds the routes by which people link their accounts to bots.
func Mount(r gin.IRoutes, e *edge.Edge, bots []*Bot) {
	a := routes{e, bots}
	r.POST("/api/chat-links", e.For(hub.MayAudit, a.create))
	r.GET("/api/chat-links", e.For(hub.MayAudit, a.list))
	r.DELETE("/api/chat-links/:id", e.For(hub.MayAudit, a.remove))
}

func (a routes) create(c *gin.Context) error {
	who := edge.Who(c)
	code, err := a.Hub.Chat().Code(c.Request.Context(), who)
	if err == nil {
		edge.Reply(c, http.StatusCreated, wire.ChatCode{Code: code.Secret, ExpiresAt: code.ExpiresAt, Bots: a.describe(who.Workspace, code.Secret)})
	}
	return err
}

func (a routes) list(c *gin.Context) error {
	links, err := a.links(c)
	if err == nil {
		edge.Reply(c, http.StatusOK, wire.ChatLinks{Links: links, Bots: a.describe(edge.Who(c).Workspace, "")})
	}
	return err
}

func (a routes) remove(c *gin.Context) error {
	links, err := a.links(c)
	if err != nil {
		return err
	}
	who, id := edge.Who(c), c.Param("id")
	i := slices.IndexFunc(links, func(l wire.ChatLink) bool { return l.ID == id })
	if i < 0 {
		return edge.Refuse(hub.ErrNotFound, "you have no chat link %.80q; signoff link --list shows them", id)
	}
	revoke := a.Hub.RevokeToken
	if links[i].Name == who.Name {
		revoke = a.Hub.People().RevokeOwnToken
	}
	if err := revoke(c.Request.Context(), who, id); err != nil {
		return err
	}
	edge.Reply(c, http.StatusOK, map[string]bool{"success": true})
	return nil
}

// links returns the caller's own, or for an owner those of the workspace.
func (a routes) links(c *gin.Context) (links []wire.ChatLink, err error) {
	who := edge.Who(c)
	var tokens []hub.Token
	if who.Check(hub.MayManageTokens) == nil {
		tokens, err = a.Hub.Tokens(c.Request.Context(), who)
	} else {
		tokens, err = a.Hub.People().OwnTokens(who)
	}
	for _, t := range tokens {
		if service, account, _ := strings.Cut(t.Key, "/"); t.Kind == "chat" && t.Workspace == who.Workspace {
			links = append(links, wire.ChatLink{ID: t.ID, Name: t.Name, Service: service, Account: account, CreatedAt: t.CreatedAt})
		}
	}
	return links, err
}

// describe returns the bots that serve a workspace. With a code, it adds the links that send it.
func (a routes) describe(workspace, code string) (bots []wire.ChatBot) {
	for _, b := range a.bots {
		if _, served := b.service.Channels[workspace]; !served {
			continue
		}
		d := wire.ChatBot{Service: b.service.Name}
		if handle := b.handle.Load(); handle != nil {
			if d.Name = *handle; code != "" && b.service.CodeURL != nil {
				d.URL = b.service.CodeURL(*handle, code)
			}
		}
		bots = append(bots, d)
	}
	return bots
}
