// Package signon logs people in through an OpenID Connect provider, by the code flow with PKCE, state and nonce.
// It decides who the provider vouches for; what a name may then do is in package hub.
package signon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"html/template"
	"net/http"
	"regexp"
	"strings"
	"sync"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/hub"
)

type signOn struct {
	*edge.Edge
	provider *provider
	rules    []rule
}

// Mount adds the routes to r. They answer 404 if config is empty.
func Mount(r gin.IRoutes, e *edge.Edge, config Config) error {
	rules, err := config.prepare()
	if err != nil {
		return err
	}
	// Log-ins are rare, so an idle connection would only have to be closed at shutdown.
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true}
	s := &signOn{Edge: e, rules: rules, provider: &provider{
		Config: config, redirectURL: e.PublicURL + "/auth/callback", client: &http.Client{Transport: transport, Timeout: providerTimeout},
	}}
	e.Issuer = config.Issuer
	r.GET("/auth/login", s.route(s.begin))
	r.GET("/auth/callback", s.route(s.finish))
	return nil
}

// route redirects the browser to where step says, or shows it the failure.
func (s *signOn) route(step func(*gin.Context) (string, error)) gin.HandlerFunc {
	return s.Open(func(c *gin.Context) error {
		if s.rules == nil {
			return edge.Refuse(hub.ErrNotFound, "this hub has no single sign-on; start it with --oidc-issuer")
		}
		c.Header("Cache-Control", "no-store")
		c.Header("Referrer-Policy", "no-referrer")
		to, err := step(c)
		if err == nil {
			c.Header("Location", to)
			c.Status(http.StatusFound)
			return nil
		}
		if failed, ok := errors.AsType[providerError](err); ok {
			s.Log.Warn("single sign-on failed at the identity provider", "error", fmt.Sprintf("%.500v", failed.cause))
		}
		if !strings.Contains(c.GetHeader("Accept"), "text/html") {
			return err
		}
		status, body := s.Describe(err)
		c.Header("Content-Type", "text/html; charset=utf-8")
		c.Header("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'")
		c.Status(status)
		_ = failurePage.Execute(c.Writer, map[string]string{"Cause": body.Message, "Home": s.PublicURL + "/"})
		return nil
	})
}

var failurePage = template.Must(template.New("").Parse(`<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Not logged in · Signoff</title>
<main>
<h1>You are not logged in</h1>
<p>The cause: {{.Cause}}.</p>
<p><a href="{{.Home}}">Back to Signoff</a></p>
</main>
`))

var pageFragment = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^((request|view)=[\w-]{1,64}&?){0,2}$`) })

func (s *signOn) begin(c *gin.Context) (string, error) {
	f := newFlow(c.Query("workspace"), strings.TrimPrefix(c.Query("next"), "#"))
	if f.workspace != "" && !edge.IsWorkspace(f.workspace) {
		return "", edge.Invalid("%.80q is not the name of a workspace", f.workspace)
	}
	if !pageFragment().MatchString(f.next) {
		f.next = ""
	}
	to, err := s.provider.authURL(f)
	if err == nil {
		s.setCookie(c, f, int(flowLifetime.Seconds()))
	}
	return to, err
}

func (s *signOn) finish(c *gin.Context) (string, error) {
	f, err := s.takeFlow(c)
	switch issuer := c.Query("iss"); {
	case err != nil:
		return "", err
	case issuer != "" && issuer != s.Issuer:
		return "", edge.Refuse(hub.ErrUnauthorized, "the log-in came back from another issuer than %s", s.Issuer)
	case c.Query("error") != "" || c.Query("code") == "":
		return "", edge.Refuse(hub.ErrUnauthorized, "the identity provider did not log you in (%.200q)", strings.TrimSpace(c.Query("error")+" "+c.Query("error_description")))
	}
	var p profile
	if err := s.GuardSignOn(c, func() (err error) {
		p, err = s.provider.redeem(c.Request.Context(), f, c.Query("code"))
		return err
	}); err != nil {
		return "", err
	}
	login, err := s.admit(context.WithoutCancel(c.Request.Context()), p, f.workspace)
	if err != nil {
		s.Log.Info("single sign-on refused", "subject", p.subject, "name", p.name, "groups", len(p.groups), "first_groups", p.groups[:min(len(p.groups), 10)], "cause", err)
		return "", err
	}
	s.SetLogin(c, login)
	return strings.TrimSuffix(s.PublicURL+"/#"+f.next, "#"), nil
}

// admit logs p in to a workspace, or to the first that a rule gives them if it is empty.
func (s *signOn) admit(ctx context.Context, p profile, workspace string) (hub.Login, error) {
	config, subject := &s.provider.Config, hub.Subject{Issuer: s.Issuer, ID: p.subject}
	var refused error
	switch {
	case p.name == "":
		refused = edge.Refuse(hub.ErrForbidden, "the identity provider sent no %q claim to name you by; see --oidc-name-claim and --oidc-scope", config.NameClaim)
	case config.NameClaim == "email" && p.unsaid:
		refused = edge.Refuse(hub.ErrForbidden, "your address %.200q is not verified: the identity provider sent no email_verified claim. "+
			"Whoever runs this hub can have it send that or, on Entra, xms_edov, or else set --oidc-name-claim", p.email)
	case config.NameClaim == "email" && !p.verified:
		refused = edge.Refuse(hub.ErrForbidden, "the identity provider has not verified your address %.200q", p.email)
	}
	// What the provider has just said also holds for the other workspaces that an earlier log-in opened.
	seen := make(map[string]bool)
	for _, r := range s.rules {
		if _, admitted := match(s.rules, p, r.workspace); !seen[r.workspace] && (refused != nil || !admitted) {
			if err := s.Hub.People().EndSignOn(ctx, subject, r.workspace); err != nil {
				return hub.Login{}, err
			}
		}
		seen[r.workspace] = true
	}
	r, admitted := match(s.rules, p, workspace)
	if refused == nil && !admitted && p.withheld {
		refused = edge.Refuse(hub.ErrForbidden, "the identity provider left out the groups of %.200q, who has too many; whoever runs it can have it send only those assigned to this application", p.name)
	}
	if refused != nil || !admitted {
		return hub.Login{}, cmp.Or(refused, edge.Refuse(hub.ErrForbidden,
			"%.200q has no group and no verified address that this hub admits to %s; ask whoever runs it", p.name, cmp.Or(workspace, "any workspace")))
	}
	return s.Hub.People().SignOn(ctx, subject, hub.Person{Name: p.name, Workspace: r.workspace, Role: r.role, Groups: p.groups}, config.Lifetime)
}
