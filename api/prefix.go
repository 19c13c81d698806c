package api

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/gin-gonic/gin"
)

// underPublicPath serves the routes under the public URL's path as well as at the root,
// so a proxy may pass that path on or take it off.
func underPublicPath(router *gin.Engine, publicURL string) http.Handler {
	public, err := url.Parse(publicURL)
	if err != nil || public.Path == "" {
		return router
	}
	prefix := public.Path + "/"
	// A path such as /api starts routes of our own, so only the proxy can know when to take it off.
	if slices.ContainsFunc(router.Routes(), func(r gin.RouteInfo) bool { return strings.HasPrefix(r.Path+"/", prefix) }) {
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
