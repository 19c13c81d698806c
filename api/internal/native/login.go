package native

import (
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
)

func (a *API) logIn(c *gin.Context, body *wire.Login) error {
	return a.GuardLogin(c, func() (err error) {
		var who hub.Identity
		var login hub.Login
		if body.Code != "" {
			who, login, err = a.Hub.RedeemCode(body.Code)
		} else if who, err = a.Hub.Authenticate(strings.TrimSpace(body.Token)); err == nil {
			login, err = a.Hub.LogIn(who)
		}
		if err != nil {
			return err
		}
		a.SetLogin(c, login)
		edge.AdmitAs(c, who)
		return a.me(c)
	})
}

func (a *API) me(c *gin.Context) error {
	who := edge.Who(c)
	p, err := a.Hub.People().Self(who)
	if err == nil {
		edge.Reply(c, http.StatusOK, wire.Me{Identity: wire.Identity{Name: who.Name, Role: string(who.Role), Workspace: who.Workspace}, Groups: p.Groups})
	}
	return err
}

func (a *API) loginOptions(c *gin.Context) error {
	edge.Reply(c, http.StatusOK, wire.LoginOptions{SignOn: a.Issuer != "", HasCookie: edge.HasCookie(c)})
	return nil
}

func (a *API) logOut(c *gin.Context) error {
	err := a.Hub.LogOut(edge.Who(c))
	if err == nil {
		a.SetLogin(c, hub.Login{})
	}
	return succeed(c, err)
}

func (a *API) loginLink(c *gin.Context) error {
	link, err := a.LoginLink(edge.Who(c))
	if err == nil {
		edge.Reply(c, http.StatusCreated, link)
	}
	return err
}

// LoginLink makes a one-time link.
func (a *API) LoginLink(who hub.Identity) (wire.LoginLink, error) {
	code, err := a.Hub.LoginCode(who)
	return a.linkTo(code), err
}

// linkTo puts the code in the fragment, which browsers send to no server and no log.
func (a *API) linkTo(code hub.Login) wire.LoginLink {
	return wire.LoginLink{URL: a.PublicURL + "/#login=" + code.Secret, Code: code.Secret, ExpiresAt: code.ExpiresAt}
}
