package edge

import (
	"bytes"
	"errors"
	"io"
	"math"
	"reflect"
	"strings"
	"sync"

	"github.com/gin-gonic/gin"
	"github.com/go-json-experiment/json"
	jsonv1 "github.com/go-json-experiment/json/v1"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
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
		if err == nil && len(bytes.TrimSpace(text)) > 0 {
			err = Decode("the body", text, &body)
		}
		if err != nil {
			return err
		}
		return handler(c, &body)
	}
}

var anyCase = json.JoinOptions(json.MatchCaseInsensitiveNames(true), jsonv1.MatchCaseSensitiveDelimiter(true))

// Decode reads a JSON object that every parser would read alike. what names it in errors.
func Decode(what string, text []byte, v any) error {
	// The hub bounds the depth of arguments, and says so by name.
	if err := approval.CheckObject(text, math.MaxInt); err != nil {
		return Invalid("%s %v", what, err)
	}
	// "Args" must not be passed over as unknown, or the original would be approved in place of the edit.
	err := json.Unmarshal(text, v, anyCase)
	if wrong, ok := errors.AsType[*json.SemanticError](err); ok && wrong.GoType != nil {
		return Invalid("in %s, %s must be %s", what, strings.ReplaceAll(strings.TrimPrefix(string(wrong.JSONPointer), "/"), "/", "."), describeType(wrong.GoType))
	}
	if err != nil {
		return Invalid("%s is not valid: %v", what, err)
	}
	return nil
}

func describeType(t reflect.Type) string {
	switch t.Kind() {
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Int, reflect.Int64:
		return "a whole number"
	case reflect.Slice:
		return "an array"
	}
	return "an object"
}
