package native

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
)

// maxInFlight is how many of one socket's frames are handled at once. Past it the socket is not read.
const maxInFlight = 256

// socket is one agent's connection. Idle, it holds one goroutine, which reads.
type socket struct {
	api  *API
	who  hub.Identity
	conn *wire.Conn

	slots    chan struct{}
	share    *share
	handling sync.WaitGroup

	mu     sync.Mutex
	closed bool
	// queued holds, for each request id that is being handled, the frames that wait their turn.
	queued map[string][]func()
	// calls are the requests that this socket waits for, or may still claim.
	calls map[string]*call
	// unsent counts the bytes in outbox and in the write that is under way.
	outbox [][]byte
	unsent int
}

type sockets struct {
	mu      sync.Mutex
	open    map[*socket]struct{}
	shares  map[[2]string]*share // by workspace and name
	running sync.WaitGroup
}

func (a *API) accept(c *gin.Context) error {
	if !strings.EqualFold(c.GetHeader("Upgrade"), "websocket") {
		return edge.Invalid("this route takes a WebSocket; behind a proxy, let it pass the Upgrade header")
	}
	if a.Serving.Err() != nil {
		return edge.Refuse(hub.ErrUnavailable, "this hub is shutting down; connect again")
	}
	who := edge.Who(c)
	if err := a.Connect(who); err != nil {
		return err
	}
	conn, err := wire.Accept(c.Writer, c.Request)
	if err != nil {
		a.Disconnect(who)
		return nil // Accept has replied.
	}
	s := &socket{api: a, who: who, conn: conn, slots: make(chan struct{}, maxInFlight)}
	a.sockets.mu.Lock()
	defer a.sockets.mu.Unlock()
	if a.Serving.Err() != nil {
		a.Disconnect(who)
		conn.Abort()
		return nil
	}
	if a.sockets.open == nil {
		a.sockets.open = make(map[*socket]struct{})
	}
	a.sockets.open[s], s.share = struct{}{}, a.sockets.join(s.who)
	// Returning frees the request and this goroutine's large stack.
	a.sockets.running.Go(s.serve)
	return nil
}

func (s *socket) serve() {
	defer s.end()
	defer s.conn.KeepAlive()()
	defer s.api.Hub.Attend(s.who)()
	defer s.api.Hub.Hold(s.who, func() { s.close(wire.CloseUnauthorized, "the token was revoked or has expired") })()
	s.send(wire.TypeWelcome, wire.Welcome{
		Protocol: wire.Protocol, AgentDID: s.who.DID, AgentName: s.who.Name, Workspace: s.who.Workspace,
		DefaultTimeoutMs: s.api.Hub.Timeout(0).Milliseconds(),
	})
	for {
		reader, err := s.conn.Next()
		if err != nil {
			return
		}
		frame, done, err := s.api.ReadMessage(s.who, reader)
		if err != nil {
			done()
			return
		}
		s.dispatch(frame, done)
	}
}

// dispatch handles frames of one request id in order, and all others at once, so that their writes commit together.
func (s *socket) dispatch(frame []byte, done func()) {
	requestID, handle := s.parse(frame)
	s.takeSlot()
	task := func() {
		if err := handle(); err != nil {
			s.fail(requestID, err)
		}
		done()
		s.freeSlot()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		done()
		s.freeSlot()
		return
	}
	if waiting, busy := s.queued[requestID]; busy {
		s.queued[requestID] = append(waiting, task)
		return
	}
	if s.queued == nil {
		s.queued = make(map[string][]func())
	}
	s.queued[requestID] = nil
	s.handling.Add(1)
	s.api.workers.run(func() {
		defer s.handling.Done()
		for ; task != nil; task = s.nextTask(requestID) {
			task()
		}
	})
}

func (s *socket) nextTask(requestID string) func() {
	s.mu.Lock()
	defer s.mu.Unlock()
	waiting := s.queued[requestID]
	if len(waiting) == 0 {
		delete(s.queued, requestID)
		return nil
	}
	s.queued[requestID] = waiting[1:]
	return waiting[0]
}

// send never blocks. An agent that does not read is closed, and hears everything again when it asks again.
func (s *socket) send(frameType string, payload any) {
	frame, err := wire.Encode(frameType, payload)
	if err != nil {
		panic(err)
	}
	s.mu.Lock()
	idle, tooSlow := s.unsent == 0, s.tooSlow(len(frame))
	accepted := !s.closed && !tooSlow
	if accepted {
		s.outbox = append(s.outbox, frame)
		s.setUnsent(s.unsent + len(frame))
	}
	s.mu.Unlock()
	if tooSlow {
		s.close(wire.CloseTooSlow, "too many frames were waiting to be read (--max-unsent-bytes)")
	} else if accepted && idle {
		s.api.workers.run(s.write)
	}
}

func (s *socket) write() {
	for written := 0; ; {
		s.mu.Lock()
		frames := s.outbox
		if s.outbox = nil; len(frames) == 0 {
			s.setUnsent(0) // A close may have dropped some.
			s.mu.Unlock()
			return
		}
		s.setUnsent(s.unsent - written)
		s.mu.Unlock()
		written = 0
		if s.conn.Write(frames...) != nil {
			s.conn.Abort()
		}
		for _, frame := range frames {
			written += len(frame)
		}
	}
}

// close does not wait for the handshake, which a silent peer can drag out.
func (s *socket) close(code wire.CloseCode, reason string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closed {
		s.closed, s.outbox = true, nil
		go func() { _ = s.conn.Close(code, reason) }()
	}
}

// end cancels nothing: the requests stay, for the agent to attach to again.
func (s *socket) end() {
	s.conn.Abort()
	s.handling.Wait()
	s.mu.Lock()
	calls := s.calls
	s.closed, s.calls = true, nil
	s.mu.Unlock()
	for _, c := range calls {
		c.stop()
	}
	s.api.sockets.mu.Lock()
	defer s.api.sockets.mu.Unlock()
	delete(s.api.sockets.open, s)
	s.api.sockets.leave(s.who)
	s.api.Disconnect(s.who)
}

// Sockets returns how many are open.
func (a *API) Sockets() int {
	a.sockets.mu.Lock()
	defer a.sockets.mu.Unlock()
	return len(a.sockets.open)
}

// CloseSockets tells every agent to connect again, and waits for them to leave until ctx ends.
func (a *API) CloseSockets(ctx context.Context) {
	a.sockets.mu.Lock()
	open := slices.Collect(maps.Keys(a.sockets.open))
	a.sockets.mu.Unlock()
	for _, s := range open {
		s.close(wire.CloseRestart, "this hub is stopping; connect again")
	}
	ended := make(chan struct{})
	go func() {
		a.sockets.running.Wait()
		close(ended)
	}()
	select {
	case <-ended:
	case <-ctx.Done():
	}
}
