// Package hook answers Claude Code's PreToolUse hook.
//
// Claude Code can be left to run the tool when a hook fails, so every failure
// becomes a deny or, if the event is not understood, an error that must end in status 2.
package hook

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
)

const (
	event = "PreToolUse"
	// overtime lets the hub's or the SDK's own verdict, which says more, come before our deadline.
	overtime = 4 * time.Second
	// patience keeps an outage from stalling every tool call for the whole timeout.
	patience = 3 * time.Second
)

type input struct {
	SessionID string          `json:"session_id"`
	Dir       string          `json:"cwd"`
	Event     string          `json:"hook_event_name"`
	Tool      string          `json:"tool_name"`
	Args      json.RawMessage `json:"tool_input"`
	ToolUseID string          `json:"tool_use_id"`
}

type decision struct {
	Event        string          `json:"hookEventName"`
	Decision     string          `json:"permissionDecision"`
	Reason       string          `json:"permissionDecisionReason"`
	UpdatedInput json.RawMessage `json:"updatedInput,omitzero"`
	Context      string          `json:"additionalContext,omitzero"`
}

// Run reads one event from stdin, waits up to timeout for a verdict, and writes
// the answer to stdout. It returns an error if it could not write, or could not
// read the event: that may come from a host that would ignore Claude Code's deny.
func Run(ctx context.Context, stdin io.Reader, stdout io.Writer, timeout time.Duration) error {
	ctx, cancel := context.WithTimeoutCause(ctx, timeout+overtime, errors.New("the hook's own deadline passed; nobody refused the call"))
	defer cancel()

	in, err := read(ctx, stdin)
	if err != nil {
		return fmt.Errorf("could not read its input: %w", err)
	}
	agent, err := agentsdk.Connect(ctx, agentsdk.Config{Timeout: timeout, Patience: patience, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return deny(stdout, fmt.Errorf("%s was not run: %w", in.Tool, err))
	}
	defer agent.Close()

	ctx = agentsdk.WithCall(ctx, agentsdk.Call{ID: in.callID(), Session: in.SessionID})
	permit, err := agent.Ask(ctx, agentsdk.Request{Tool: in.Tool, Args: in.Args, WorkingDir: in.Dir, PolicyDecides: true})
	switch {
	case err != nil:
		return deny(stdout, err)
	case permit.ID == "":
		return nil // silence leaves Claude Code's own permission prompts in force
	}
	return write(stdout, approved(in.Tool, permit))
}

// approved hands back the input, or else another hook's rewrite of it would run under this approval.
func approved(tool string, permit *agentsdk.Permit) decision {
	allow := decision{Decision: "allow", Reason: "Signoff: approved by " + permit.By}
	// For these two, an allow with input stands for the user's own answer, and the user is never asked.
	if asksUser := tool == "AskUserQuestion" || tool == "ExitPlanMode"; permit.Edited || !asksUser {
		allow.UpdatedInput = permit.Args
	}
	if permit.Edited {
		allow.Context = fmt.Sprintf("Signoff: a reviewer (%s) edited this call before approving it. It runs with this input instead of yours: %s", permit.By, permit.Args)
	} else if permit.Reason != "" {
		allow.Context = fmt.Sprintf("Signoff: a reviewer (%s) approved this call.", permit.By)
	}
	if permit.Reason != "" {
		allow.Context += "\nTheir reason: " + permit.Reason
	}
	return allow
}

// read gives up when ctx ends, even if stdin never does.
func read(ctx context.Context, stdin io.Reader) (input, error) {
	var text []byte
	done := make(chan error, 1)
	go func() {
		var err error
		text, err = io.ReadAll(io.LimitReader(stdin, wire.MaxFrame+1))
		done <- err
	}()
	select {
	case <-ctx.Done():
		return input{}, context.Cause(ctx)
	case err := <-done:
		if err != nil {
			return input{}, err
		}
		return parse(text)
	}
}

func parse(text []byte) (in input, err error) {
	if len(text) > wire.MaxFrame {
		return in, fmt.Errorf("it is over %d MiB", wire.MaxFrame>>20)
	}
	if bytes.HasPrefix(text, []byte{0xff, 0xfe}) || bytes.HasPrefix(text, []byte{0xfe, 0xff}) {
		return in, errors.New("it is UTF-16; send UTF-8")
	}
	if err := wire.Unmarshal(bytes.TrimLeft(text, "\ufeff"), &in); err != nil {
		return in, fmt.Errorf("it is not the JSON of a %s event: %w", event, err)
	}
	if in.Event != event {
		return in, fmt.Errorf("hook_event_name is %q, and this hook belongs under %s", in.Event, event)
	}
	if in.SessionID == "" || in.ToolUseID == "" || in.Tool == "" || len(in.Args) == 0 {
		return in, errors.New("it lacks one of session_id, tool_use_id, tool_name and tool_input")
	}
	return in, nil
}

// callID is the same if Claude Code asks twice about one tool use, which then runs at most once.
func (in input) callID() string {
	id := in.SessionID + "/" + in.ToolUseID
	if len(id) > 200 {
		return fmt.Sprintf("%x", sha256.Sum256([]byte(id)))
	}
	return id
}

func deny(stdout io.Writer, why error) error {
	return write(stdout, decision{Decision: "deny", Reason: "Signoff: " + why.Error()})
}

func write(stdout io.Writer, d decision) error {
	d.Event = event
	text, err := wire.Marshal(struct {
		Output decision `json:"hookSpecificOutput"`
	}{d})
	if err == nil {
		_, err = stdout.Write(append(text, '\n'))
	}
	return err
}
