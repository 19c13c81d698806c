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
	q, confirmed, err := a.join(ctx, ask, frame, call.ID != "")
	if err != nil {
		return nil, err
	}
	for {
		select {
		case <-confirmed:
			confirmed = nil
			pending, leave := q.stillPending(call.Mode)
			if call.OnPending != nil {
				call.OnPending(pending)
			}
			if leave {
				return nil, &PendingError{Pending: pending, Decided: q.done, inquiry: q}
			}
		case <-q.done:
			return q.leave(ctx)
		case <-ctx.Done():
			return q.leave(ctx)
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
	case slices.ContainsFunc([]string{ask.Message, ask.Session, ask.RunID, ask.CrewID, ask.MissionID}, func(s string) bool { return !utf8.ValidString(s) }):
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

// join makes the caller a waiter of the call id's inquiry. The channel closes when the hub next says "pending".
func (a *Agent) join(ctx context.Context, ask wire.Ask, frame []byte, resumable bool) (*inquiry, <-chan struct{}, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for {
		q := a.inquiries[ask.RequestID]
		switch {
		case ctx.Err() != nil:
			return nil, nil, withdrawn(ctx)
		case a.ended != nil:
			return nil, nil, a.ended
		case q == nil:
			q = a.startInquiry(ask, frame)
			q.resumable = resumable
		case q.released():
			// Replies name only the call id, so those to the last inquiry must be in first.
			a.mu.Unlock()
			select {
			case <-q.left:
			case <-ctx.Done():
			}
			a.mu.Lock()
			continue
		case !sameCall(q.ask, ask):
			return nil, nil, &wire.Error{Code: wire.CodeConflict, Message: fmt.Sprintf("call id %q already names a different call", ask.RequestID)}
		case q.pending.ID != "" && q.step == asking:
			q.restart() // a decision may be on its way, and "pending" would be stale
		}
		q.waiters++
		return q, q.confirmed, nil
	}
}

func sameCall(a, b wire.Ask) bool {
	if a.ToolName != b.ToolName || a.WorkingDir != b.WorkingDir || (a.RequiresApproval == nil) != (b.RequiresApproval == nil) {
		return false
	}
	return bytes.Equal(a.Args, b.Args) || reflect.DeepEqual(tree(a.Args), tree(b.Args))
}

// stillPending reports whether a caller in this mode goes away now, and if so lets it.
func (q *inquiry) stillPending(mode Mode) (pending Pending, leave bool) {
	q.agent.mu.Lock()
	defer q.agent.mu.Unlock()
	async := mode == Async || mode == Auto && Mode(q.pending.Mode) == Async
	if leave = async && q.claimID == "" && !q.released(); leave {
		q.waiters--
		q.resumable = true
	}
	return Pending{ID: q.pending.ID, CallID: q.ask.RequestID, ExpiresAt: q.pending.ExpiresAt}, leave
}

// leave gives a waiter its result, once the inquiry is done or ctx has ended.
func (q *inquiry) leave(ctx context.Context) (*Permit, error) {
	q.agent.mu.Lock()
	defer q.agent.mu.Unlock()
	q.waiters--
	switch {
	case q.err != nil:
		return nil, q.err
	case ctx.Err() != nil:
		err := withdrawn(ctx)
		if q.released() && q.claimID != "" {
			q.reportIfUnwanted()
		} else if q.waiters == 0 {
			q.withdraw(err)
		}
		return nil, err
	case q.taken:
		return nil, &UsedError{}
	}
	q.taken = q.claimID != ""
	return q.permit(), nil
}

func withdrawn(ctx context.Context) error {
	if cause := context.Cause(ctx); !errors.Is(cause, ctx.Err()) {
		return fmt.Errorf("%w: %w (%w)", ErrCancelled, cause, ctx.Err())
	}
	return fmt.Errorf("%w because the caller stopped waiting (%w)", ErrCancelled, ctx.Err())
}
