package edge

import (
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/hub"
)

// Handler is a route that leaves its failure to the error table.
type Handler func(*gin.Context) error

const identityKey = "signoff.identity"

// Who returns the caller of a route that For guards.
func Who(c *gin.Context) hub.Identity { return c.MustGet(identityKey).(hub.Identity) }

// Open makes a route that takes no token, or that checks its caller itself.
func (e *Edge) Open(handler Handler) gin.HandlerFunc {
	return func(c *gin.Context) {
		err := checkQuery(c.Request.URL.RawQuery)
		if err == nil {
			err = handler(c)
		}
		if err != nil {
			e.Fail(c, err)
		}
	}
}

// For makes a route that only callers with the permission reach.
func (e *Edge) For(p hub.Permission, handler Handler) gin.HandlerFunc {
	return e.Open(func(c *gin.Context) error {
		if err := e.Admit(c, p); err != nil {
			return err
		}
		return handler(c)
	})
}

// Admit finds the caller for Who, and checks its permission.
func (e *Edge) Admit(c *gin.Context, p hub.Permission) error {
	who, err := e.identify(c)
	if err != nil {
		return err
	}
	AdmitAs(c, who)
	return who.Check(p)
}

// AdmitAs sets the caller for Who.
func AdmitAs(c *gin.Context, who hub.Identity) { c.Set(identityKey, who) }

func (e *Edge) identify(c *gin.Context) (hub.Identity, error) {
	if header := c.GetHeader("Authorization"); header != "" {
		scheme, token, _ := strings.Cut(header, " ")
		if token = strings.TrimSpace(token); !strings.EqualFold(scheme, "Bearer") || token == "" {
			return hub.Identity{}, Refuse(hub.ErrUnauthorized, "the Authorization header must be Bearer followed by a token")
		}
		who, err := e.Hub.Authenticate(token)
		if bare := unwrapToken(token); errors.Is(err, hub.ErrUnauthorized) && bare != token && bare != "" {
			who, err = e.Hub.Authenticate(bare)
		}
		// A good token always passes, or one broken agent would lock out all behind the same proxy.
		if errors.Is(err, hub.ErrUnauthorized) && !e.failures.record(c, tokenFailures) {
			err = errRateLimited
		}
		return who, err
	}
	cookie, err := c.Request.Cookie(cookieName(c))
	if err != nil {
		return hub.Identity{}, Refuse(hub.ErrUnauthorized, "no token: send the header Authorization: Bearer TOKEN")
	}
	if method := c.Request.Method; method != http.MethodGet && method != http.MethodHead && !e.sameOrigin(c) {
		return hub.Identity{}, errOrigin
	}
	return e.Hub.AuthenticateLogin(cookie.Value)
}

// unwrapToken drops the byte-order mark and the quotes that a file of settings leaves around a token.
func unwrapToken(token string) string { return strings.Trim(token, "\ufeff\"' ") }

var errOrigin = Refuse(hub.ErrForbidden, "this request came from another site than the hub's page; behind a proxy, set --public-url")

func (e *Edge) sameOrigin(c *gin.Context) bool {
	origin := c.GetHeader("Origin")
	u, err := url.Parse(origin)
	return err == nil && u.Host != "" && (u.Host == c.Request.Host || strings.HasPrefix(e.PublicURL+"/", origin+"/"))
}

// cookieName has the port in it, as browsers share cookies between the hubs of one host.
func cookieName(c *gin.Context) string {
	return "signoff_login" + (&url.URL{Host: c.Request.Host}).Port()
}

// HasCookie reports whether a log-in's cookie was sent, good or not.
func HasCookie(c *gin.Context) bool { return len(c.Request.CookiesNamed(cookieName(c))) > 0 }

// GuardLogin runs a log-in, unless it comes from another site or from an address that has failed too often.
func (e *Edge) GuardLogin(c *gin.Context, logIn func() error) error {
	if c.GetHeader("Origin") != "" && !e.sameOrigin(c) {
		return errOrigin
	}
	if e.failures.exhausted(c, loginFailures) {
		return errRateLimited
	}
	err := logIn()
	if errors.Is(err, hub.ErrUnauthorized) {
		e.failures.record(c, loginFailures)
	}
	return err
}

// signOnFailures keeps a stranger from having the hub send its provider made-up codes without end.
const signOnFailures allowance = 60

// GuardSignOn runs an exchange with the identity provider, unless the address has failed too often.
func (e *Edge) GuardSignOn(c *gin.Context, exchange func() error) error {
	if e.failures.exhausted(c, signOnFailures) {
		return errRateLimited
	}
	err := exchange()
	if err != nil {
		e.failures.record(c, signOnFailures)
	}
	return err
}

// SetLogin gives the browser its cookie, or takes it away for the zero Login.
func (e *Edge) SetLogin(c *gin.Context, login hub.Login) {
	cookie := &http.Cookie{
		Name: cookieName(c), Value: login.Secret, Expires: login.ExpiresAt, Path: e.PublicPath() + "/api",
		HttpOnly: true, SameSite: http.SameSiteStrictMode, Secure: e.IsHTTPS(c),
	}
	if e.PublicPath() != "" && strings.HasPrefix(c.FullPath(), "/api/") {
		cookie.Path = "" // The browser then takes the route's folder, which is right both through the proxy and past it.
	}
	if login.Secret == "" {
		cookie.MaxAge = -1
	}
	http.SetCookie(c.Writer, cookie)
}

// PublicPath returns the path of the public URL, which is empty or starts with a slash.
func (e *Edge) PublicPath() string {
	if u, err := url.Parse(e.PublicURL); err == nil {
		return u.EscapedPath()
	}
	return ""
}

// IsHTTPS reports whether the browser came by HTTPS, to this hub or to a proxy in front of it.
func (e *Edge) IsHTTPS(c *gin.Context) bool {
	if origin := c.GetHeader("Origin"); c.Request.TLS == nil && strings.HasPrefix(origin, "http") {
		return strings.HasPrefix(origin, "https:")
	}
	return c.Request.TLS != nil || strings.HasPrefix(e.PublicURL, "https:") &&
		(strings.HasPrefix(e.PublicURL+"/", "https://"+c.Request.Host+"/") || c.GetHeader("X-Forwarded-Proto") == "https")
}
