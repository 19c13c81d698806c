// Package api serves a hub over HTTP: the native API with its agent socket,
// Rampart's /v1, Harbormaster's /api/v1, and the page.
package api

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"runtime/debug"
	"strings"
	"sync"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/chat"
	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/internal/harbormaster"
	"github.com/signoff/signoff/api/internal/native"
	"github.com/signoff/signoff/api/internal/notify"
	"github.com/signoff/signoff/api/internal/rampart"
	"github.com/signoff/signoff/api/internal/signon"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/web"
)

// Config says how a hub is served.
type Config struct {
	// PublicURL is where people reach the hub. Every link starts with it.
	// If it has a path, the routes are served under that path too.
	PublicURL string
	// Version is what /healthz reports.
	Version string
	// WebhookSecret, "whsec_…", signs webhooks. Empty leaves them unsigned. Spaces separate
	// several, which all sign, and "URL=whsec_…" gives one destination a key of its own.
	WebhookSecret string
	// OIDC turns on single sign-on. Nil leaves it off.
	OIDC *OIDC
	// Slack and Telegram let people decide in chat.
	Slack, Telegram ChatConfig
	// MaxUnsentBytes bounds the frames that wait for one agent to read them. Zero means 4 MiB.
	MaxUnsentBytes int
	// MaxConnectionsPerToken bounds the sockets, event streams and long polls of one name. Zero means 20,000.
	MaxConnectionsPerToken int
	// TrustedProxies are the addresses or CIDR ranges whose X-Forwarded-For is believed. Empty means none.
	TrustedProxies []string
	// Logger is slog's default when nil.
	Logger *slog.Logger
}

// API is the http.Handler of one hub.
type API struct {
	router    *gin.Engine
	handler   http.Handler
	edge      *edge.Edge
	native    *native.API
	version   string
	stop      context.CancelFunc
	notifying sync.WaitGroup
}

// New builds the routes and starts sending notifications. Call Shutdown before closing h.
func New(h *hub.Hub, config Config) (*API, error) {
	gin.SetMode(gin.ReleaseMode)
	router := gin.New()
	router.RedirectTrailingSlash, router.HandleMethodNotAllowed = false, true
	router.UseRawPath, router.UnescapePathValues = true, false
	if err := router.SetTrustedProxies(config.TrustedProxies); err != nil {
		return nil, fmt.Errorf("a trusted proxy must be an IP address or a CIDR range: %w", err)
	}
	keys, err := notify.ParseKeys(config.WebhookSecret)
	if err != nil {
		return nil, err
	}
	services, err := chatServices(config)
	if err != nil {
		return nil, err
	}
	serving, stop := context.WithCancel(context.Background())
	e := &edge.Edge{
		Hub: h, Log: cmp.Or(config.Logger, slog.Default()), Serving: serving,
		PublicURL: strings.TrimRight(config.PublicURL, "/"), MaxConnections: cmp.Or(config.MaxConnectionsPerToken, 20_000),
	}
	a := &API{router: router, edge: e, version: config.Version, stop: stop}
	metrics := newMetrics(a)
	router.Use(a.observe(metrics), unescapeParams)

	a.native = native.Mount(router, e, cmp.Or(config.MaxUnsentBytes, 4<<20))
	rampart.Mount(router, e)
	harbormaster.Mount(router, e)
	if err := signon.Mount(router, e, signon.Config(*cmp.Or(config.OIDC, &OIDC{}))); err != nil {
		stop()
		return nil, err
	}
	var bots []*chat.Bot
	for _, service := range services {
		bot := chat.New(h, e.Log, e.PublicURL, service)
		bots = append(bots, bot)
		a.notifying.Go(func() { bot.Run(serving) })
	}
	chat.Mount(router, e, bots)
	reading := []string{http.MethodGet, http.MethodHead}
	router.Match(reading, "/healthz", a.healthz)
	router.Match(reading, "/readyz", e.Open(a.readyz))
	router.GET("/metrics", e.Open(metrics.serve))
	router.GET("/openapi.json", e.Open(describe(e.PublicPath())))
	for _, path := range []string{"/", "/assets/*file"} {
		router.Match(reading, path, gin.WrapH(web.Handler()))
	}
	router.NoRoute(e.Open(noRoute))
	router.NoMethod(func(c *gin.Context) {
		edge.Reply(c, http.StatusMethodNotAllowed, wire.Error{Message: "this route takes " + c.Writer.Header().Get("Allow"), Code: wire.CodeInvalid})
	})

	metrics.startAtZero(router.Routes())
	a.handler = underPublicPath(router, e.PublicURL, e.Log)

	notifier := &notify.Notifier{Hub: h, Log: e.Log, PublicURL: e.PublicURL, Keys: keys}
	a.notifying.Go(func() { notifier.Run(serving) })
	return a, nil
}

// ServeHTTP serves every route.
func (a *API) ServeHTTP(w http.ResponseWriter, r *http.Request) { a.handler.ServeHTTP(w, r) }

// LoginURL returns a one-time link that logs a browser in as who.
func (a *API) LoginURL(who hub.Identity) (string, error) {
	link, err := a.native.LoginLink(who)
	return link.URL, err
}

// Shutdown ends what http.Server.Shutdown would wait for or miss: it fails
// /readyz, ends streams and long polls, and tells agents to connect again.
func (a *API) Shutdown(ctx context.Context) {
	a.stop()
	a.native.CloseSockets(ctx)
	a.notifying.Wait()
}

// unescapeParams lets a name in a path hold an escaped slash. Gin's own unescaping would turn a plus into a space.
func unescapeParams(c *gin.Context) {
	for i := 0; i < len(c.Params) && c.Request.URL.RawPath != ""; i++ {
		c.Params[i].Value, _ = url.PathUnescape(c.Params[i].Value) // net/http has refused a bad escape.
	}
}

// observe measures and logs each request by its route, never by its URL, which may hold a signature.
func (a *API) observe(m *metrics) gin.HandlerFunc {
	return func(c *gin.Context) {
		start := time.Now()
		defer func() {
			if fault := recover(); fault != nil {
				if err, ok := fault.(error); ok && errors.Is(err, http.ErrAbortHandler) {
					panic(fault)
				}
				a.edge.Fail(c, fmt.Errorf("panic in %s: %v\n%s", c.FullPath(), fault, debug.Stack()))
			}
			took := time.Since(start)
			m.observe(c, took)
			if a.edge.Log.Enabled(c.Request.Context(), slog.LevelDebug) {
				a.edge.Log.Debug("request", "method", c.Request.Method, "route", c.FullPath(), "status", c.Writer.Status(), "took", took)
			}
		}()
		c.Next()
	}
}

func (a *API) healthz(c *gin.Context) {
	edge.Reply(c, http.StatusOK, struct {
		Status  string          `json:"status"`
		Mode    hub.Enforcement `json:"mode"`
		Uptime  int64           `json:"uptime_seconds"`
		Version string          `json:"version"`
	}{"ok", a.edge.Hub.Enforcement(), int64(a.edge.Hub.Uptime().Seconds()), a.version})
}

func (a *API) readyz(c *gin.Context) error {
	if a.edge.Serving.Err() != nil {
		return edge.Refuse(hub.ErrUnavailable, "this hub is shutting down")
	}
	if err := a.edge.Hub.Ready(); err != nil {
		return err
	}
	edge.Reply(c, http.StatusOK, map[string]string{"status": "ok"})
	return nil
}
