// Package listen serves gates over Streamable HTTP. Each session has a gate, a
// connection to the hub under its client's token, and a server of its own.
package listen

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/mcp"
	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

// Path is where the handler serves.
const Path = "/mcp"

const (
	// maxBody is the most that a hub would take for one call.
	maxBody = wire.MaxFrame
	// ioTimeout bounds the reading of one body and the writing of one message.
	ioTimeout = 30 * time.Second
	// firstSessionless is the first protocol version that has no initialize.
	firstSessionless   = "2026-07-28"
	codeHeaderMismatch = -32020
)

// Config sets up a Handler. Every field but Origins is required.
type Config struct {
	// Gate is each session's, less its Hub.
	Gate mcp.Config
	// Hub is each session's, less its Token. It must have a URL.
	Hub agentsdk.Config
	// Connect starts a session's server.
	Connect func() (mcp.Server, error)
	// Origins are those of the web pages that may be clients.
	Origins []string
	// MaxSessions bounds all sessions, and MaxPerToken those of one token.
	MaxSessions, MaxPerToken int
	// Idle is how long a session lives without a request.
	Idle time.Duration
}

// Handler serves Path.
type Handler struct {
	config   Config
	sessions sessions
	budgets  budgets
}

// New returns a Handler whose sessions end with ctx.
func New(ctx context.Context, config Config) *Handler {
	h := &Handler{config: config, sessions: sessions{Config: config, life: ctx, all: map[string]*session{}}}
	go h.sessions.sweep()
	return h
}

// Wait returns when ctx has ended, and every session has withdrawn its requests and stopped its server.
func (h *Handler) Wait() { h.sessions.wait() }

// refusal is an answer that comes from no gate.
type refusal struct {
	status int
	body   []byte
}

func (r *refusal) Error() string { return string(r.body) }

func refuse(status int, format string, args ...any) error {
	return &refusal{status, rpc.Failure(nil, rpc.CodeInvalidRequest, "Signoff: "+fmt.Sprintf(format, args...))}
}

// One answer for a session that has ended and for another token's, so that it tells nothing.
var errNoSession = refuse(http.StatusNotFound, "this token has no such session; send initialize to start one")

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if r.ContentLength != 0 {
		_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(ioTimeout))
	}
	no, ok := errors.AsType[*refusal](h.serve(w, r))
	if !ok {
		return
	}
	switch no.status {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", `Bearer realm="signoff"`)
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "5")
	}
	writeJSON(w, no.status, no.body)
}

// serve returns a *refusal, or nil if it has answered.
func (h *Handler) serve(w http.ResponseWriter, r *http.Request) error {
	if r.URL.Path != Path {
		return refuse(http.StatusNotFound, "MCP is served at %s", Path)
	}
	if err := h.checkOrigin(w, r); err != nil {
		return err
	}
	if !slices.Contains([]string{http.MethodPost, http.MethodGet, http.MethodDelete}, r.Method) {
		w.Header().Set("Allow", "GET, POST, DELETE")
		if r.Method != http.MethodOptions {
			return refuse(http.StatusMethodNotAllowed, "use POST, GET or DELETE")
		}
		w.WriteHeader(http.StatusNoContent)
		return nil
	}
	who, err := callerOf(r)
	if err != nil {
		return err
	}
	id := r.Header.Get(rpc.SessionHeader)
	s := h.sessions.find(id, who)
	doubt := h.sessions.verify(r.Context(), who)
	switch {
	case doubt != nil && (s == nil || !errors.Is(doubt, errOutage) || r.Method == http.MethodGet):
		return doubt
	case id != "" && s == nil:
		return errNoSession
	}
	release, err := h.budgets.take(who, r.ContentLength)
	if err != nil {
		return err
	}
	defer release()
	switch {
	case r.Method == http.MethodPost:
		return h.post(w, r, who, s, doubt)
	case s == nil:
		w.Header().Set("Allow", "POST")
		return refuse(http.StatusMethodNotAllowed, "%s needs the header %s", r.Method, rpc.SessionHeader)
	case r.Method == http.MethodGet:
		s.listen(w, r)
		return nil
	}
	s.end()
	<-s.done
	w.WriteHeader(http.StatusNoContent)
	return nil
}

// checkOrigin trusts no page unasked. Not even one of this host: a hostile name can be made to lead here.
func (h *Handler) checkOrigin(w http.ResponseWriter, r *http.Request) error {
	origins := r.Header.Values("Origin")
	if len(origins) == 0 {
		return nil
	}
	if len(origins) > 1 || !slices.Contains(h.config.Origins, strings.ToLower(origins[0])) {
		return refuse(http.StatusForbidden, "pages of this origin may not use the gate; its operator can name it in --allow-origin")
	}
	w.Header().Set("Access-Control-Allow-Origin", origins[0])
	w.Header().Set("Access-Control-Allow-Methods", "GET, POST, DELETE")
	w.Header().Set("Access-Control-Allow-Headers", "Authorization, *")
	w.Header().Set("Access-Control-Expose-Headers", rpc.SessionHeader)
	return nil
}

// post takes one message, for s or, if that is nil, for a session that the message leads to. outage is set if the token could not be checked.
func (h *Handler) post(w http.ResponseWriter, r *http.Request, who caller, s *session, outage error) error {
	line, err := readMessage(w, r)
	if err != nil {
		return err
	}
	m := rpc.Decode(line)
	method := m.Text("method")
	if named := r.Header.Get("Mcp-Method"); named != "" && named != method {
		return &refusal{http.StatusBadRequest, rpc.Failure(m["id"], codeHeaderMismatch, "Signoff: the header Mcp-Method is not the message's method")}
	}
	// A call goes to the hub anyway, and a client must be able to cancel one.
	if outage != nil && m.Has("method") && method != rpc.Call && method != rpc.Cancelled {
		return outage
	}
	switch {
	case s != nil && method == rpc.Initialize:
		return refuse(http.StatusBadRequest, "this session has begun already; send initialize without %s", rpc.SessionHeader)
	case s != nil:
	case m.IsRequest() && (method == rpc.Initialize || m.Version() != ""):
		if s, err = h.sessions.start(who, method != rpc.Initialize); err != nil {
			return err
		}
	case !m.IsRequest() && r.Header.Get(rpc.VersionHeader) >= firstSessionless:
		// Without a session its ids mean nothing. Such a client cancels by hanging up.
		w.WriteHeader(http.StatusAccepted)
		return nil
	default:
		return refuse(http.StatusBadRequest, "send initialize first, and then the header %s with each message", rpc.SessionHeader)
	}
	if m.IsRequest() {
		return s.ask(w, r, m, line)
	}
	s.tell(r.Context(), m, line)
	w.WriteHeader(http.StatusAccepted)
	return nil
}

// readMessage returns the body as one line that a gate will take.
func readMessage(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
		return nil, refuse(http.StatusUnsupportedMediaType, "the Content-Type must be application/json")
	}
	if accept := strings.Join(r.Header.Values("Accept"), ","); accept != "" && !strings.Contains(accept, "text/event-stream") && !strings.Contains(accept, "/*") {
		return nil, refuse(http.StatusNotAcceptable, "Accept must have application/json and text/event-stream")
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody))
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, errTooLarge
	} else if err != nil {
		return nil, refuse(http.StatusBadRequest, "the body could not be read: %v", err)
	}
	_ = http.NewResponseController(w).SetReadDeadline(time.Time{})
	if body = rpc.WithoutMark(body); json.Valid(body) {
		// Spacing, which a stdio server would take for the end of the message.
		body = bytes.ReplaceAll(bytes.ReplaceAll(body, []byte("\r\n"), []byte(" ")), []byte("\n"), []byte(" "))
	}
	line := append(bytes.Trim(body, " \t\r"), '\n')
	if reply := mcp.Check(line); reply != nil {
		return nil, &refusal{http.StatusBadRequest, reply}
	}
	return line, nil
}

var errTooLarge = refuse(http.StatusRequestEntityTooLarge, "the body is over %d MiB", maxBody>>20)

func writeJSON(w http.ResponseWriter, status int, body []byte) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(ioTimeout))
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(body)
}
