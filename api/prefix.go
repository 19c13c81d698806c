package api

import (
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/hub"
)

// underPublicPath serves the routes under the public URL's path as well as at the root,
// so a proxy may pass that path on or take it off.
func underPublicPath(router *gin.Engine, publicURL string, log *slog.Logger) http.Handler {
	public, err := url.Parse(publicURL)
	if err != nil || public.Path == "" {
		return router
	}
	prefix := public.Path + "/"
	// A path such as /api starts routes of our own, so only the proxy can know when to take it off.
	if slices.ContainsFunc(router.Routes(), func(r gin.RouteInfo) bool { return strings.HasPrefix(r.Path+"/", prefix) }) {
		log.Warn("the path of --public-url also starts routes of the hub's own, so the proxy must take it off", "path", public.Path)
		return router
	}
	stripped := http.StripPrefix(public.Path, router)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.URL.Path == public.Path:
			// The page's links are relative, so it needs the slash.
			http.Redirect(w, r, public.EscapedPath()+"/", http.StatusFound)
		case strings.HasPrefix(r.URL.Path, prefix):
			stripped.ServeHTTP(w, r)
		default:
			router.ServeHTTP(w, r)
		}
	})
}

// noRoute tells an unknown route from a known one under a path that the hub was not told of.
func noRoute(c *gin.Context) error {
	path := c.Request.URL.Path
	if strings.HasPrefix(path, "/api/api/") {
		return edge.Refuse(hub.ErrNotFound, "there is no route %.200q; check SIGNOFF_URL, which must not end in /api", path)
	}
	for _, start := range []string{"/api/", "/v1/", "/readyz", "/healthz"} {
		if prefix, _, found := strings.Cut(path, start); found && prefix == "" {
			break
		} else if found {
			return edge.Refuse(hub.ErrNotFound, "there is no route %.200q; check SIGNOFF_URL, or if a proxy serves the hub under %.200q, end its --public-url with that", path, prefix)
		}
	}
	return edge.Refuse(hub.ErrNotFound, "there is no route %.200q; /openapi.json lists them", path)
}
