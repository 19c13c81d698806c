package edge

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
)

// ErrUnknownType is the kind of refusal for a frame that agents do not send.
var ErrUnknownType = errors.New("unknown frame type")

var errRateLimited = errors.New("too many failed log-ins from this address; wait a minute, and check the token")

var errorTable = []struct {
	err    error
	status int
	code   string
}{
	{hub.ErrInvalid, http.StatusBadRequest, wire.CodeInvalid},
	{ErrUnknownType, http.StatusBadRequest, wire.CodeUnknownType},
	{hub.ErrUnauthorized, http.StatusUnauthorized, wire.CodeUnauthorized},
	{hub.ErrForbidden, http.StatusForbidden, wire.CodeForbidden},
	{approval.ErrOwnRequest, http.StatusForbidden, wire.CodeForbidden},
	{hub.ErrNotFound, http.StatusNotFound, wire.CodeNotFound},
	{hub.ErrConflict, http.StatusConflict, wire.CodeConflict},
	{approval.ErrNotClaimed, http.StatusConflict, wire.CodeConflict},
	{approval.ErrNotApproved, http.StatusConflict, wire.CodeConflict},
	{approval.ErrUsed, http.StatusConflict, wire.CodeConflict},
	{approval.ErrDigestChanged, http.StatusConflict, wire.CodeDigestChanged},
	{approval.ErrNotEditable, http.StatusConflict, wire.CodeNotEditable},
	{hub.ErrTooLarge, http.StatusRequestEntityTooLarge, wire.CodeTooLarge},
	{errRateLimited, http.StatusTooManyRequests, wire.CodeRateLimited},
	{hub.ErrFull, http.StatusServiceUnavailable, wire.CodeFull},
	{hub.ErrUnavailable, http.StatusServiceUnavailable, wire.CodeUnavailable},
	{context.Canceled, http.StatusServiceUnavailable, wire.CodeUnavailable},
}

// Describe returns the status and body that stand for err.
func (e *Edge) Describe(err error) (int, wire.Error) {
	body := wire.Error{Message: err.Error()}
	if settled, ok := errors.AsType[*approval.SettledError](err); ok {
		body.Code, body.Status = wire.CodeSettled, string(settled.Status)
		return http.StatusConflict, body
	}
	if blocked, ok := errors.AsType[*hub.BlockedError](err); ok {
		body.Code, body.Status, body.Reason = wire.CodeBlocked, wire.StatusBlocked, blocked.Verdict.Message
		return http.StatusForbidden, body
	}
	for _, row := range errorTable {
		if errors.Is(err, row.err) {
			body.Code = row.code
			return row.status, body
		}
	}
	e.Log.Error("a request failed", "error", err)
	return http.StatusInternalServerError, wire.Error{Message: "the hub failed; its log has the cause", Code: wire.CodeInternal}
}

// Fail replies with err. The native API's errors also have a code.
func (e *Edge) Fail(c *gin.Context, err error) {
	status, body := e.Describe(err)
	switch status {
	case http.StatusUnauthorized:
		c.Header("WWW-Authenticate", "Bearer")
	case http.StatusTooManyRequests:
		c.Header("Retry-After", "60")
	}
	if path := c.Request.URL.Path; strings.HasPrefix(path, "/v1/") || strings.HasPrefix(path, "/api/v1/") {
		body = wire.Error{Message: body.Message}
	}
	Reply(c, status, body)
	c.Abort()
}

type refusal struct {
	error
	message string
}

func (r refusal) Error() string { return r.message }
func (r refusal) Unwrap() error { return r.error }

// Refuse returns an error of one of the hub's kinds, in words of the caller's own.
func Refuse(kind error, format string, args ...any) error {
	return refusal{kind, fmt.Sprintf(format, args...)}
}

// Invalid refuses a malformed message.
func Invalid(format string, args ...any) error { return Refuse(hub.ErrInvalid, format, args...) }
