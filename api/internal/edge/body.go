package edge

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"reflect"
	"slices"
	"sync"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
)

// A message over smallMessage takes one of its sender's few turns, so that one
// name cannot fill the hub's memory however many connections it opens.
const (
	smallMessage = 32 << 10
	largeTurns   = 2
)

type largeReads struct {
	mu    sync.Mutex
	turns map[[2]string]chan struct{} // by workspace and name, which only owners can add to
}

func (l *largeReads) of(who hub.Identity) chan struct{} {
	l.mu.Lock()
	defer l.mu.Unlock()
	key := [2]string{who.Workspace, who.Name}
	if who.Role == "" {
		key[0] = "" // A signed link chooses its own workspace.
	}
	if l.turns == nil {
		l.turns = make(map[[2]string]chan struct{})
	}
	if l.turns[key] == nil {
		l.turns[key] = make(chan struct{}, largeTurns)
	}
	return l.turns[key]
}

// ReadMessage reads a body or a frame to its end. Call done when the message has been dealt with, also after an error.
func (e *Edge) ReadMessage(who hub.Identity, r io.Reader) (message []byte, done func(), err error) {
	message, err = io.ReadAll(io.LimitReader(r, smallMessage))
	if err != nil || len(message) < smallMessage {
		return message, func() {}, err
	}
	turns := e.large.of(who)
	turns <- struct{}{}
	message, err = io.ReadAll(io.MultiReader(bytes.NewReader(message), io.LimitReader(r, wire.MaxFrame+1-smallMessage)))
	if err == nil && len(message) > wire.MaxFrame {
		err = errBodyTooLarge
	}
	return message, func() { <-turns }, err
}

var errBodyTooLarge = Refuse(hub.ErrTooLarge, "the body is over the limit of %d bytes", wire.MaxFrame)

// WithBody makes a handler that takes a JSON body, whatever Content-Type says. No body counts as {}.
func WithBody[T any](e *Edge, handler func(*gin.Context, *T) error) Handler {
	return WithDecision(e, nil, handler)
}

// WithDecision is WithBody for a route that can approve. If approves says that a body does, neither its extra
// keys nor the query may say no or set a limit. If it refuses one request, no extra key makes that fail.
func WithDecision[T any](e *Edge, approves func(*T) bool, handler func(*gin.Context, *T) error) Handler {
	return func(c *gin.Context) error {
		if c.Request.ContentLength > wire.MaxFrame {
			return errBodyTooLarge
		}
		text, done, err := e.ReadMessage(Who(c), c.Request.Body)
		defer done()
		if err != nil && !errors.Is(err, errBodyTooLarge) {
			err = Invalid("the body could not be read: %v", err)
		}
		var body T
		var extras []extra
		if err == nil && len(bytes.TrimSpace(TrimBOM(text))) > 0 {
			extras, err = decode("the body", text, &body)
		}
		switch {
		case approves == nil:
		case approves(&body):
			err = cmp.Or(err, checkYes(extras), CheckNoLimits(c))
		case extras != nil && slices.ContainsFunc(fieldsOf(reflect.TypeFor[T]()), func(f field) bool { return f.name == "digest" }):
			err = nil
		}
		if err != nil {
			return err
		}
		return handler(c, &body)
	}
}
