package listen

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/signoff/signoff/cmd/internal/mcp"
	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

// maxBacklog bounds the bytes that wait for a client which has no stream open.
const maxBacklog = 1 << 20

// session carries a gate's lines over HTTP requests.
type session struct {
	id          string
	owner       caller
	sessionless bool
	gate        *mcp.Gate
	life        context.Context
	end         context.CancelFunc
	done        chan struct{} // closed when the server has stopped

	mu       sync.Mutex
	asking   map[string]*stream // by the IDKey that the gate knows
	standing *stream            // the client's GET
	backlog  []byte             // lines
	lastUsed time.Time
	aliases  int
	worked   bool // some request has had a result
}

// idle returns how long no request has been open. A stream that only listens is a connection, but no request.
func (s *session) idle() (idle time.Duration, connected bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, st := range s.asking {
		if st.method != rpc.Subscribe {
			return 0, true
		}
	}
	return time.Since(s.lastUsed), s.standing != nil || len(s.asking) > 0
}

// tell takes a notification or a reply.
func (s *session) tell(ctx context.Context, m rpc.Object, line []byte) {
	s.gate.Receive(ctx, line)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lastUsed = time.Now()
	if st := s.asking[rpc.IDKey(m.Object("params")["requestId"])]; st != nil && m.Text("method") == rpc.Cancelled {
		st.close() // no reply will come
	}
}

// ask takes a request, and answers with all that belongs to it.
func (s *session) ask(w http.ResponseWriter, r *http.Request, m rpc.Object, line []byte) error {
	st := newStream(r.Context(), m)
	defer st.close()
	s.mu.Lock()
	if s.sessionless {
		s.aliases++
		line = st.alias(m, s.aliases)
	}
	key := rpc.IDKey(m["id"])
	if s.asking[key] != nil {
		s.mu.Unlock()
		return refuse(http.StatusBadRequest, "this id belongs to a request that has not been answered")
	}
	s.asking[key] = st
	backlog := s.backlog
	s.backlog = nil
	s.mu.Unlock()

	if st.method == rpc.Initialize {
		w.Header().Set(rpc.SessionHeader, s.id)
	}
	// Apart, because the gate may write to this stream before it returns. A held call is withdrawn when the stream closes.
	var received sync.WaitGroup
	received.Go(func() { s.gate.Receive(st.life, line) })
	reply := st.serve(s.life, w, backlog)
	st.close()

	s.mu.Lock()
	delete(s.asking, key)
	s.lastUsed, s.worked = time.Now(), s.worked || reply.Has("result")
	// A refused initialize, or a server's no to the question whether it can do without one.
	useless := !s.worked && len(s.asking) == 0 && (st.method == rpc.Initialize || st.method == "server/discover")
	s.mu.Unlock()
	if useless {
		s.end()
	}
	received.Wait()
	if reply == nil && s.sessionless && s.life.Err() == nil {
		s.gate.Receive(s.life, rpc.Request(nil, rpc.Cancelled, rpc.Object{"requestId": m["id"]}))
	}
	return nil
}

// listen serves the client's GET. A later one takes its place, as the first may have broken unnoticed.
func (s *session) listen(w http.ResponseWriter, r *http.Request) {
	st := newStream(r.Context(), nil)
	defer st.close()
	s.mu.Lock()
	if s.standing != nil {
		s.standing.close()
	}
	backlog := s.backlog
	s.standing, s.backlog = st, nil
	s.mu.Unlock()
	st.serve(s.life, w, backlog)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.standing == st {
		s.standing = nil
	}
}

// Write takes a line from the gate, and hands it to the stream that it belongs on.
func (s *session) Write(line []byte) (int, error) {
	m := rpc.Decode(line)
	if m == nil {
		return len(line), nil
	}
	for event := (event{m, rpc.OneLine(line)}); ; {
		st := s.route(event)
		if st == nil || st.deliver(s.life, event) {
			return len(line), nil
		}
	}
}

// route returns nil for a message that it has kept for later, or that nobody is left to hear.
func (s *session) route(e event) *stream {
	m := e.message
	params := m.Object("params")
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.life.Err() != nil {
		return nil
	}
	var open []*stream
	for _, st := range s.asking {
		if st.isOpen() {
			open = append(open, st)
		}
	}
	pick := func(belongs func(*stream) bool) *stream {
		for _, st := range open {
			if belongs(st) {
				return st
			}
		}
		return nil
	}
	answering := func(id []byte) *stream {
		return pick(func(st *stream) bool { return st == s.asking[rpc.IDKey(id)] })
	}
	switch meta := params.Object("_meta"); {
	case !m.Has("method"):
		return answering(m["id"])
	case s.sessionless && meta.Has(subscriptionID):
		return answering(meta[subscriptionID])
	case m.Text("method") == rpc.Progress:
		token := rpc.IDKey(params["progressToken"])
		// A task goes on reporting after its call has been answered.
		if st := pick(func(st *stream) bool { return token != "" && st.token == token }); st != nil || s.sessionless {
			return st
		}
	case len(open) == 1 && open[0].method != rpc.Initialize:
		return open[0] // most likely its cause, and so it stays in order with the reply
	}
	if s.sessionless {
		return nil // it could be for any of the token's clients
	}
	if s.standing != nil && s.standing.isOpen() {
		return s.standing
	}
	if st := pick(func(st *stream) bool { return st.method != rpc.Initialize }); st != nil {
		return st
	}
	if len(s.backlog)+len(e.line) <= maxBacklog {
		s.backlog = append(s.backlog, e.line...)
	}
	return nil
}
