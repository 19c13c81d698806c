package mcp

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/signoff/signoff/agentsdk"
)

// pausedFor is how long a client may take to supply the input that a server asked for.
const pausedFor = 10 * time.Minute

// run is a call that has leave. It spans the retries that follow input_required results.
type run struct {
	call   fingerprint // as the client made it
	permit *agentsdk.Permit
}

// resumption is the only retry that may continue a paused run.
type resumption struct {
	call  fingerprint
	state string
}

func (r *run) abandon() {
	r.permit.Report(errors.New("the server asked for more input, and the client gave none"))
}

// forward hands a call to the server, unless the client has cancelled it.
func (g *gate) forward(ctx context.Context, m *message, r *run) (err error) {
	line := m.line
	if r.permit.Edited {
		if line, err = m.withArgs(r.permit.Args); err != nil {
			return err
		}
	}
	// Held from the check to the write, so that a cancellation either stops the call or follows it.
	g.server.Lock()
	defer g.server.Unlock()
	g.mu.Lock()
	if ctx.Err() != nil {
		g.mu.Unlock()
		return errors.New("the client stopped waiting")
	}
	id := idKey(m.id())
	delete(g.waiting, id)
	g.running[id] = r
	g.mu.Unlock()
	_, _ = g.server.to.Write(line)
	return nil
}

func (g *gate) readServer(from *bufio.Reader) {
	for {
		line, err := from.ReadBytes('\n')
		if len(line) > 0 {
			g.client.write(g.observe(withoutMark(line)))
		}
		if err != nil {
			return
		}
	}
}

// observe notes how the server answered a call, and returns the line for the client.
func (g *gate) observe(line []byte) []byte {
	var reply struct {
		ID, Method json.RawMessage
		Result     result
		Error      *rpcError
	}
	_ = json.Unmarshal(line, &reply) // a field of an odd type still leaves the others
	if present(reply.Method) {
		return line // the server's own requests have ids of their own
	}
	id := idKey(reply.ID)
	g.mu.Lock()
	r := g.running[id]
	delete(g.running, id)
	g.mu.Unlock()

	switch {
	case r == nil:
		return line
	case reply.Error != nil:
		r.permit.Report(errors.New(reply.Error.Message))
	case reply.Result.ResultType == "input_required":
		g.paused.put(resumption{r.call, reply.Result.State}, r, pausedFor, (*run).abandon)
		return line
	case reply.Result.IsError && len(reply.Result.Content) > 0:
		r.permit.Report(errors.New(reply.Result.Content[0].Text))
	case reply.Result.IsError:
		r.permit.Report(errors.New("the tool reported an error"))
	default:
		r.permit.Report(nil)
	}
	if r.permit.Edited {
		return noteEdit(line, r.permit)
	}
	return line
}
