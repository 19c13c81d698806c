//go:build unix

package hook

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
)

type object = map[string]any

// toolCall is what the model says next. The zero value ends the turn.
type toolCall struct {
	name string
	args object
}

// model stands in for a model's API. It hands each request to the test, and replies as the test says.
type model struct {
	url   string
	heard chan string
	next  chan toolCall
}

func startModel(t *testing.T, reply func(w io.Writer, id string, call toolCall)) *model {
	m, over := &model{heard: make(chan string), next: make(chan toolCall)}, make(chan struct{})
	var turns atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if r.Method != http.MethodPost {
			http.NotFound(w, r)
			return
		}
		var request struct{ Tools []json.RawMessage }
		var call toolCall
		// A request without tools is the host's own business, such as a title for the session.
		if _ = json.Unmarshal(body, &request); len(request.Tools) > 0 {
			select {
			case m.heard <- string(body):
			case <-over:
				return
			}
			select {
			case call = <-m.next:
			case <-over:
				return
			}
		}
		w.Header().Set("Content-Type", "text/event-stream")
		reply(w, fmt.Sprint("call_", turns.Add(1)), call)
	}))
	t.Cleanup(func() {
		close(over)
		server.Close()
	})
	m.url = server.URL
	return m
}

func encode(v any) string {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(v)
	return strings.TrimSpace(text.String())
}

func stream(w io.Writer, kind string, data object) {
	data["type"] = kind
	fmt.Fprintf(w, "event: %s\ndata: %s\n\n", kind, encode(data))
}

func anthropicReply(w io.Writer, id string, call toolCall) {
	block, delta, stop := object{"type": "text", "text": ""}, object{"type": "text_delta", "text": "done"}, "end_turn"
	if call.name != "" {
		block = object{"type": "tool_use", "id": id, "name": call.name, "input": object{}}
		delta, stop = object{"type": "input_json_delta", "partial_json": encode(call.args)}, "tool_use"
	}
	usage := object{"input_tokens": 1, "output_tokens": 1}
	stream(w, "message_start", object{"message": object{"id": "m" + id, "type": "message", "role": "assistant", "model": "stand-in", "content": []any{}, "usage": usage}})
	stream(w, "content_block_start", object{"index": 0, "content_block": block})
	stream(w, "content_block_delta", object{"index": 0, "delta": delta})
	stream(w, "content_block_stop", object{"index": 0})
	stream(w, "message_delta", object{"delta": object{"stop_reason": stop}, "usage": usage})
	stream(w, "message_stop", object{})
}

func openAIReply(w io.Writer, id string, call toolCall) {
	item := object{"type": "message", "role": "assistant", "content": []object{{"type": "output_text", "text": "done"}}}
	if call.name != "" {
		item = object{"type": "function_call", "call_id": id, "name": call.name, "arguments": encode(call.args)}
	}
	stream(w, "response.output_item.done", object{"item": item})
	stream(w, "response.completed", object{"response": object{"id": "r" + id}})
}

func googleReply(w io.Writer, _ string, call toolCall) {
	part := object{"text": "done"}
	if call.name != "" {
		part = object{"functionCall": object{"name": call.name, "args": call.args}}
	}
	fmt.Fprintf(w, "data: %s\n\n", encode(object{"candidates": []object{{"content": object{"role": "model", "parts": []object{part}}, "finishReason": "STOP"}}}))
}
