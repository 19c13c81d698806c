// Package mcp stands between an MCP client and a server, and lets a tools/call
// through only when the hub does. It speaks in lines, as the stdio transport
// does; the packages listen and upstream carry them over HTTP.
package mcp

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

// Config sets up a gate.
type Config struct {
	// Server is the middle of the name that policy sees: mcp__SERVER__TOOL.
	Server string
	// Dir is the server's working directory, if it has one here.
	Dir string
	// Require holds globs of the tools that need a person even if policy allows them, from ParseRequire.
	Require []string
	// Wait is how long a call is held before the client is told to call again. Zero means 50 seconds.
	Wait time.Duration
	// Shared means that the server may take other clients for this one, as all come with the
	// gate's credential. The client then reaches only the tasks that it started.
	Shared bool
	// NoRoots keeps the client's roots from the server, which may let them replace the folders that it was confined to.
	NoRoots bool
	Hub     Hub
	Log     *slog.Logger
}

// Hub is the part of an Agent that a gate uses.
type Hub interface {
	Ask(context.Context, agentsdk.Request) (*agentsdk.Permit, error)
	Scan(ctx context.Context, request agentsdk.Request, output string) error
}

// Server is a connection to an MCP server. Each Write is one line.
type Server interface {
	io.ReadWriter
	// CloseWrite ends the server's input. It may still answer.
	CloseWrite()
	// Stop ends the server, and with it any Read or Write.
	Stop()
	// Err says how the server ended, once Stop has returned. It may be nil if Stop ended it.
	Err() error
}

const (
	// maxOpen bounds the requests that a client can make the gate remember.
	maxOpen = 10_000
	// cancelledFor is how long the id of a cancelled call stays taken, as its result may still come.
	cancelledFor = 10 * time.Minute
)

// Gate is one client's conversation with one server.
type Gate struct {
	Config
	session        string
	upstream       Server
	client, server lineWriter
	progress       progressFloors
	schemas        outputSchemas
	checkedGlobs   sync.Map // those of Require that have matched a listed tool, or been warned of

	life      context.Context // ends with the server's output
	end       context.CancelFunc
	hungUp    chan struct{} // closed at the end of the client's input
	judging   sync.WaitGroup
	answering sync.WaitGroup

	mu      sync.Mutex                    // may be taken while server's is held, never the other way round
	waiting map[string]context.CancelFunc // by IDKey: calls that the server has not seen
	open    map[string]*request           // by IDKey: requests that the server has not answered
	tasks   map[string]*task              // by the server's id
	parked  shelf[fingerprint, *agentsdk.PendingError]
	paused  shelf[resumption, *run]
}

// request is what the gate remembers of one until the reply.
type request struct {
	method    string
	call      *toolCall // with run, if it is a call
	run       *run
	task      *task           // if it is about one
	own       chan rpc.Object // takes the reply, if the gate itself asked
	cancelled bool
}

// lineWriter keeps the lines of several goroutines apart.
type lineWriter struct {
	sync.Mutex
	to io.Writer
}

// write ignores errors: a peer that is gone also ends its output, which stops the gate.
func (w *lineWriter) write(line []byte) {
	if len(line) == 0 {
		return
	}
	w.Lock()
	defer w.Unlock()
	_, _ = w.to.Write(line)
}

// New returns a gate that gives toClient one line in each Write. When ctx ends, no further call is forwarded.
func New(ctx context.Context, config Config, toClient io.Writer, server Server) *Gate {
	g := &Gate{
		Config: config, session: "mcp-" + rand.Text(), upstream: server, hungUp: make(chan struct{}),
		client: lineWriter{to: toClient}, server: lineWriter{to: server},
		waiting: map[string]context.CancelFunc{}, open: map[string]*request{}, tasks: map[string]*task{},
	}
	g.life, g.end = context.WithCancel(ctx)
	return g
}

// Run relays the server's messages until its output ends, and then stops it and settles what is open.
// If the server ended while it was still wanted, Run logs how, and returns that.
func (g *Gate) Run() (ended error) {
	defer context.AfterFunc(g.life, g.upstream.Stop)()
	g.readServer()
	wanted := g.life.Err() == nil
	select {
	case <-g.hungUp:
		wanted = false
	default:
	}
	g.answering.Wait()

	g.mu.Lock()
	g.end() // under the lock, so that no call starts after it
	g.mu.Unlock()
	g.upstream.Stop()
	if err := g.upstream.Err(); wanted && err != nil {
		g.Log.Warn("the session is over", "cause", err)
		ended = err
	}
	g.settle()
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, asked := range g.open {
		if asked.run != nil {
			asked.run.permit.Report(errors.New("the server ended without answering"))
		}
	}
	for _, t := range g.tasks {
		t.abandon()
	}
	for _, r := range g.paused.clear() {
		r.abandon()
	}
	return ended
}

// settle waits for the calls being judged, and withdraws those that nobody will come back for.
func (g *Gate) settle() {
	g.judging.Wait()
	for _, pending := range g.parked.clear() {
		pending.Withdraw()
	}
}

// Receive takes one line from the client. If ctx ends while a call is held, its request is withdrawn.
func (g *Gate) Receive(ctx context.Context, line []byte) {
	m, err := parse(line)
	switch {
	case err != nil:
	case g.NoRoots && m.namesRoots() && m.method == "":
		g.server.write(rpc.Failure(m.id(), rpc.CodeNoMethod, errNoRoots.Error()))
	case g.NoRoots && m.namesRoots():
		err = errNoRoots
	case m.call != nil:
		err = g.admit(ctx, m)
	case m.method == rpc.Cancelled && g.cancel(m):
	default:
		err = g.relay(m)
	}
	if err != nil {
		g.drop(line, err)
	}
}

// drop answers a line that is not forwarded.
func (g *Gate) drop(line []byte, why error) {
	g.Log.Warn("dropped a message from the client", "error", why)
	g.client.write(notForwarded(line, why))
}

// checkID refuses an id whose reply could be taken for a call's. g.mu is held.
func (g *Gate) checkID(id string, forCall bool) error {
	switch asked := g.open[id]; {
	case g.waiting[id] != nil || asked != nil && (forCall || asked.matters()):
		return errors.New("its id belongs to a request that has not been answered")
	case len(g.waiting)+len(g.open) >= maxOpen:
		return fmt.Errorf("%d requests have not been answered", maxOpen)
	}
	return nil
}

// matters reports whether the reply may hold what the client must not see as it is.
func (r *request) matters() bool {
	return r.method == rpc.Call || r.task != nil || r.method == methodListTasks
}

// admit starts judging a call, while other messages keep flowing.
func (g *Gate) admit(wanted context.Context, m *message) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	id := rpc.IDKey(m.id())
	if g.life.Err() != nil {
		return errors.New("the server is stopping")
	}
	if err := g.checkID(id, true); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(g.life)
	g.waiting[id] = cancel
	g.judging.Go(func() {
		defer cancel()
		defer context.AfterFunc(wanted, cancel)()
		g.judge(ctx, m)
	})
	return nil
}

// relay forwards a message that is not a call.
func (g *Gate) relay(m *message) (err error) {
	asked := &request{method: m.method}
	if m.isAboutTask() {
		if asked.task = g.taskNamed(m.taskID); asked.task == nil {
			return errNoTask
		}
	}
	if m.fields.IsRequest() {
		id := rpc.IDKey(m.id())
		g.mu.Lock()
		if err = g.checkID(id, asked.matters()); err == nil {
			g.open[id] = asked
		}
		g.mu.Unlock()
	} else if m.method != "" && asked.matters() {
		err = fmt.Errorf("a %s needs an id", m.method)
	}
	if err == nil {
		g.server.write(m.line)
	}
	return err
}

// cancel acts on the client's cancellation, and reports whether the server never saw the call.
func (g *Gate) cancel(m *message) (unseen bool) {
	id := rpc.IDKey(m.fields.Object("params")["requestId"])
	g.mu.Lock()
	defer g.mu.Unlock()
	if cancel := g.waiting[id]; cancel != nil {
		cancel()
		return true
	}
	asked := g.open[id]
	if asked == nil || asked.cancelled {
		return false
	}
	if !asked.matters() {
		delete(g.open, id)
		return false
	}
	if asked.run != nil {
		asked.run.permit.Report(errors.New("the client cancelled the call after the server had it"))
		g.progress.forget(asked.call.progressToken)
	}
	marker := &request{method: rpc.Call, cancelled: true}
	g.open[id] = marker
	time.AfterFunc(cancelledFor, func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		if g.open[id] == marker {
			delete(g.open, id)
		}
	})
	return false
}
