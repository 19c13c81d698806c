package mcp

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

// maxLine bounds the memory that one message of the client can take.
const maxLine = 64 << 20

// message is one line from the client that the gate and any server must read alike.
type message struct {
	line   []byte
	fields rpc.Object
	method string
	call   *toolCall // set if method is tools/call
	taskID string    // set if it is about one task
}

func (m *message) isAboutTask() bool {
	return strings.HasPrefix(m.method, "tasks/") && m.method != methodListTasks
}

type toolCall struct {
	tool          string
	args          json.RawMessage
	state         string // requestState
	continues     bool   // it answers an input_required result
	progressToken json.RawMessage
	asTask        bool       // the client expects a handle, not a result
	protocol      rpc.Object // what _meta says of the client, in versions that have no initialize
}

var errTooLong = fmt.Errorf("the line is over %d MiB", maxLine>>20)

// readLine returns the next line with its ending. An overlong one is skipped to its end.
func readLine(r *bufio.Reader) (line []byte, err error) {
	for size := 0; ; {
		var part []byte
		part, err = r.ReadSlice('\n')
		if size += len(part); size <= maxLine {
			line = append(line, part...)
		}
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
		case size > maxLine:
			return nil, errTooLong
		case size > 0:
			return line, nil
		default:
			return nil, err
		}
	}
}

// Check returns the error to answer a line with, or nil if a gate would take it.
func Check(line []byte) (refusal []byte) {
	if _, err := parse(line); err != nil {
		return notForwarded(line, err)
	}
	return nil
}

// parse refuses every line in which some server could find a call that the gate does not.
func parse(line []byte) (*message, error) {
	body := bytes.TrimRight(line, "\r\n")
	if bytes.ContainsRune(body, '\r') {
		return nil, errors.New("it holds a carriage return, where some servers would start a new message")
	}
	m := &message{line: line}
	if !bytes.HasSuffix(line, []byte("\n")) {
		m.line = append(m.line, '\n')
	}
	var err error
	if m.fields, err = object(body, "jsonrpc", "id", "method", "params"); err != nil {
		return nil, err
	}
	if method, ok := m.fields["method"]; ok && wire.Unmarshal(method, &m.method) != nil {
		return nil, errors.New("its method is not a string")
	}
	if m.isAboutTask() {
		params, err := object(m.fields["params"], "taskId")
		if err != nil || wire.Unmarshal(params["taskId"], &m.taskID) != nil || m.taskID == "" {
			return nil, cmp.Or(err, errors.New("params.taskId is not the id of a task"))
		}
	}
	if m.method != rpc.Call {
		for _, known := range []string{rpc.Call, methodGetTask, methodTaskResult, methodListTasks, "tasks/cancel", "tasks/update"} {
			if m.method != known && skeleton(m.method) == skeleton(known) {
				return nil, fmt.Errorf("its method %q could be taken for %s", m.method, known)
			}
		}
		return m, nil
	}
	// Some servers would answer 1.5 as 1, which may be another call's id.
	if key := rpc.IDKey(m.id()); key == "" || key[0] != '"' && strings.Contains(key, ".") {
		return nil, errors.New("a tools/call needs an id that is a string or an integer")
	}
	m.call, err = parseCall(m.fields["params"])
	return m, err
}

func parseCall(text json.RawMessage) (*toolCall, error) {
	params, err := object(text, "name", "arguments", "_meta", "requestState", "inputResponses", "task")
	if err != nil {
		return nil, fmt.Errorf("in params: %w", err)
	}
	c := &toolCall{args: json.RawMessage("{}"), asTask: params.Has("task"), protocol: rpc.Object{}}
	if wire.Unmarshal(params["name"], &c.tool) != nil || c.tool == "" || strings.ContainsFunc(c.tool, unicode.IsControl) {
		return nil, errors.New("params.name is not the name of a tool")
	}
	if params.Has("arguments") {
		c.args = params["arguments"]
	}
	if params.Has("requestState") && wire.Unmarshal(params["requestState"], &c.state) != nil {
		return nil, errors.New("params.requestState is not a string")
	}
	c.continues = c.state != "" || params.Has("inputResponses")
	meta := params.Object("_meta")
	if meta.Has("progressToken") {
		c.progressToken = meta["progressToken"]
	}
	for name, value := range meta {
		if strings.HasPrefix(name, rpc.MetaPrefix) {
			c.protocol[name] = value
		}
	}
	return c, nil
}

// sessionless reports whether the call is of protocol version 2026-07-28 or later.
func (c *toolCall) sessionless() bool { return c.protocol.Has(rpc.MetaPrefix + "protocolVersion") }

// object decodes text, and refuses names that a lenient decoder could mistake for each other or for a known one.
func object(text []byte, known ...string) (rpc.Object, error) {
	if !bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) {
		return nil, errors.New("it is not a JSON object")
	}
	var fields rpc.Object
	if err := wire.Unmarshal(text, &fields); err != nil {
		return nil, err
	}
	seen := make(map[string]string, len(fields)+len(known))
	for _, name := range known {
		seen[skeleton(name)] = name
	}
	for name := range fields {
		bare := skeleton(name)
		if other, ok := seen[bare]; ok && other != name {
			return nil, fmt.Errorf("the name %q could be taken for %q", name, other)
		}
		seen[bare] = name
	}
	return fields, nil
}

// skeleton is what is left of a name for a decoder that ignores case and punctuation, or stops at a NUL.
func skeleton(name string) string {
	name, _, _ = strings.Cut(name, "\x00")
	return strings.Map(func(r rune) rune {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			return -1
		}
		return unicode.ToLower(unicode.ToUpper(r))
	}, name)
}

func (m *message) id() json.RawMessage { return m.fields["id"] }

// withArgs returns the line of a call with other arguments.
func (m *message) withArgs(args json.RawMessage) []byte {
	m.fields.Set(args, "params", "arguments")
	return m.fields.Line()
}

// fingerprint is equal for calls that differ only in key order, spacing or escapes.
type fingerprint [sha256.Size]byte

func (c *toolCall) fingerprint() fingerprint {
	var args any
	decoder := json.NewDecoder(bytes.NewReader(c.args))
	decoder.UseNumber()
	if decoder.Decode(&args) != nil {
		args = []byte(c.args)
	}
	text, _ := json.Marshal([]any{c.tool, args}) // what was decoded can be encoded
	return sha256.Sum256(text)
}
