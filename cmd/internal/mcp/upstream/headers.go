package upstream

import (
	"encoding/base64"
	"encoding/json"
	"math"
	"net/http"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/net/http/httpguts"

	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

// mirror repeats parts of a message in headers, as servers demand from protocol version 2026-07-28 on.
// They are made from the message as it is forwarded, so they follow a reviewer's edit.
type mirror struct {
	schemas sync.Map // of tools' input, by name
}

// learn reads a reply to tools/list.
func (m *mirror) learn(reply rpc.Object) {
	for _, item := range reply.Object("result").List("tools") {
		tool := rpc.Decode(item)
		m.schemas.Store(tool.Text("name"), tool.Object("inputSchema"))
	}
}

func (m *mirror) add(header http.Header, message rpc.Object) {
	method, params := message.Text("method"), message.Object("params")
	header.Set("Mcp-Method", headerValue(method))
	subject := map[string]string{rpc.Call: "name", "prompts/get": "name", "resources/read": "uri"}[method]
	if strings.HasPrefix(method, "tasks/") {
		subject = "taskId"
	}
	if name := params.Text(subject); subject != "" && name != "" {
		header.Set("Mcp-Name", headerValue(name))
	}
	if schema, ok := m.schemas.Load(params.Text("name")); ok && method == rpc.Call {
		addArguments(header, schema.(rpc.Object), params.Object("arguments"))
	}
}

func addArguments(header http.Header, schema, args rpc.Object) {
	for name, text := range schema.Object("properties") {
		if !args.Has(name) {
			continue
		}
		property := rpc.Decode(text)
		addArguments(header, property, args.Object(name))
		suffix := property.Text("x-mcp-header")
		if !httpguts.ValidHeaderFieldName(suffix) {
			continue
		}
		var value any
		_ = json.Unmarshal(args[name], &value)
		switch value := value.(type) {
		case string:
			header.Set("Mcp-Param-"+suffix, headerValue(value))
		case bool:
			header.Set("Mcp-Param-"+suffix, strconv.FormatBool(value))
		case float64:
			if value == math.Trunc(value) {
				header.Set("Mcp-Param-"+suffix, strconv.FormatFloat(value, 'f', 0, 64))
			}
		}
	}
}

// headerValue wraps text that a header could not carry as it is.
func headerValue(text string) string {
	const before, after = "=?base64?", "?="
	plain := !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) && strings.TrimSpace(text) == text
	if plain && !strings.HasPrefix(text, before) {
		return text
	}
	return before + base64.StdEncoding.EncodeToString([]byte(text)) + after
}
