package mcp

import (
	"encoding/json"
	"errors"

	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

// codeNotRun is outside the range that JSON-RPC and MCP keep for themselves.
const codeNotRun = -31000

// result is a tool's result that the gate writes itself.
type result struct {
	Content    []content `json:"content"`
	IsError    bool      `json:"isError"`
	ResultType string    `json:"resultType,omitzero"`
}

type content struct {
	Type string `json:"type"`
	Text string `json:"text"`
}

func textItem(words string) content { return content{Type: "text", Text: words} }

// refusal answers a call in place of the server, as a result so that the model reads it.
// A client that asked for a task would reject such a result unread, and drops a failed task's reason too.
func refusal(m *message, why error) []byte {
	words := "Signoff: " + why.Error()
	if m.call.asTask {
		return rpc.Failure(m.id(), codeNotRun, words)
	}
	r := result{Content: []content{textItem(words)}, IsError: true}
	if m.call.sessionless() {
		r.ResultType = "complete"
	}
	return rpc.Reply(m.id(), r)
}

// notForwarded answers a line under its id, if one can be made out.
func notForwarded(line []byte, why error) []byte {
	var id json.RawMessage
	code := rpc.CodeInvalidRequest
	var request struct{ ID, Method json.RawMessage }
	if !json.Valid(line) {
		code = rpc.CodeParseError
	} else if json.Unmarshal(line, &request) == nil && (rpc.Object{"id": request.ID, "method": request.Method}).IsRequest() {
		id = request.ID
	}
	if errors.Is(why, errNoTask) {
		code = rpc.CodeInvalidParams
	}
	return rpc.Failure(id, code, "Signoff did not forward this message: "+why.Error())
}
