package mcp

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

const (
	methodGetTask    = "tasks/get"
	methodTaskResult = "tasks/result"
	methodListTasks  = "tasks/list"

	// The server's wish for the time between two polls counts within these bounds.
	minPoll, maxPoll = 500 * time.Millisecond, 30 * time.Second
	// maxPollErrors in a row mean that the server has lost the task.
	maxPollErrors = 5
	pollTimeout   = time.Minute
	// maxTasks is how many of its latest tasks a session remembers.
	maxTasks = 1000
)

var errNoTask = errors.New("this session started no task with that id")

// task is a run that the server answered with a handle. In protocol version 2025-11-25
// its result is fetched by tasks/result; later, the result is part of its status.
type task struct {
	*run
	id        string
	protocol  rpc.Object
	token     json.RawMessage // for progress
	started   time.Time
	completed atomic.Bool // by its status; the result may still be an error
	recorded  atomic.Bool
}

// handleIn returns the task's first status, if a call's result is a handle.
func handleIn(result rpc.Object) rpc.Object {
	if result.Text("resultType") != "task" || !result.Has("taskId") {
		result = result.Object("task")
	}
	if result.Text("taskId") == "" {
		return nil
	}
	return result
}

func (t *task) record(failure error) {
	t.permit.Report(failure)
	t.recorded.Store(true)
}

// abandon records what is known of a task that can no longer be followed.
func (t *task) abandon() {
	if t.completed.Load() {
		t.record(nil)
	} else {
		t.record(errors.New("the gate stopped following the task, so how it ended is not known"))
	}
}

// startTask takes note of the handle in a call's reply, and reports whether it changed the reply.
func (g *Gate) startTask(asked *request, reply rpc.Object) bool {
	result := reply.Object("result")
	handle := handleIn(result)
	t := &task{run: asked.run, id: handle.Text("taskId"), protocol: asked.call.protocol, token: asked.call.progressToken, started: time.Now()}
	g.mu.Lock()
	if len(g.tasks) >= maxTasks {
		oldest := slices.MinFunc(slices.Collect(maps.Values(g.tasks)), func(a, b *task) int { return a.started.Compare(b.started) })
		oldest.abandon()
		delete(g.tasks, oldest.id)
	}
	g.tasks[t.id] = t
	g.mu.Unlock()

	changed := g.observeStatus(t, handle)
	if changed && result.Has("taskId") {
		reply.Set(handle, "result")
	} else if changed {
		reply.Set(handle, "result", "task")
	}
	if t.permit.ID != "" { // else policy allowed it, and there is no outcome to record
		wish := time.Duration(min(cmp.Or(handle.Number("pollInterval"), handle.Number("pollIntervalMs"), 1000), 1e9)) * time.Millisecond
		go g.follow(t, min(max(wish, minPoll), maxPoll))
	}
	return changed
}

// taskNamed returns nil for a task that the client may not reach.
func (g *Gate) taskNamed(id string) *task {
	g.mu.Lock()
	defer g.mu.Unlock()
	if t := g.tasks[id]; t != nil || g.Shared {
		return t
	}
	return &task{run: unknownRun(), id: id} // from before the gate started
}

// follow polls a task until its outcome is recorded, since the client need not.
func (g *Gate) follow(t *task, every time.Duration) {
	defer g.progress.forget(t.token)
	for errorsInARow := 0; ; {
		select {
		case <-g.life.Done():
			return
		case <-g.hungUp:
			return
		case <-time.After(every):
		}
		if t.recorded.Load() {
			return
		}
		method := methodGetTask
		if t.completed.Load() {
			method = methodTaskResult
		}
		switch reply := g.poll(t, method); {
		case g.life.Err() != nil:
			return
		case reply.Has("result") && method == methodTaskResult:
			g.observeTaskResult(t, reply)
		case reply.Has("result"):
			errorsInARow = 0
			g.observeStatus(t, reply.Object("result"))
		case errorsInARow+1 < maxPollErrors:
			errorsInARow++
		case t.completed.Load():
			t.record(nil)
		default:
			t.record(errors.New("the server no longer answers for the task, so how it ended is not known"))
		}
	}
}

// poll makes a request of the gate's own. The reply is nil if none comes.
func (g *Gate) poll(t *task, method string) rpc.Object {
	id, asked := rpc.Encode("signoff-"+rand.Text()), &request{method: method, task: t, own: make(chan rpc.Object, 1)}
	params := rpc.Object{"taskId": rpc.Encode(t.id)}
	if len(t.protocol) > 0 {
		params.Set(t.protocol, "_meta")
	}
	g.mu.Lock()
	g.open[rpc.IDKey(id)] = asked
	g.mu.Unlock()
	g.server.write(rpc.Request(id, method, params))
	ctx, cancel := context.WithTimeout(g.life, pollTimeout)
	defer cancel()
	select {
	case reply := <-asked.own:
		return reply
	case <-ctx.Done():
		return nil
	}
}

// observeStatusIn is observeStatus for a member of a message.
func (g *Gate) observeStatusIn(t *task, m rpc.Object, member string) (changed bool) {
	status := m.Object(member)
	if changed = g.observeStatus(t, status); changed {
		m.Set(status, member)
	}
	return changed
}

// observeStatus records the end of a task, screens what its status says of that, and reports whether it changed the status.
func (g *Gate) observeStatus(t *task, status rpc.Object) (changed bool) {
	state := status.Text("status")
	if state != "completed" && state != "failed" && state != "cancelled" {
		return false
	}
	if err := g.scan(t.run, status.Text("statusMessage")); err != nil {
		status.Set(withheldWords(t.run, state == "completed", err), "statusMessage")
		changed = true
	}
	var failure error
	hasOutput := status.Has("result") || status.Has("error")
	if hasOutput {
		var withheld bool
		withheld, failure = g.screen(t.run, status)
		changed = g.noteEdit(t.run, status) || withheld || changed
	}
	switch {
	case state == "completed" && !hasOutput:
		t.completed.Store(true)
	case state == "completed" || failure != nil:
		t.record(failure)
	case state == "failed":
		t.record(fmt.Errorf("the task failed: %s", cmp.Or(status.Text("statusMessage"), "the server gave no reason")))
	default:
		t.record(errors.New("the task was cancelled"))
	}
	return changed
}

// observeTaskResult is conclude for the reply to tasks/result.
func (g *Gate) observeTaskResult(t *task, reply rpc.Object) (changed bool) {
	withheld, failure := g.screen(t.run, reply)
	// An error may be about the request and not the task, whose status will tell.
	if reply.Has("result") {
		t.record(failure)
	}
	return g.noteEdit(t.run, reply) || withheld
}

// observeTaskList leaves in a reply to tasks/list only the client's own tasks, and reports whether it changed it.
func (g *Gate) observeTaskList(reply rpc.Object) (changed bool) {
	var kept []rpc.Object
	for _, item := range reply.Object("result").List("tasks") {
		status := rpc.Decode(item)
		if t := g.taskNamed(status.Text("taskId")); t == nil {
			changed = true
		} else {
			changed = g.observeStatus(t, status) || changed
			kept = append(kept, status)
		}
	}
	if changed {
		reply.Set(kept, "result", "tasks")
	}
	return changed
}
