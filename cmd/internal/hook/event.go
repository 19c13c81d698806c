package hook

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	jsonv2 "github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/signoff/signoff/api/wire"
)

// maxEvent is more than a call may be, since an event after a tool also holds its output.
const maxEvent = 8 * wire.MaxFrame

// event holds what any host sends.
type event struct {
	Name      string          `json:"hook_event_name"`
	SessionID string          `json:"session_id"`
	Dir       string          `json:"cwd"`
	Tool      string          `json:"tool_name"`
	Args      json.RawMessage `json:"tool_input"`
	ToolUseID string          `json:"tool_use_id"`
	AgentID   string          `json:"agent_id"`
	AgentType string          `json:"agent_type"`

	Response   json.RawMessage `json:"tool_response"`
	Error      json.RawMessage `json:"error"`
	DurationMs *float64        `json:"duration_ms"`
	Calls      []event         `json:"tool_calls"`

	// Codex sets these for a patch that it found inside a shell command, and for a call that it will not run.
	ParentID   string `json:"parent_tool_use_id"`
	ReviewOnly bool   `json:"review_only"`
	// Gemini CLI sets this, as its name for an MCP tool does not show where the server's name ends.
	MCP struct {
		Server string `json:"server_name"`
		Tool   string `json:"tool_name"`
	} `json:"mcp_context"`

	moment moment
}

// read gives up when ctx ends, even if stdin never does.
func read(ctx context.Context, stdin io.Reader) ([]byte, error) {
	var input []byte
	done := make(chan error, 1)
	go func() {
		var err error
		input, err = io.ReadAll(io.LimitReader(stdin, maxEvent+1))
		done <- err
	}()
	select {
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	case err := <-done:
		return input, err
	}
}

// parse reads one of the host's events. With onlyBefore, it takes no other than the one before a tool.
func (h *Host) parse(input []byte, onlyBefore bool) (*event, error) {
	if len(input) > maxEvent {
		return nil, fmt.Errorf("it is over %d MiB", maxEvent>>20)
	}
	if bytes.HasPrefix(input, []byte{0xff, 0xfe}) || bytes.HasPrefix(input, []byte{0xfe, 0xff}) {
		return nil, errors.New("it is UTF-16; send UTF-8")
	}
	e, input := new(event), bytes.TrimLeft(input, "\ufeff")
	if len(bytes.TrimSpace(input)) == 0 {
		return nil, fmt.Errorf("it is empty; %s sends an event as JSON on standard input", h.Title)
	}
	if err := decodeEvent(input, e, h.Before); err != nil {
		return nil, fmt.Errorf("it is not the JSON of a %s event: %w", h.Before, err)
	}
	moment, known := h.events[e.Name]
	if e.Name != h.Before && (!known || onlyBefore) {
		return nil, fmt.Errorf("hook_event_name is %.80q, and this hook belongs under %s", e.Name, h.Before)
	}
	if e.moment = moment; e.MCP.Server != "" && e.MCP.Tool != "" {
		e.Tool = "mcp__" + e.MCP.Server + "__" + e.MCP.Tool // so that one policy serves every host
	}
	switch {
	case moment != beforeTool:
	case len(input) > wire.MaxFrame:
		return nil, fmt.Errorf("it is over %d MiB", wire.MaxFrame>>20)
	case e.SessionID == "" || e.Tool == "" || len(e.Args) == 0:
		return nil, errors.New("it lacks one of session_id, tool_name and tool_input")
	case h.hasCallIDs && e.ToolUseID == "":
		return nil, errors.New("it lacks one of session_id, tool_use_id, tool_name and tool_input")
	}
	return e, nil
}

// decodeEvent is strict about a call that is yet to run. A tool's output, though, may be cut in the middle of a character.
func decodeEvent(input []byte, e *event, before string) error {
	err := wire.Unmarshal(input, e)
	if err == nil {
		return nil
	}
	if *e = (event{}); jsonv2.Unmarshal(input, e, jsontext.AllowInvalidUTF8(true)) == nil && e.Name != before {
		return nil
	}
	return err
}

// callID is the same if the host asks twice about one tool use, which then runs at most once.
func (e *event) callID() string {
	if e.ToolUseID == "" {
		return ""
	}
	id := e.SessionID + "/" + e.ToolUseID
	if len(id) > 200 {
		return fmt.Sprintf("%x", sha256.Sum256([]byte(id)))
	}
	return id
}

func (e *event) subagent() string {
	if e.AgentID == "" {
		return ""
	}
	// A long name must not get the call refused.
	return cut(strings.TrimSpace(e.AgentType+" "+e.AgentID), 200)
}

// text returns a JSON string's value, and nothing for any other kind.
func text(value json.RawMessage) (s string) {
	_ = json.Unmarshal(value, &s)
	return s
}

// firstLine leaves out the rest of an error, which is often the tool's output.
func firstLine(s string) string {
	line, _, _ := strings.Cut(strings.TrimSpace(s), "\n")
	return cut(line, 300)
}

func cut(s string, limit int) string {
	if len(s) <= limit {
		return s
	}
	return strings.ToValidUTF8(s[:limit], "") + "…"
}
