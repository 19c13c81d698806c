// Package rpc reads and changes MCP's JSON-RPC messages as text. The official
// SDK decodes a message before anyone sees it, which hides duplicate keys and respells numbers.
package rpc

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/signoff/signoff/api/wire"
)

// Methods that more than one part of the gate acts on.
const (
	Initialize = "initialize"
	Call       = "tools/call"
	ListTools  = "tools/list"
	Cancelled  = "notifications/cancelled"
	Progress   = "notifications/progress"
	// Subscribe is a request that stays open for as long as its client lives.
	Subscribe = "subscriptions/listen"
)

// Error codes.
const (
	CodeParseError     = -32700
	CodeInvalidRequest = -32600
	CodeNoMethod       = -32601
	CodeInvalidParams  = -32602
	CodeInternal       = -32603
)

// Headers of Streamable HTTP.
const (
	SessionHeader = "Mcp-Session-Id"
	VersionHeader = "Mcp-Protocol-Version"
)

// MetaPrefix starts the keys of _meta that belong to the protocol.
const MetaPrefix = "io.modelcontextprotocol/"

// Object is a JSON object whose values are kept as they were written. A nil one has no members.
type Object map[string]json.RawMessage

// Decode returns nil unless text is an object. Of two equal keys the last counts, as in most clients.
func Decode(text []byte) (o Object) {
	if json.Unmarshal(text, &o) != nil {
		return nil
	}
	return o
}

// Has reports whether a member is there and not null.
func (o Object) Has(name string) bool { return len(o[name]) > 0 && string(o[name]) != "null" }

// Object returns the object at the end of a path, or nil.
func (o Object) Object(path ...string) Object {
	for _, name := range path {
		o = Decode(o[name])
	}
	return o
}

// Text returns a member that is a string, or "".
func (o Object) Text(name string) (text string) {
	_ = json.Unmarshal(o[name], &text)
	return text
}

// Number returns a member that is a number, or 0.
func (o Object) Number(name string) (n float64) {
	_ = json.Unmarshal(o[name], &n)
	return n
}

// List returns a member that is an array, or nil.
func (o Object) List(name string) (items []json.RawMessage) {
	_ = json.Unmarshal(o[name], &items)
	return items
}

// Set puts value at the end of a path, and makes the objects on the way.
func (o Object) Set(value any, path ...string) {
	if len(path) > 1 {
		inner := o.Object(path[0])
		if inner == nil {
			inner = Object{}
		}
		inner.Set(value, path[1:]...)
		value = inner
	}
	o[path[0]] = Encode(value)
}

// MarshalJSON sorts the names, since a tool list that varied would spoil a model's prompt cache.
func (o Object) MarshalJSON() ([]byte, error) {
	var members [][]byte
	for _, name := range slices.Sorted(maps.Keys(o)) {
		members = append(members, slices.Concat(Encode(name), []byte(":"), o[name]))
	}
	return slices.Concat([]byte("{"), bytes.Join(members, []byte(",")), []byte("}")), nil
}

// Line returns o as a message of the stdio transport.
func (o Object) Line() []byte { return append(Encode(o), '\n') }

// IsRequest reports whether the message o expects a reply.
func (o Object) IsRequest() bool { return o.Has("method") && IDKey(o["id"]) != "" }

// Version returns the protocol version that the message o names. Only those without sessions, from 2026-07-28 on, do.
func (o Object) Version() string {
	return o.Object("params", "_meta").Text(MetaPrefix + "protocolVersion")
}

// Encode takes what cannot fail to encode: plain values, and JSON that Decode has read.
func Encode(value any) json.RawMessage {
	text, err := wire.Marshal(value)
	if err != nil {
		text, _ = json.Marshal(value) // this one lets a server's duplicate keys through
	}
	return text
}

// OneLine makes a message of the stdio transport from valid JSON, in which a line break can only be spacing.
func OneLine(text []byte) []byte {
	line := append(bytes.Clone(bytes.TrimSpace(text)), '\n')
	for i, b := range line[:len(line)-1] {
		if b == '\r' || b == '\n' {
			line[i] = ' '
		}
	}
	return line
}

// WithoutMark drops the byte-order mark that some Windows programs write first, and that few JSON readers take.
func WithoutMark(text []byte) []byte { return bytes.TrimPrefix(text, []byte("\ufeff")) }

// IDKey tells 7 from "7", but not 7 from 7.0 or "7" from "\u0037". It is empty for what cannot be an id.
func IDKey(id json.RawMessage) string {
	var text string
	switch {
	case len(id) == 0:
	case id[0] == '"' && json.Unmarshal(id, &text) == nil:
		return `"` + text
	case id[0] == '-' || '0' <= id[0] && id[0] <= '9':
		n, err := strconv.ParseFloat(string(id), 64)
		if n == 0 {
			return "0"
		}
		if err == nil && strings.ContainsAny(string(id), ".eE") {
			return strconv.FormatFloat(n, 'f', -1, 64)
		}
		return string(id)
	}
	return ""
}

type message struct {
	Version string          `json:"jsonrpc"`
	ID      json.RawMessage `json:"id,omitzero"`
	Method  string          `json:"method,omitzero"`
	Params  any             `json:"params,omitzero"`
	Result  any             `json:"result,omitzero"`
	Error   *Error          `json:"error,omitzero"`
}

// Error is the error member of a reply.
type Error struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

func (m message) line() []byte {
	m.Version = "2.0"
	return append(Encode(m), '\n')
}

// Request returns the line of a request or, for a nil id, of a notification.
func Request(id json.RawMessage, method string, params any) []byte {
	return message{ID: id, Method: method, Params: params}.line()
}

// Reply returns the line of a result.
func Reply(id json.RawMessage, result any) []byte { return message{ID: id, Result: result}.line() }

// Failure returns the line of an error. A nil id is that of a message that could not be read.
func Failure(id json.RawMessage, code int, text string) []byte {
	if id == nil {
		id = json.RawMessage("null")
	}
	return message{ID: id, Error: &Error{code, text}}.line()
}
