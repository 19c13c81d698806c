package mcp

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

// conclude records how a run ended, and makes its reply fit for the client. It reports whether it changed the reply.
func (g *Gate) conclude(r *run, reply rpc.Object) (changed bool) {
	withheld, failure := g.screen(r, reply)
	r.permit.Report(failure)
	return g.noteEdit(r, reply) || withheld
}

// screen applies the output rules to the result or error in reply, and replaces what does not pass.
// failure is the tool's own. It never quotes withheld output, since an agent can read its outcomes.
func (g *Gate) screen(r *run, reply rpc.Object) (withheld bool, failure error) {
	result := reply.Object("result")
	if reply.Has("error") {
		failure = errors.New(cmp.Or(reply.Object("error").Text("message"), "the server reported an error"))
	} else if string(result["isError"]) == "true" {
		failure = errors.New("the tool reported an error")
		if items := result.List("content"); len(items) > 0 && rpc.Decode(items[0]).Text("text") != "" {
			failure = errors.New(rpc.Decode(items[0]).Text("text"))
		}
	}
	err := g.scan(r, outputOf(reply))
	if err == nil {
		return false, failure
	}
	if failure != nil {
		failure = errors.New("the tool reported an error, whose text is withheld")
	}
	words := withheldWords(r, failure == nil, err)
	if reply.Has("error") {
		delete(reply, "result")
		reply.Set(rpc.Error{Code: cmp.Or(int(reply.Object("error").Number("code")), rpc.CodeInternal), Message: words}, "error")
		return true, failure
	}
	// Only an error may lack the structuredContent that a tool's schema promises.
	replacement := rpc.Object{"content": rpc.Encode([]content{textItem(words)}), "isError": rpc.Encode(true)}
	if result.Has("resultType") {
		replacement.Set("complete", "resultType")
	}
	const relatedTask = rpc.MetaPrefix + "related-task"
	if id := result.Object("_meta", relatedTask).Text("taskId"); id != "" {
		replacement.Set(id, "_meta", relatedTask, "taskId")
	}
	reply.Set(replacement, "result")
	return true, failure
}

func (g *Gate) scan(r *run, output string) error {
	if output == "" {
		return nil
	}
	request := g.request(r.tool, r.permit.Args)
	err := g.Hub.Scan(agentsdk.WithCall(g.life, agentsdk.Call{Session: g.session}), request, output)
	if err != nil {
		g.Log.Warn("withheld a tool's output", "tool", request.Tool, "error", err)
	}
	return err
}

// withheldWords says first that the tool ran, or a model would run it again.
func withheldWords(r *run, succeeded bool, why error) string {
	how := "failed"
	if succeeded {
		how = "succeeded"
	}
	if errors.Is(why, agentsdk.ErrBlocked) {
		return fmt.Sprintf("Signoff: %s ran and %s, but its output is withheld, as %v", r.tool, how, why)
	}
	return fmt.Sprintf("Signoff: %s ran and %s, but its output is withheld, as it could not be checked: %v", r.tool, how, why)
}

// outputOf returns all the text that a client could read in a reply, a piece to a line.
// For a result of one text item that is just its text, which is what a rule is written for.
func outputOf(reply rpc.Object) string {
	var out pieces
	failure, result := reply.Object("error"), reply.Object("result")
	out.add(failure.Text("message"))
	out.addValue(failure["data"])
	if result == nil {
		out.addValue(reply["result"])
	}
	for _, item := range result.List("content") {
		out.addItem(item)
	}
	if result.List("content") != nil {
		delete(result, "content")
	}
	delete(result, "resultType")
	delete(result, "isError")
	for _, name := range slices.Sorted(maps.Keys(result)) {
		out.addValue(result[name])
	}
	return strings.Join(out.texts, "\n")
}

type pieces struct {
	texts []string
	seen  map[string]bool // many servers repeat their text in structuredContent
}

func (p *pieces) add(text string) {
	if p.seen == nil {
		p.seen = map[string]bool{"": true}
	}
	if !p.seen[text] {
		p.seen[text], p.texts = true, append(p.texts, text)
	}
}

// addValue adds each string with its escapes undone, and a structure also as JSON, for rules that name a key.
func (p *pieces) addValue(value json.RawMessage) {
	tokens := json.NewDecoder(bytes.NewReader(value))
	tokens.UseNumber()
	for token, err := tokens.Token(); err == nil; token, err = tokens.Token() {
		if text, ok := token.(string); ok {
			p.add(text)
		}
	}
	if len(value) > 0 && value[0] != '"' && string(value) != "null" {
		p.add(string(value))
	}
}

// addItem adds an item of content, or the resource in one.
func (p *pieces) addItem(text json.RawMessage) {
	item := rpc.Decode(text)
	if item == nil {
		p.addValue(text)
	}
	for _, name := range slices.Sorted(maps.Keys(item)) {
		switch name {
		case "type", "mimeType":
		case "resource":
			p.addItem(item[name])
		case "blob", "data":
			if plain, err := base64.StdEncoding.DecodeString(item.Text(name)); err != nil || len(plain) == 0 {
				p.addValue(item[name])
			} else if utf8.Valid(plain) || name == "blob" { // data is a picture or a sound
				p.add(strings.ToValidUTF8(string(plain), " "))
			}
		default:
			p.addValue(item[name])
		}
	}
}
