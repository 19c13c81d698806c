package listen

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

const (
	subscriptionID = rpc.MetaPrefix + "subscriptionId"
	// A reply that comes within firstBeat is plain JSON. Later, comments keep proxies from closing the stream.
	firstBeat, beatEvery = 2 * time.Second, 15 * time.Second

	codeMissingCapability  = -32021
	codeUnsupportedVersion = -32022
)

type event struct {
	message rpc.Object
	line    []byte
}

// stream is the body of one HTTP response. It cannot be resumed.
type stream struct {
	life   context.Context
	close  context.CancelFunc
	events chan event

	// The rest is of the request that it answers, if any.
	method       string
	token        string          // the IDKey of its progressToken, as the gate knows it
	id, ownToken json.RawMessage // as the client wrote them
	aliased      bool
}

func newStream(ctx context.Context, request rpc.Object) *stream {
	st := &stream{events: make(chan event), method: request.Text("method"), id: request["id"], ownToken: request.Object("params", "_meta")["progressToken"]}
	st.token = rpc.IDKey(st.ownToken)
	st.life, st.close = context.WithCancel(ctx)
	return st
}

func (st *stream) isOpen() bool { return st.life.Err() == nil }

// alias gives the request n as its id and progressToken, since clients that share a session choose the same ones.
func (st *stream) alias(request rpc.Object, n int) (line []byte) {
	st.aliased = true
	request.Set(n, "id")
	if st.token != "" {
		request.Set(n, "params", "_meta", "progressToken")
		st.token = rpc.IDKey(request["id"])
	}
	return request.Line()
}

// restore returns the line of e with the client's own names.
func (st *stream) restore(e event) []byte {
	m := e.message
	if !st.aliased {
		return e.line
	}
	if !m.Has("method") {
		m["id"] = st.id
	} else if m.Text("method") == rpc.Progress {
		m.Set(st.ownToken, "params", "progressToken")
	}
	for _, member := range []string{"params", "result"} {
		if st.method == rpc.Subscribe && m.Object(member, "_meta").Has(subscriptionID) {
			m.Set(st.id, member, "_meta", subscriptionID)
		}
	}
	return m.Line()
}

// deliver reports whether the stream took the event before it or its session ended.
func (st *stream) deliver(session context.Context, e event) bool {
	select {
	case st.events <- e:
		return true
	case <-st.life.Done():
	case <-session.Done():
	}
	return false
}

// serve writes the backlog and then events, up to the reply, which it returns. It returns nil if the stream ends before that.
func (st *stream) serve(session context.Context, w http.ResponseWriter, backlog []byte) (reply rpc.Object) {
	out := eventWriter{w: w, broken: st.close}
	for line := range bytes.Lines(backlog) {
		out.message(line)
	}
	if st.id == nil {
		out.beat()
	}
	for beat := time.NewTimer(firstBeat); ; {
		var e event
		select {
		case <-beat.C:
			out.beat()
			beat.Reset(beatEvery)
			continue
		case <-st.life.Done():
			out.beat() // a request is answered with JSON or with a stream, even an empty one
			return nil
		case <-session.Done():
			if st.id == nil {
				return nil
			}
			e.line = rpc.Failure(st.id, rpc.CodeInternal, unanswered(session))
			e.message = rpc.Decode(e.line)
		case e = <-st.events:
		}
		line, isReply := st.restore(e), !e.message.Has("method")
		if isReply && !out.started {
			writeJSON(w, st.statusOf(e.message), line)
		} else {
			out.message(line)
		}
		if isReply {
			return e.message
		}
	}
}

// serverEndedError is the cause of a session's end that came from its server.
type serverEndedError struct{ error }

func unanswered(session context.Context) string {
	words := "Signoff: the session ended before this request was answered"
	if cause, ok := errors.AsType[serverEndedError](context.Cause(session)); ok {
		words += ": " + cause.Error()
	}
	return words
}

// statusOf follows the protocol versions without sessions, whose clients tell some errors by the status.
func (st *stream) statusOf(reply rpc.Object) int {
	if st.aliased {
		switch reply.Object("error").Number("code") {
		case rpc.CodeNoMethod:
			return http.StatusNotFound
		case rpc.CodeInvalidParams, codeHeaderMismatch, codeMissingCapability, codeUnsupportedVersion:
			return http.StatusBadRequest
		}
	}
	return http.StatusOK
}

// eventWriter writes server-sent events, and gives up on a client that does not read them.
type eventWriter struct {
	w       http.ResponseWriter
	broken  func()
	started bool
}

func (out *eventWriter) message(line []byte) { out.write("event: message\ndata: %s\n", line) }
func (out *eventWriter) beat()               { out.write(":\n\n") }

func (out *eventWriter) write(format string, args ...any) {
	if !out.started {
		out.started = true
		out.w.Header().Set("Content-Type", "text/event-stream")
		out.w.Header().Set("X-Accel-Buffering", "no")
	}
	control := http.NewResponseController(out.w)
	_ = control.SetWriteDeadline(time.Now().Add(ioTimeout))
	if _, err := fmt.Fprintf(out.w, format, args...); err != nil || control.Flush() != nil {
		out.broken()
	}
}
