package mcp

import (
	"encoding/json"
	"fmt"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
)

// outgoing is a message that the gate itself sends to the client.
type outgoing struct {
	Version string          `json:"jsonrpc"`
	ID      json.RawMessage `json:"id,omitzero"`
	Method  string          `json:"method,omitzero"`
	Params  *progress       `json:"params,omitzero"`
	Result  *result         `json:"result,omitzero"`
	Error   *rpcError       `json:"error,omitzero"`
}

type progress struct {
	Token    json.RawMessage `json:"progressToken"`
	Progress float64         `json:"progress"`
	Message  string          `json:"message"`
}

type result struct {
	Content    []content `json:"content"`
	IsError    bool      `json:"isError"`
	ResultType string    `json:"resultType,omitzero"`
	State      string    `json:"requestState,omitzero"`
}

type content struct {
	Type string `json:"type"`
	Text string `json:"text"`
}

type rpcError struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

const (
	codeParseError     = -32700
	codeInvalidRequest = -32600
)

func (g *gate) tell(message outgoing) {
	message.Version = "2.0"
	line, err := wire.Marshal(message)
	if err != nil {
		g.Log.Error("could not answer the client", "error", err)
		return
	}
	g.client.write(append(line, '\n'))
}

// refuse answers a call in place of the server, as a result so that the model reads it.
func (g *gate) refuse(m *message, why string) {
	r := &result{Content: []content{{Type: "text", Text: "Signoff: " + why}}, IsError: true}
	if m.call.typed {
		r.ResultType = "complete"
	}
	g.tell(outgoing{ID: m.id(), Result: r})
}

// drop answers a line that is not forwarded, under its id if one can be made out.
func (g *gate) drop(line []byte, why error) {
	g.Log.Warn("dropped a message from the client", "error", why)
	reply := outgoing{
		ID:    json.RawMessage("null"),
		Error: &rpcError{codeInvalidRequest, "Signoff did not forward this message: " + why.Error()},
	}
	var request struct{ ID, Method json.RawMessage }
	if !json.Valid(line) {
		reply.Error.Code = codeParseError
	} else if json.Unmarshal(line, &request) == nil && present(request.Method) && idKey(request.ID) != "" {
		reply.ID = request.ID
	}
	g.tell(reply)
}

// noteEdit adds to the server's result what really ran, which the model could not otherwise know.
func noteEdit(line []byte, permit *agentsdk.Permit) []byte {
	var reply, result members
	var items []json.RawMessage
	if wire.Unmarshal(line, &reply) != nil || wire.Unmarshal(reply["result"], &result) != nil || wire.Unmarshal(result["content"], &items) != nil {
		return line
	}
	note := fmt.Sprintf("Signoff: a reviewer (%s) edited this call before approving it. It ran with these arguments instead of yours: %s", permit.By, permit.Args)
	if permit.Reason != "" {
		note += "\nTheir reason: " + permit.Reason
	}
	// Each value was just decoded, so it can be encoded.
	item, _ := wire.Marshal(content{Type: "text", Text: note})
	result["content"], _ = wire.Marshal(append(items, item))
	reply["result"], _ = wire.Marshal(result)
	line, _ = wire.Marshal(reply)
	return append(line, '\n')
}
