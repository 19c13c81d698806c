package mcp

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

// pausedFor is how long a client may take to supply the input that a server asked for.
const pausedFor = 10 * time.Minute

// run is a call that has leave. It spans the retries that follow input_required results, and the life of its task.
type run struct {
	call   fingerprint // as the client made it
	tool   string
	permit *agentsdk.Permit
}

// unknownRun stands for a call that this gate did not see, so that the rules for all of the server's tools apply to its output.
func unknownRun() *run { return &run{tool: "unknown", permit: &agentsdk.Permit{}} }

// resumption is the only retry that may continue a paused run.
type resumption struct {
	call  fingerprint
	state string
}

func (r *run) abandon() {
	r.permit.Report(errors.New("the server asked for more input, and the client gave none"))
}

// forward hands a call to the server, unless the client has cancelled it.
func (g *Gate) forward(ctx context.Context, m *message, r *run) error {
	line := m.line
	if r.permit.Edited {
		line = m.withArgs(r.permit.Args)
	}
	// Held from the check to the write, so that a cancellation either stops the call or follows it.
	g.server.Lock()
	defer g.server.Unlock()
	g.mu.Lock()
	if ctx.Err() != nil {
		g.mu.Unlock()
		return errors.New("the client stopped waiting")
	}
	id := rpc.IDKey(m.id())
	delete(g.waiting, id)
	g.open[id] = &request{method: rpc.Call, call: m.call, run: r}
	g.mu.Unlock()
	_, _ = g.server.to.Write(line)
	return nil
}

func (g *Gate) readServer() {
	for from := bufio.NewReader(g.upstream); ; {
		line, err := from.ReadBytes('\n')
		if len(line) > 0 {
			g.observe(rpc.WithoutMark(line))
		}
		if err != nil {
			return
		}
	}
}

// observe passes a line of the server's on: as it is, changed, later or never.
func (g *Gate) observe(line []byte) {
	m := rpc.Decode(line)
	pass := func(changed bool) {
		if changed {
			line = m.Line()
		}
		g.client.write(line)
	}
	switch method := m.Text("method"); {
	case m == nil:
		// A lenient client may find a result here, in a batch or beside a NaN.
		if !bytes.ContainsRune(line, '{') || g.scan(unknownRun(), string(line)) == nil {
			pass(false)
		} else {
			g.Log.Warn("dropped a line from the server that is not a message and did not pass the output rules")
		}
	case method == rpc.Progress:
		pass(g.progress.raise(m))
	case strings.HasPrefix(method, "notifications/tasks"):
		if t := g.taskNamed(m.Object("params").Text("taskId")); t != nil {
			pass(g.observeStatusIn(t, m, "params"))
		}
	case method != "":
		pass(false) // the server's own requests have ids of their own
	default:
		g.observeReply(m, pass)
	}
}

func (g *Gate) observeReply(reply rpc.Object, pass func(changed bool)) {
	id := rpc.IDKey(reply["id"])
	g.mu.Lock()
	asked := g.open[id]
	delete(g.open, id)
	g.mu.Unlock()

	result := reply.Object("result")
	fromTool := result.Has("content") || result.Has("structuredContent")
	// The hub's scan of one result must not hold up other messages.
	conclude := func(r *run) { g.answering.Go(func() { pass(g.conclude(r, reply)) }) }
	switch {
	case asked == nil && (fromTool || result.Has("tasks") || result.Has("taskId")):
		g.Log.Warn("dropped a result from the server that answers no open request")
	case asked == nil:
		pass(false)
	case asked.cancelled:
	case asked.own != nil:
		asked.own <- reply
	case asked.run != nil && result.Text("resultType") == "input_required":
		g.progress.forget(asked.call.progressToken)
		g.paused.put(resumption{asked.run.call, result.Text("requestState")}, asked.run, pausedFor, (*run).abandon)
		pass(false)
	case asked.run != nil && (asked.call.asTask || !fromTool) && handleIn(result) != nil:
		changed := g.startTask(asked, reply)
		if fromTool { // some servers give every result the same members
			withheld, _ := g.screen(asked.run, reply)
			changed = changed || withheld
		}
		pass(changed)
	case asked.run != nil:
		g.progress.forget(asked.call.progressToken)
		conclude(asked.run)
	case asked.method == methodTaskResult:
		g.answering.Go(func() { pass(g.observeTaskResult(asked.task, reply)) })
	case asked.task != nil:
		g.answering.Go(func() { pass(g.observeStatusIn(asked.task, reply, "result")) })
	case asked.method == methodListTasks:
		g.answering.Go(func() { pass(g.observeTaskList(reply)) })
	case asked.method == rpc.ListTools:
		g.warnOfUnusedGlobs(result)
		pass(g.schemas.makeRoom(reply))
	case fromTool:
		conclude(unknownRun())
	default:
		pass(false)
	}
}
