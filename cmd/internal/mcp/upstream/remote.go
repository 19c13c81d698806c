package upstream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/http/httptrace"
	"strings"
	"sync"
	"time"

	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

const (
	// patience bounds how long one message keeps the next from being sent.
	patience = 30 * time.Second
	// maxResumptions bounds the attempts in a row to pick up a broken stream.
	maxResumptions = 5

	credentialSources = "SIGNOFF_MCP_TOKEN, --url-token-file or --header-env"
)

var errSessionGone = errors.New("the MCP server has ended the session; connect again")

// Remote is one session with an Endpoint, in lines. It never sends a message twice, since a call might run twice.
type Remote struct {
	io.Reader
	*Endpoint
	toGate   *io.PipeWriter
	life     context.Context
	end      context.CancelFunc
	stop     sync.Once
	mirror   mirror
	listener sync.Once

	mu               sync.Mutex
	session, version string
	open             map[string]*exchange // by IDKey
	closing, gone    bool
}

// exchange is a request whose reply has not come.
type exchange struct {
	method      string
	sessionless bool
	abort       context.CancelFunc
}

// Connect makes no request yet: the session starts with the client's initialize.
func (e *Endpoint) Connect() *Remote {
	r := &Remote{Endpoint: e, open: map[string]*exchange{}}
	r.Reader, r.toGate = io.Pipe()
	r.life, r.end = context.WithCancel(context.Background())
	return r
}

// Write sends one message. It returns once the next cannot overtake it.
func (r *Remote) Write(line []byte) (int, error) {
	if m := rpc.Decode(line); m.IsRequest() {
		r.request(m, rpc.OneLine(line))
	} else {
		r.notify(m, line)
	}
	return len(line), r.life.Err()
}

func (r *Remote) request(m rpc.Object, line []byte) {
	ctx, abort := context.WithCancel(r.life)
	id, x := rpc.IDKey(m["id"]), &exchange{m.Text("method"), m.Version() != "", abort}
	r.mu.Lock()
	r.open[id] = x
	r.mu.Unlock()

	sent, markSent := context.WithTimeout(ctx, patience)
	defer markSent()
	if x.method != rpc.Initialize { // whose reply the next message needs
		ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{WroteRequest: func(httptrace.WroteRequestInfo) { markSent() }})
	}
	go func() {
		err := r.exchange(ctx, m, line)
		if err != nil && ctx.Err() == nil {
			r.Log.Warn("a request to the MCP server failed", "method", x.method, "error", r.Secrets.Hide(err.Error()))
			r.emit(rpc.Failure(m["id"], rpc.CodeInternal, "Signoff: "+err.Error()))
		}
		abort()
		r.mu.Lock()
		if r.open[id] == x {
			delete(r.open, id)
		}
		r.mu.Unlock()
		r.stopIfOver()
	}()
	<-sent.Done()
}

// notify sends a notification, or a reply to one of the server's requests.
func (r *Remote) notify(m rpc.Object, line []byte) {
	if m.Text("method") == rpc.Cancelled {
		r.mu.Lock()
		x := r.open[rpc.IDKey(m.Object("params")["requestId"])]
		r.mu.Unlock()
		if x != nil {
			defer x.abort()
			if x.sessionless {
				return // hanging up is how such a request is cancelled
			}
		}
	}
	ctx, cancel := context.WithTimeout(r.life, patience)
	defer cancel()
	reply, err := r.post(ctx, m, line)
	if err == nil {
		defer reply.Body.Close()
		err = r.refusalIn(reply)
	}
	if err != nil && r.life.Err() == nil {
		r.Log.Warn("a message to the MCP server failed", "method", m.Text("method"), "error", r.Secrets.Hide(err.Error()))
		r.stopIfOver()
	} else if m.Text("method") == "notifications/initialized" {
		r.listener.Do(r.startListening)
	}
}

func (r *Remote) header() http.Header {
	r.mu.Lock()
	defer r.mu.Unlock()
	header := http.Header{"Accept": {"application/json, text/event-stream"}}
	if r.session != "" {
		header.Set(rpc.SessionHeader, r.session)
	}
	if r.version != "" {
		header.Set(rpc.VersionHeader, r.version)
	}
	return header
}

func (r *Remote) post(ctx context.Context, m rpc.Object, line []byte) (*http.Response, error) {
	header := r.header()
	header.Set("Content-Type", "application/json")
	if version := m.Version(); version != "" {
		header.Set(rpc.VersionHeader, headerValue(version))
		r.mirror.add(header, m)
	}
	return r.do(ctx, http.MethodPost, header, line)
}

// refusalIn words a status that is not a success. It quotes no body, where servers echo what they were sent.
func (r *Remote) refusalIn(reply *http.Response) error {
	status := strings.TrimSpace(fmt.Sprint(reply.StatusCode, " ", http.StatusText(reply.StatusCode)))
	switch code := reply.StatusCode; {
	case code/100 == 2:
		return nil
	case code == http.StatusNotFound && reply.Request.Header.Get(rpc.SessionHeader) != "":
		r.mu.Lock()
		defer r.mu.Unlock()
		r.gone = true
		return errSessionGone
	case code == http.StatusUnauthorized || code == http.StatusForbidden:
		if r.Token == nil && len(r.Header) == 0 {
			return fmt.Errorf("the MCP server wants a credential (%s), and the gate has none; give it one in %s", status, credentialSources)
		}
		return fmt.Errorf("the MCP server refuses the gate's credential (%s); check what is in %s", status, credentialSources)
	case code/100 == 3:
		return fmt.Errorf("the MCP server redirects (%s), which the gate does not follow; give --url the final address", status)
	}
	return fmt.Errorf("the MCP server answered %s", status)
}

// exchange makes a request, and passes on all that comes back up to its reply.
func (r *Remote) exchange(ctx context.Context, m rpc.Object, line []byte) error {
	reply, err := r.post(ctx, m, line)
	if err != nil {
		return err
	}
	defer reply.Body.Close()
	take := func(data []byte) bool { return r.take(m, data) }
	refusal := r.refusalIn(reply)
	if refusal == nil && m.Text("method") == rpc.Initialize {
		r.mu.Lock()
		r.session = reply.Header.Get(rpc.SessionHeader)
		r.mu.Unlock()
	}
	if refusal == nil && isEventStream(reply) {
		return r.followStream(ctx, reply.Body, take)
	}
	body, _ := io.ReadAll(io.LimitReader(reply.Body, maxMessage+1))
	answer := rpc.Decode(rpc.WithoutMark(body))
	switch {
	case len(body) > maxMessage:
		return errTooLarge
	case refusal == nil && take(rpc.WithoutMark(body)):
		return nil
	case refusal == nil:
		return errors.New("the MCP server's answer is not a reply to the request; check --url")
	case answer.Object("error").Has("code") && !errors.Is(refusal, errSessionGone) && (reply.StatusCode == http.StatusBadRequest || reply.StatusCode == http.StatusNotFound):
		// Clients choose a protocol version by these errors, which often come without an id.
		answer["id"] = m["id"]
		r.emit(answer.Line())
		return nil
	}
	return refusal
}

func isEventStream(reply *http.Response) bool {
	kind, _, _ := mime.ParseMediaType(reply.Header.Get("Content-Type"))
	return kind == "text/event-stream"
}

// followStream reads a request's events, and asks for the rest of them if the stream ends before the reply.
func (r *Remote) followStream(ctx context.Context, body io.ReadCloser, take func([]byte) bool) error {
	var events eventStream
	done, err := events.read(body, take)
	if done {
		// The connection can carry another request only if it was read to the stream's end.
		defer time.AfterFunc(100*time.Millisecond, func() { _ = body.Close() }).Stop()
		_, _ = io.Copy(io.Discard, body)
	}
	for failures := 0; !done && err == nil; failures++ {
		if events.lastID == "" || failures == maxResumptions || !pause(ctx, cmp.Or(events.retry, time.Second)) {
			return errors.New("the MCP server's stream ended before its reply; the request may have been carried out")
		}
		before := events.lastID
		var trouble error
		if done, trouble = r.get(ctx, &events, func() {}, take); errors.Is(trouble, errSessionGone) || errors.Is(trouble, errTooLarge) {
			err = trouble
		} else if events.lastID != before {
			failures = -1
		}
	}
	return err
}

var errNoStream = errors.New("the MCP server offers no stream")

// get opens or resumes a stream, and reads it to its end.
func (r *Remote) get(ctx context.Context, events *eventStream, opened func(), take func([]byte) bool) (done bool, err error) {
	header := r.header()
	header.Set("Accept", "text/event-stream")
	if events.lastID != "" {
		header.Set("Last-Event-Id", events.lastID)
	}
	reply, err := r.do(ctx, http.MethodGet, header, nil)
	opened()
	if err != nil {
		return false, err
	}
	defer reply.Body.Close()
	switch code := reply.StatusCode; {
	case code == http.StatusOK && isEventStream(reply):
		return events.read(reply.Body, take)
	case code == http.StatusNotFound && events.lastID != "": // else it may only lack a route for GET
		return false, cmp.Or(r.refusalIn(reply), errNoStream)
	case code >= 500 || code == http.StatusConflict || code == http.StatusTooManyRequests:
		return false, r.refusalIn(reply)
	}
	return false, errNoStream
}

// startListening keeps the stream open on which the server sends what belongs to no request.
func (r *Remote) startListening() {
	// A server drops what it has to say before the stream is open, but some send no headers until they have an event.
	opening, opened := context.WithTimeout(r.life, time.Second)
	defer opened()
	go func() {
		var events eventStream
		for wait := time.Second; ; wait = min(2*wait, patience) {
			_, err := r.get(r.life, &events, opened, func(data []byte) bool { return r.take(nil, data) })
			if err == nil {
				wait = max(cmp.Or(events.retry, time.Second), 100*time.Millisecond)
			}
			if errors.Is(err, errNoStream) || errors.Is(err, errSessionGone) || !pause(r.life, wait) {
				r.stopIfOver()
				return
			}
		}
	}()
	<-opening.Done()
}

func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// take passes a message on, and reports whether it is the reply to request.
func (r *Remote) take(request rpc.Object, data []byte) bool {
	m := rpc.Decode(data)
	if m == nil {
		return false
	}
	isReply := request != nil && !m.Has("method") && rpc.IDKey(m["id"]) == rpc.IDKey(request["id"])
	if method := request.Text("method"); isReply && method == rpc.Initialize {
		r.mu.Lock()
		r.version = headerValue(m.Object("result").Text("protocolVersion"))
		r.mu.Unlock()
	} else if isReply && method == rpc.ListTools {
		r.mirror.learn(m)
	}
	r.emit(rpc.OneLine(data))
	return isReply
}

func (r *Remote) emit(line []byte) { _, _ = r.toGate.Write(r.Secrets.hideInLine(line)) }

// CloseWrite ends the session once the open requests have their replies.
func (r *Remote) CloseWrite() {
	r.mu.Lock()
	r.closing = true
	r.mu.Unlock()
	r.stopIfOver()
}

func (r *Remote) stopIfOver() {
	r.mu.Lock()
	owed := false
	for _, x := range r.open {
		owed = owed || x.method != rpc.Subscribe
	}
	over := r.gone || r.closing && !owed
	r.mu.Unlock()
	if over {
		r.Stop()
	}
}

// Stop hangs up, and tells the server that the session is over.
func (r *Remote) Stop() {
	r.stop.Do(func() {
		r.end()
		_ = r.toGate.Close()
		if header := r.header(); header.Get(rpc.SessionHeader) != "" && r.Err() == nil {
			ctx, cancel := context.WithTimeout(context.Background(), grace)
			defer cancel()
			if reply, err := r.do(ctx, http.MethodDelete, header, nil); err == nil {
				_ = reply.Body.Close()
			}
		}
	})
}

// Err says why the session ended, if the server ended it.
func (r *Remote) Err() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.gone {
		return errSessionGone
	}
	return nil
}
