// Package edge holds what every route shares: authentication, bounded bodies,
// the error table, event streams, and how a request is shown.
package edge

import (
	"context"
	"log/slog"
	"net/http"
	"strconv"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
)

// Edge is shared by all routes of one hub.
type Edge struct {
	Hub *hub.Hub
	Log *slog.Logger
	// PublicURL starts every link. It has no final slash.
	PublicURL string
	// Issuer is the identity provider's URL, or empty without single sign-on.
	Issuer string
	// Serving ends when the hub starts to shut down, and with it all that would wait.
	Serving context.Context
	// MaxConnections bounds what Connect counts.
	MaxConnections int

	connections connections
	failures    failures
	large       largeReads
}

const (
	writeTimeout = 30 * time.Second
	maxWait      = 5 * time.Minute
)

// Reply sends v as JSON.
func Reply(c *gin.Context, status int, v any) {
	body, err := wire.Marshal(v)
	if err != nil {
		panic(err)
	}
	header := c.Writer.Header()
	header["Content-Type"], header["Cache-Control"], header["X-Content-Type-Options"] = jsonType, noStore, noSniff
	header["Content-Length"] = []string{strconv.Itoa(len(body) + 1)}
	c.Writer.WriteHeader(status)
	_, _ = c.Writer.Write(append(body, '\n'))
}

var jsonType, noStore, noSniff = []string{"application/json"}, []string{"no-store"}, []string{"nosniff"}

// ExtendWrite gives a reply that has waited, or that comes in parts, a fresh deadline.
func ExtendWrite(c *gin.Context) {
	_ = http.NewResponseController(c.Writer).SetWriteDeadline(time.Now().Add(writeTimeout))
}

// Request returns the request that the path names. With ?wait= it waits that long for it to be settled.
func (e *Edge) Request(c *gin.Context) (*approval.Request, error) {
	text := c.Query("wait")
	if text == "" || text == "0" || text == "0s" {
		return e.Hub.Request(Who(c), c.Param("id"))
	}
	wait, err := wire.ParseDuration(text)
	if err != nil {
		return nil, Invalid("wait: %v", err)
	}
	if err := e.Connect(Who(c)); err != nil {
		return nil, err
	}
	defer e.Disconnect(Who(c))
	ctx, cancel := context.WithTimeout(c.Request.Context(), min(wait, maxWait))
	defer cancel()
	defer context.AfterFunc(e.Serving, cancel)()
	// A write deadline that has passed cannot be extended.
	_ = http.NewResponseController(c.Writer).SetWriteDeadline(time.Now().Add(maxWait + writeTimeout))
	return e.Hub.Wait(ctx, Who(c), c.Param("id"))
}
