package signon

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"net/url"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/hub"
)

const flowLifetime = 15 * time.Minute

// flow is a log-in that is under way. It lives in the browser's cookie alone,
// so any hub can finish it, and a stranger who starts many makes the hub hold nothing.
type flow struct {
	// secret is what the state, the nonce and the PKCE verifier are derived from.
	secret string
	// workspace is the one that was asked for, and next the fragment of the page to return to. Both may be empty.
	workspace, next string
}

func newFlow(workspace, next string) flow { return flow{rand.Text() + rand.Text(), workspace, next} }

func (f flow) derive(purpose string) string {
	sum := sha256.Sum256([]byte(purpose + ":" + f.secret))
	return hex.EncodeToString(sum[:])
}

func (f flow) state() string    { return f.derive("state") }
func (f flow) nonce() string    { return f.derive("nonce") }
func (f flow) verifier() string { return f.derive("verifier") }

// flowCookie has a name for each log-in, so that two tabs do not spoil each other's.
func flowCookie(state string) string { return "signoff_flow_" + state[:min(len(state), 12)] }

// setCookie is Lax, since the provider's redirect comes from another site.
func (s *signOn) setCookie(c *gin.Context, f flow, maxAge int) {
	value := url.Values{"secret": {f.secret}, "workspace": {f.workspace}, "next": {f.next}}.Encode()
	if maxAge < 0 {
		value = ""
	}
	http.SetCookie(c.Writer, &http.Cookie{
		Name: flowCookie(f.state()), Value: value, MaxAge: maxAge, Path: s.PublicPath() + "/auth",
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: s.IsHTTPS(c),
	})
}

// takeFlow returns the log-in that this browser began and that the callback's state names, and ends its cookie.
func (s *signOn) takeFlow(c *gin.Context) (flow, error) {
	state := c.Query("state")
	if cookie, err := c.Request.Cookie(flowCookie(state)); err == nil {
		values, _ := url.ParseQuery(cookie.Value)
		if f := (flow{values.Get("secret"), values.Get("workspace"), values.Get("next")}); f.secret != "" && f.state() == state {
			s.setCookie(c, f, -1)
			return f, nil
		}
	}
	return flow{}, edge.Refuse(hub.ErrUnauthorized,
		"this log-in's state is wrong: it was begun in another browser, at another address than %s, or over 15 minutes ago", s.PublicURL)
}
