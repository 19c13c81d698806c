package agentsdk

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"sync"
	"time"

	"github.com/signoff/signoff/api/wire"
)

const (
	firstDialTimeout = 4 * time.Second
	// A hub that all its agents return to at once is slow, and hanging up on it wastes its work.
	redialTimeout = 15 * time.Second
)

// backoff returns the pause before a retry: about 100 ms at first, and never over 5 s.
func backoff(failures int) time.Duration {
	limit := min(200*time.Millisecond<<min(failures, 5), 5*time.Second)
	return limit/2 + rand.N(limit/2)
}

// socket queues frames, so that no caller ever blocks on the network.
type socket struct {
	conn *wire.Conn

	mu      sync.Mutex
	queue   [][]byte
	writing bool
}

func (s *socket) send(frame []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.queue = append(s.queue, frame)
	if !s.writing {
		s.writing = true
		go s.drain()
	}
}

func (s *socket) drain() {
	for {
		s.mu.Lock()
		frames := s.queue
		s.queue, s.writing = nil, len(frames) > 0
		s.mu.Unlock()
		if len(frames) == 0 {
			return
		}
		if s.conn.Write(frames...) != nil {
			// The reader notices, and the next socket repeats whatever is unanswered.
			s.conn.Abort()
		}
	}
}

// dial opens a socket and repeats on it everything that awaits an answer.
func (a *Agent) dial(ctx context.Context, timeout time.Duration) (*wire.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	conn, welcome, err := a.authenticate(ctx)

	a.mu.Lock()
	defer a.mu.Unlock()
	if err != nil {
		if refused := tokenRefusal(err); refused != nil {
			return nil, refused
		}
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			err = errors.New("it did not answer in time")
		} else if cause, ok := errors.AsType[*net.OpError](err); ok {
			err = cause
		}
		a.trouble = err
		return nil, a.unreachable()
	}
	a.socket, a.trouble = &socket{conn: conn}, nil
	if welcome.DefaultTimeoutMs > 0 {
		a.hubTimeout = time.Duration(welcome.DefaultTimeoutMs) * time.Millisecond
	}
	for _, r := range a.reports {
		a.socket.send(r.frame)
	}
	for _, x := range a.exchanges {
		x.restart()
	}
	return conn, nil
}

// authenticate takes a refusal as final only if the token was not replaced meanwhile.
func (a *Agent) authenticate(ctx context.Context) (conn *wire.Conn, welcome wire.Welcome, err error) {
	for tried := ""; ; {
		token, noToken := a.nextToken(ctx)
		if noToken != nil {
			return nil, welcome, noToken
		}
		if err != nil && token == tried {
			return nil, welcome, err
		}
		again := err != nil
		if conn, welcome, err = handshake(ctx, a.config, token); again || tokenRefusal(err) == nil {
			return conn, welcome, err
		}
		tried = token
	}
}

func handshake(ctx context.Context, config Config, token string) (*wire.Conn, wire.Welcome, error) {
	var first struct {
		Type    string       `json:"type"`
		Payload wire.Welcome `json:"payload"`
	}
	conn, err := wire.Dial(ctx, config.HTTPClient, config.URL, token)
	if err != nil {
		return nil, first.Payload, err
	}
	defer context.AfterFunc(ctx, conn.Abort)()
	text, err := conn.Read()
	if err == nil && (wire.Unmarshal(text, &first) != nil || first.Type != wire.TypeWelcome || first.Payload.Protocol != wire.Protocol) {
		err = fmt.Errorf("it does not speak version %d of Signoff's protocol", wire.Protocol)
	}
	if err != nil {
		conn.Abort()
		return nil, first.Payload, err
	}
	return conn, first.Payload, nil
}

// tokenRefusal returns an ErrUnauthorized if that is what err amounts to.
func tokenRefusal(err error) error {
	if e, ok := errors.AsType[*wire.Error](err); ok && (e.Code == wire.CodeUnauthorized || e.Code == wire.CodeForbidden) {
		return fmt.Errorf("%w: %w", ErrUnauthorized, e)
	}
	if wire.CloseCodeOf(err) == wire.CloseUnauthorized {
		return fmt.Errorf("%w: it was revoked or has expired", ErrUnauthorized)
	}
	return nil
}

// unreachable words the present outage. a.mu is held.
func (a *Agent) unreachable() error {
	cause := a.trouble
	if cause == nil {
		cause = errors.New("it stopped answering")
	}
	if e, ok := errors.AsType[*wire.Error](cause); ok && (e.Code == wire.CodeNotFound || e.Code == wire.CodeRateLimited) {
		return fmt.Errorf("%w at %s (%w); nobody has refused the call", ErrUnreachable, a.config.URL, cause)
	}
	return fmt.Errorf("%w at %s (%w); this is an outage, not a refusal", ErrUnreachable, a.config.URL, cause)
}

// stayConnected reads from conn, which may be nil, and from its successors, until ctx ends or the token is refused.
func (a *Agent) stayConnected(ctx context.Context, conn *wire.Conn) {
	defer close(a.stopped)
	for failures := 0; ; failures++ {
		var err error
		if conn != nil {
			opened := time.Now()
			err = a.listen(ctx, conn)
			// A hub that accepts sockets only to drop them is not hammered.
			if time.Since(opened) > time.Second {
				failures = 0
			}
		}
		if err == nil {
			select {
			case <-ctx.Done():
				a.end(ErrClosed)
				return
			case <-time.After(backoff(failures)):
			}
			conn, err = a.dial(ctx, redialTimeout)
		}
		if errors.Is(err, ErrUnauthorized) {
			a.end(err)
			return
		}
	}
}

// listen serves one socket to its end. It returns an error only if the token was refused and no other can follow.
func (a *Agent) listen(ctx context.Context, conn *wire.Conn) error {
	defer conn.Abort()
	defer conn.KeepAlive()()
	defer context.AfterFunc(ctx, conn.Abort)()
	var err error
	for err == nil {
		var text []byte
		if text, err = conn.Read(); err == nil {
			err = a.onFrame(text)
		}
	}

	a.mu.Lock()
	a.socket, a.trouble = nil, errors.New("the connection was lost")
	for _, x := range a.exchanges {
		x.onOutage()
	}
	a.mu.Unlock()
	var refused error
	if a.config.TokenSource == nil {
		refused = tokenRefusal(err)
	}
	// The end of a token that another will follow is routine.
	if tokenRefusal(err) == nil && ctx.Err() == nil {
		a.config.Logger.Info("lost the approval hub; reconnecting", "url", a.config.URL, "error", err)
	}
	return refused
}
