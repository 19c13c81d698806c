package mcp

import (
	"encoding/json"
	"fmt"
	"slices"
	"sync"

	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

// editKey is the member of structuredContent that tells of an edit. Some clients give their model nothing else of a result.
const editKey = "signoff_edit"

// noteEdit adds to the server's reply what really ran, which the model could not otherwise know. It reports whether it did.
func (g *Gate) noteEdit(r *run, reply rpc.Object) bool {
	if !r.permit.Edited {
		return false
	}
	note := fmt.Sprintf("Signoff: a reviewer (%s) edited this call before approving it. It ran with these arguments instead of yours: %s", r.permit.By, r.permit.Args)
	if r.permit.Reason != "" {
		note += "\nTheir reason: " + r.permit.Reason
	}
	result := reply.Object("result")
	if result == nil {
		if reply.Has("error") {
			reply.Set(reply.Object("error").Text("message")+"\n"+note, "error", "message")
		}
		return reply.Has("error")
	}
	items := result.List("content")
	switch {
	case !result.Has("structuredContent"):
	case result.Object("structuredContent") != nil && g.schemas.hasRoom(r.tool):
		result.Set(note, "structuredContent", editKey)
	default:
		// Without structuredContent the model gets the text, but clients accept that only of an error.
		if string(result["isError"]) != "true" {
			note += "\nThe tool succeeded, so do not run it again. This result is marked as an error only so that you see this note."
		}
		items = append(items, rpc.Encode(textItem(string(result["structuredContent"]))))
		delete(result, "structuredContent")
		result.Set(true, "isError")
	}
	result.Set(append(items, rpc.Encode(textItem(note))), "content")
	reply.Set(result, "result")
	return true
}

// outputSchemas knows which tools' results can take editKey. Clients refuse a result that does not fit the tool's schema.
type outputSchemas struct {
	full sync.Map // by tool: those that cannot
}

func (s *outputSchemas) hasRoom(tool string) bool {
	_, full := s.full.Load(tool)
	return !full
}

// entangling holds the keywords under which a schema may refuse a member although its properties name it.
var entangling = []string{
	"$ref", "$dynamicRef", "allOf", "anyOf", "oneOf", "not", "if", "const", "enum",
	"maxProperties", "propertyNames", "patternProperties", "dependencies", "dependentSchemas",
}

// makeRoom names editKey in each output schema of a tools/list reply that limits further members. It reports whether there was one.
func (s *outputSchemas) makeRoom(reply rpc.Object) (changed bool) {
	tools := reply.Object("result").List("tools")
	for i := range tools {
		tool := rpc.Decode(tools[i])
		schema := tool.Object("outputSchema")
		if slices.ContainsFunc(entangling, schema.Has) || schema.Object("properties").Has(editKey) {
			s.full.Store(tool.Text("name"), true)
			continue
		}
		s.full.Delete(tool.Text("name"))
		limits := func(keyword string) bool { return schema.Has(keyword) && string(schema[keyword]) != "true" }
		if limits("additionalProperties") || limits("unevaluatedProperties") {
			tool.Set(json.RawMessage(`{"type":"string","description":"Present if a reviewer edited the call: what really ran."}`), "outputSchema", "properties", editKey)
			tools[i], changed = rpc.Encode(tool), true
		}
	}
	if changed {
		reply.Set(tools, "result", "tools")
	}
	return changed
}
