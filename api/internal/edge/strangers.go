package edge

import (
	"io"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/hub"
)

const (
	smallBody = 4 << 10

	enrolAttempts allowance = 20
)

// WithSmallBody is WithBody for a route that anyone can reach.
func WithSmallBody[T any](handler func(*gin.Context, *T) error) Handler {
	return func(c *gin.Context) error {
		text, err := io.ReadAll(io.LimitReader(c.Request.Body, smallBody+1))
		if err != nil {
			return Invalid("the body could not be read: %v", err)
		} else if len(text) > smallBody {
			return Refuse(hub.ErrTooLarge, "the body is over the limit of %d bytes", smallBody)
		}
		var body T
		if err := Decode("the body", text, &body); err != nil {
			return err
		}
		return handler(c, &body)
	}
}

// CountEnrolment refuses an address that has tried too often. Refused tries count too, as each tells whether a name is in use.
func (e *Edge) CountEnrolment(c *gin.Context) error {
	if !e.failures.record(c, enrolAttempts) {
		return Refuse(errRateLimited, "too many enrolments from this address; wait a minute")
	}
	return nil
}
