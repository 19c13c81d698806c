package mcp

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/signoff/signoff/api/wire"
)

const (
	methodCall      = "tools/call"
	methodCancelled = "notifications/cancelled"
	// maxLine bounds the memory that one message of the client can take.
	maxLine = 64 << 20
)

// members is a JSON object whose values are kept as they were written.
type members map[string]json.RawMessage

// message is one line from the client that the gate and any server must read alike.
type message struct {
	line   []byte
	fields members
	method string
	call   *toolCall // set if method is tools/call
}

type toolCall struct {
	params        members
	tool          string
	args          json.RawMessage
	state         string // requestState
	continues     bool   // it answers an input_required result
	progressToken json.RawMessage
	reports       int  // of progress, so far
	typed         bool // its protocol version wants resultType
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

// withoutMark drops the byte-order mark that some Windows programs write first, and that few JSON readers take.
func withoutMark(line []byte) []byte { return bytes.TrimPrefix(line, []byte("\ufeff")) }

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
	if m.method != methodCall {
		if skeleton(m.method) == skeleton(methodCall) {
			return nil, fmt.Errorf("its method %q could be taken for %s", m.method, methodCall)
		}
		return m, nil
	}
	if idKey(m.id()) == "" {
		return nil, errors.New("a tools/call needs an id that is a string or a number")
	}
	m.call, err = parseCall(m.fields["params"])
	return m, err
}

func parseCall(params json.RawMessage) (c *toolCall, err error) {
	c = &toolCall{args: json.RawMessage("{}")}
	if c.params, err = object(params, "name", "arguments", "_meta", "requestState", "inputResponses"); err != nil {
		return nil, fmt.Errorf("in params: %w", err)
	}
	if wire.Unmarshal(c.params["name"], &c.tool) != nil || c.tool == "" || strings.ContainsFunc(c.tool, unicode.IsControl) {
		return nil, errors.New("params.name is not the name of a tool")
	}
	if args := c.params["arguments"]; present(args) {
		c.args = args
	}
	if state := c.params["requestState"]; present(state) && wire.Unmarshal(state, &c.state) != nil {
		return nil, errors.New("params.requestState is not a string")
	}
	c.continues = c.state != "" || present(c.params["inputResponses"])
	var meta members
	if wire.Unmarshal(c.params["_meta"], &meta) == nil {
		c.typed = present(meta["io.modelcontextprotocol/protocolVersion"])
		if token := meta["progressToken"]; present(token) {
			c.progressToken = token
		}
	}
	return c, nil
}

// object decodes text, and refuses names that a lenient decoder could mistake for each other or for a known one.
func object(text []byte, known ...string) (members, error) {
	if !bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) {
		return nil, errors.New("it is not a JSON object")
	}
	var fields members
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

func present(value json.RawMessage) bool { return len(value) > 0 && string(value) != "null" }

func (m *message) id() json.RawMessage { return m.fields["id"] }

// idKey tells 7 from "7" but not "7" from "\u0037". It is empty for what cannot be an id.
func idKey(id json.RawMessage) string {
	var text string
	switch {
	case !present(id):
		return ""
	case id[0] == '-' || '0' <= id[0] && id[0] <= '9':
		return string(id)
	case json.Unmarshal(id, &text) == nil:
		return `"` + text
	}
	return ""
}

// withArgs returns the line of a call with other arguments.
func (m *message) withArgs(args json.RawMessage) (line []byte, err error) {
	m.call.params["arguments"] = args
	if m.fields["params"], err = wire.Marshal(m.call.params); err != nil {
		return nil, err
	}
	line, err = wire.Marshal(m.fields)
	return append(line, '\n'), err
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
