package wire

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"

	"nhooyr.io/websocket"
)

// MaxFrame is the largest frame that either end reads. A larger one closes the socket.
const MaxFrame = 8 << 20

// Each end pings every PingInterval and drops a peer that does not answer within PingTimeout.
const (
	PingInterval = 20 * time.Second
	PingTimeout  = 15 * time.Second
)

// CloseCode tells the other end why a socket closed. An agent reconnects after
// any code but CloseUnauthorized.
type CloseCode int

// The close codes in use.
const (
	CloseNormal       CloseCode = 1000
	CloseRestart      CloseCode = 1012 // the hub is stopping; another may be up
	CloseTooSlow      CloseCode = 1013 // the agent did not read its frames
	CloseUnauthorized CloseCode = 4401 // the token was revoked or has expired
)

// CloseCodeOf returns the code that ended a Read, or -1 if the peer sent none.
func CloseCodeOf(err error) CloseCode { return CloseCode(websocket.CloseStatus(err)) }

// Conn is one end of an agent socket. All methods but Read and Next may be called at once.
type Conn struct {
	ws   *websocket.Conn
	cork *cork
}

// Dial opens a socket to the hub at baseURL. ctx bounds only the handshake, and
// a nil client means the default one. A refusal by the hub is an *Error.
func Dial(ctx context.Context, client *http.Client, baseURL, token string) (*Conn, error) {
	corked, out := *cmp.Or(client, http.DefaultClient), new(cork)
	corked.Transport = corkTransport{cmp.Or(corked.Transport, http.DefaultTransport), out}
	ws, reply, err := websocket.Dial(ctx, baseURL+SocketPath, &websocket.DialOptions{ //nolint:bodyclose // The library closes it.
		HTTPClient: &corked,
		HTTPHeader: http.Header{"Authorization": {"Bearer " + token}},
	})
	if err != nil {
		if reply != nil && reply.Body != nil {
			var refusal Error
			if body, _ := io.ReadAll(reply.Body); Unmarshal(body, &refusal) == nil && refusal.Code != "" {
				return nil, &refusal
			}
		}
		return nil, err
	}
	ws.SetReadLimit(MaxFrame)
	return &Conn{ws, out}, nil
}

// Accept upgrades a request. On failure it has already replied.
func Accept(w http.ResponseWriter, r *http.Request) (*Conn, error) {
	out := new(cork)
	ws, err := websocket.Accept(corkWriter{w, out}, r, nil)
	if err != nil {
		return nil, err
	}
	ws.SetReadLimit(MaxFrame)
	return &Conn{ws, out}, nil
}

// Read returns the next frame. It or Next must keep being called for pings to work.
func (c *Conn) Read() ([]byte, error) {
	frame, err := c.Next()
	if err != nil {
		return nil, err
	}
	return io.ReadAll(frame)
}

// Next waits for a frame, which must be read to its end before the next call.
func (c *Conn) Next() (io.Reader, error) {
	// A context that ends in mid-read closes the socket, so Abort is the way to stop one.
	_, frame, err := c.ws.Reader(context.Background())
	return frame, err
}

// Write sends frames, in one system call if they are small. It blocks until the
// peer takes them or the socket closes, which KeepAlive bounds.
func (c *Conn) Write(frames ...[]byte) (err error) {
	if len(frames) > 1 {
		c.cork.hold()
		defer func() { err = cmp.Or(err, c.cork.release()) }()
	}
	for i := 0; i < len(frames) && err == nil; i++ {
		err = c.ws.Write(context.Background(), websocket.MessageText, frames[i])
	}
	return err
}

// KeepAlive pings the peer until the socket closes, and aborts it when a ping
// goes unanswered. It holds no goroutine between pings.
func (c *Conn) KeepAlive() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	timer := make(chan *time.Timer, 1)
	timer <- time.AfterFunc(PingInterval, func() {
		ping, done := context.WithTimeout(ctx, PingTimeout)
		defer done()
		err := c.ws.Ping(ping)
		t := <-timer
		if err == nil && ctx.Err() == nil {
			t.Reset(PingInterval)
		}
		timer <- t
		if err != nil && ctx.Err() == nil {
			c.Abort()
		}
	})
	return func() {
		cancel()
		t := <-timer
		t.Stop()
		timer <- t
	}
}

// Close tells the peer why and waits for its answer, for 25 s at worst.
func (c *Conn) Close(code CloseCode, reason string) error {
	if err := c.ws.Close(websocket.StatusCode(code), reason); err != nil && !errors.Is(err, net.ErrClosed) {
		return fmt.Errorf("closing the socket: %w", err)
	}
	return nil
}

// Abort drops the connection without a word.
func (c *Conn) Abort() { _ = c.ws.CloseNow() }
