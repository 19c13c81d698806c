package wire

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"sync"
)

const maxHeld = 32 << 10

// cork sits below the WebSocket library, which flushes after every frame, and can gather those flushes.
type cork struct {
	mu    sync.Mutex
	out   io.Writer
	holds int
	held  []byte
}

func (c *cork) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.holds > 0 && len(c.held)+len(p) <= maxHeld {
		c.held = append(c.held, p...)
		return len(p), nil
	}
	if err := c.flush(); err != nil {
		return 0, err
	}
	return c.out.Write(p)
}

func (c *cork) hold() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.holds++
}

func (c *cork) release() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.holds--
	return c.flush()
}

func (c *cork) flush() (err error) {
	if len(c.held) > 0 {
		_, err = c.out.Write(c.held)
		c.held = nil
	}
	return err
}

// corkWriter puts a cork under the hub's end of a socket. It also swaps net/http's
// two 4 KiB buffers, which an idle socket would hold for ever, for ones that fit a usual frame.
type corkWriter struct {
	http.ResponseWriter
	cork *cork
}

func (w corkWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	if gin, ok := w.ResponseWriter.(interface{ WriteHeaderNow() }); ok {
		gin.WriteHeaderNow() // Gin holds the 101 back, and this wrapper hides that from the library.
	}
	conn, large, err := http.NewResponseController(w.ResponseWriter).Hijack()
	if err != nil || large.Reader.Buffered() > 0 {
		return conn, large, err
	}
	w.cork.out = conn
	return conn, bufio.NewReadWriter(bufio.NewReaderSize(conn, 512), bufio.NewWriterSize(w.cork, 512)), nil
}

// corkTransport puts a cork under the agent's end.
type corkTransport struct {
	http.RoundTripper
	cork *cork
}

func (t corkTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	reply, err := t.RoundTripper.RoundTrip(r)
	if err != nil {
		return nil, err
	}
	if upgraded, ok := reply.Body.(io.ReadWriteCloser); ok {
		t.cork.out = upgraded
		reply.Body = struct {
			io.ReadCloser
			io.Writer
		}{upgraded, t.cork}
	}
	return reply, nil
}
