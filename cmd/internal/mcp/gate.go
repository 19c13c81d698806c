// Package mcp stands between an MCP client and a stdio server, and lets a
// tools/call through only when the hub does.
package mcp

import (
	"bufio"
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
)

// Config sets up a gate.
type Config struct {
	// Server is the middle of the name that policy sees: mcp__SERVER__TOOL.
	Server string
	// Dir is the server's working directory.
	Dir string
	// Require holds globs of the tools that need a person even if policy allows them.
	Require []string
	// Wait is how long a call is held before the client is told to call again.
	// Zero means 50 seconds, or no limit for a call that takes progress reports.
	Wait time.Duration
	// Ask is an Agent's method of that name.
	Ask func(context.Context, agentsdk.Request) (*agentsdk.Permit, error)
	Log *slog.Logger
}

type gate struct {
	Config
	session        string
	client, server lineWriter
	hungUp         chan struct{} // closed at the end of the client's input
	judging        sync.WaitGroup

	mu      sync.Mutex                    // may be taken while server's is held, never the other way round
	waiting map[string]context.CancelFunc // by idKey: calls that the server has not seen
	running map[string]*run               // by idKey: calls that the server has not answered
	parked  shelf[fingerprint, *agentsdk.PendingError]
	paused  shelf[resumption, *run]
}

// lineWriter keeps the lines of several goroutines apart.
type lineWriter struct {
	sync.Mutex
	to io.Writer
}

// write ignores errors: a peer that is gone also ends its output, which stops the gate.
func (w *lineWriter) write(line []byte) {
	w.Lock()
	defer w.Unlock()
	_, _ = w.to.Write(line)
}

// Run relays messages until the server's output ends. When the client's does,
// it withdraws what waits for a person and closes toServer.
func Run(ctx context.Context, config Config, fromClient io.Reader, toClient io.Writer, fromServer io.Reader, toServer io.WriteCloser) {
	g := &gate{
		Config: config, session: "mcp-" + rand.Text(), hungUp: make(chan struct{}),
		client: lineWriter{to: toClient}, server: lineWriter{to: toServer},
		waiting: map[string]context.CancelFunc{}, running: map[string]*run{},
	}
	ctx, stop := context.WithCancel(ctx)
	go func() {
		g.readClient(ctx, bufio.NewReader(fromClient))
		close(g.hungUp)
		g.settle()
		_ = toServer.Close()
	}()
	g.readServer(bufio.NewReader(fromServer))

	g.mu.Lock()
	stop() // under the lock, so that no call starts after it
	g.mu.Unlock()
	g.settle()
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, r := range g.running {
		r.permit.Report(errors.New("the server ended without answering"))
	}
	for _, r := range g.paused.clear() {
		r.abandon()
	}
}

// settle waits for the calls being judged, and withdraws those that nobody will come back for.
func (g *gate) settle() {
	g.judging.Wait()
	for _, pending := range g.parked.clear() {
		pending.Withdraw()
	}
}

func (g *gate) readClient(ctx context.Context, from *bufio.Reader) {
	for {
		line, err := readLine(from)
		if errors.Is(err, errTooLong) {
			g.drop(nil, err)
			continue
		} else if err != nil {
			return
		}
		if line = withoutMark(line); len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		switch m, err := parse(line); {
		case err != nil:
			g.drop(line, err)
		case m.call != nil:
			if err := g.admit(ctx, m); err != nil {
				g.drop(line, err)
			}
		case m.method == methodCancelled && g.cancel(m):
		default:
			g.server.write(m.line)
		}
	}
}

// admit starts judging a call, while other messages keep flowing.
func (g *gate) admit(ctx context.Context, m *message) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	id := idKey(m.id())
	if ctx.Err() != nil {
		return errors.New("the server is stopping")
	}
	if g.waiting[id] != nil || g.running[id] != nil {
		return errors.New("its id belongs to a call that has not been answered")
	}
	ctx, cancel := context.WithCancel(ctx)
	g.waiting[id] = cancel
	g.judging.Go(func() {
		defer cancel()
		g.judge(ctx, m)
	})
	return nil
}

// cancel acts on the client's cancellation, and reports whether the server never saw the call.
func (g *gate) cancel(m *message) (unseen bool) {
	var params struct {
		ID json.RawMessage `json:"requestId"`
	}
	if wire.Unmarshal(m.fields["params"], &params) != nil {
		return false
	}
	id := idKey(params.ID)
	g.mu.Lock()
	defer g.mu.Unlock()
	if cancel := g.waiting[id]; cancel != nil {
		cancel()
		return true
	}
	if r := g.running[id]; r != nil {
		delete(g.running, id)
		r.permit.Report(errors.New("the client cancelled the call after the server had it"))
	}
	return false
}
