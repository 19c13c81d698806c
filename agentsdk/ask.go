package agentsdk

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/signoff/signoff/api/wire"
)

// Request is a call given as a name and JSON, for tools that are not Go functions.
type Request struct {
	Tool string
	// Args is a JSON object. Empty means {}.
	Args json.RawMessage
	// WorkingDir is where the tool will run. It is shown, and is part of what is approved.
	WorkingDir string
	// PolicyDecides lets the hub's policy allow the call without a person.
	PolicyDecides bool
}

// Ask waits for leave to run a tool once. With a Permit, run the tool on
// Permit.Args and then call Report; with an error, do not run it. Ask reads the
// Call in ctx, and withdraws the request if ctx ends first.
func (a *Agent) Ask(ctx context.Context, request Request) (*Permit, error) {
	call := callOf(ctx)
	permit, err := a.ask(ctx, request, call)
	if err != nil {
		if no, ok := errors.AsType[*RejectedError](err); ok {
			a.config.Logger.WarnContext(ctx, "tool call rejected", "tool", request.Tool, "by", no.By, "reason", no.Reason)
		}
		return nil, notRun(request.Tool, err)
	}
	if permit.Edited {
		a.config.Logger.InfoContext(ctx, "tool call edited", "tool", request.Tool, "id", permit.ID, "by", permit.By)
		if call.OnEdit != nil {
			call.OnEdit(bytes.Clone(permit.Args))
		}
	}
	return permit, nil
}

func (a *Agent) ask(ctx context.Context, request Request, call Call) (*Permit, error) {
	ask, frame, err := a.compose(request, call)
	if err != nil {
		return nil, err
	}
	x, confirmed, err := a.join(ctx, ask, frame, call.ID != "")
	if err != nil {
		return nil, err
	}
	for {
		select {
		case <-confirmed:
			confirmed = nil
			pending, leave := x.stillPending(call.Mode)
			a.config.Logger.InfoContext(ctx, "tool call waits for a reviewer", "tool", request.Tool, "id", pending.ID, "url", pending.URL)
			if call.OnPending != nil {
				call.OnPending(pending)
			}
			if leave {
				return nil, &PendingError{Pending: pending, Decided: x.done, exchange: x}
			}
		case <-x.done:
			return x.leave(ctx)
		case <-ctx.Done():
			return x.leave(ctx)
		}
	}
}

// compose builds the frame. It refuses what the hub could not answer by call id.
func (a *Agent) compose(request Request, call Call) (wire.Ask, []byte, error) {
	timeout := cmp.Or(call.Timeout, a.config.Timeout)
	ask := wire.Ask{
		RequestID: call.ID, ToolName: request.Tool, Args: bytes.Clone(request.Args), WorkingDir: request.WorkingDir,
		Editable: true, TimeoutMs: (timeout + time.Millisecond - 1).Milliseconds(), Message: call.Message,
		Session: call.Session, RunID: call.RunID, CrewID: call.CrewID, MissionID: call.MissionID, Mode: string(call.Mode),
		AgentHost: call.AgentHost, Subagent: call.Subagent,
	}
	if ask.RequestID == "" {
		ask.RequestID = rand.Text()
	}
	if len(ask.Args) == 0 {
		ask.Args = json.RawMessage("{}")
	}
	if request.PolicyDecides {
		ask.RequiresApproval = new(false)
	}
	switch {
	case timeout < 0:
		return ask, nil, fmt.Errorf("the timeout %v is negative", timeout)
	case len(ask.RequestID) > 256 || !utf8.ValidString(ask.RequestID):
		return ask, nil, errors.New("a call id must be at most 256 bytes of UTF-8")
	case !utf8.ValidString(ask.ToolName) || !utf8.ValidString(ask.WorkingDir):
		return ask, nil, errors.New("its name or working directory is not UTF-8, so it could not be shown as it is")
	case slices.ContainsFunc([]string{ask.Message, ask.Session, ask.RunID, ask.CrewID, ask.MissionID, ask.AgentHost, ask.Subagent}, func(s string) bool { return !utf8.ValidString(s) }):
		return ask, nil, errors.New("its message or one of its labels is not UTF-8, so it could not be shown as it is")
	case !bytes.HasPrefix(bytes.TrimSpace(ask.Args), []byte("{")):
		return ask, nil, errors.New("its arguments are not a JSON object")
	}
	if err := wire.Unmarshal(ask.Args, &struct{}{}); err != nil {
		return ask, nil, fmt.Errorf("its arguments are not valid JSON: %w", err)
	}
	frame, err := wire.Encode(wire.TypeAsk, ask)
	if len(frame) > wire.MaxFrame {
		// The hub would close the socket, on every other call too.
		err = &wire.Error{Code: wire.CodeTooLarge, Message: fmt.Sprintf("the call is %d bytes, and no hub takes more than %d", len(frame), wire.MaxFrame)}
	}
	return ask, frame, err
}

// join makes the caller a waiter of the call id's exchange. The channel closes when the hub next says "pending".
func (a *Agent) join(ctx context.Context, ask wire.Ask, frame []byte, resumable bool) (*exchange, <-chan struct{}, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for {
		x := a.exchanges[ask.RequestID]
		switch {
		case ctx.Err() != nil:
			return nil, nil, withdrawn(ctx)
		case a.ended != nil:
			return nil, nil, a.ended
		case x == nil:
			x = a.startExchange(ask, frame)
			x.resumable = resumable
		case x.released():
			// Replies name only the call id, so those to the last exchange must be in first.
			a.mu.Unlock()
			select {
			case <-x.left:
			case <-ctx.Done():
			}
			a.mu.Lock()
			continue
		case !sameCall(x.ask, ask):
			return nil, nil, &wire.Error{Code: wire.CodeConflict, Message: fmt.Sprintf("call id %q already names a different call", ask.RequestID)}
		case x.pending.ID != "" && x.step == asking:
			x.restart() // a decision may be on its way, and "pending" would be stale
		}
		x.waiters++
		return x, x.confirmed, nil
	}
}

func sameCall(a, b wire.Ask) bool {
	if a.ToolName != b.ToolName || a.WorkingDir != b.WorkingDir || (a.RequiresApproval == nil) != (b.RequiresApproval == nil) {
		return false
	}
	return bytes.Equal(a.Args, b.Args) || reflect.DeepEqual(tree(a.Args), tree(b.Args))
}

// stillPending reports whether a caller in this mode goes away now, and if so lets it.
func (x *exchange) stillPending(mode Mode) (pending Pending, leave bool) {
	x.agent.mu.Lock()
	defer x.agent.mu.Unlock()
	async := mode == Async || mode == Auto && Mode(x.pending.Mode) == Async
	if leave = async && x.claimID == "" && !x.released(); leave {
		x.waiters--
		x.resumable = true
	}
	return Pending{ID: x.pending.ID, CallID: x.ask.RequestID, ExpiresAt: x.pending.ExpiresAt, URL: x.pending.URL, Unapprovable: x.pending.Unapprovable}, leave
}

// leave gives a waiter its result, once the exchange is done or ctx has ended.
func (x *exchange) leave(ctx context.Context) (*Permit, error) {
	x.agent.mu.Lock()
	defer x.agent.mu.Unlock()
	x.waiters--
	switch {
	case x.err != nil:
		return nil, x.err
	case ctx.Err() != nil:
		err := withdrawn(ctx)
		if x.released() && x.claimID != "" {
			x.reportIfUnwanted()
		} else if x.waiters == 0 {
			x.withdraw(err)
		}
		return nil, err
	case x.taken:
		return nil, &UsedError{}
	}
	x.taken = x.claimID != ""
	return x.permit(), nil
}

func withdrawn(ctx context.Context) error {
	if cause := context.Cause(ctx); !errors.Is(cause, ctx.Err()) {
		return fmt.Errorf("%w: %w (%w)", ErrCancelled, cause, ctx.Err())
	}
	return fmt.Errorf("%w because the caller stopped waiting (%w)", ErrCancelled, ctx.Err())
}
