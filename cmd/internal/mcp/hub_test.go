package mcp

import (
	"encoding/base64"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func awaitCancelled(t *testing.T, hub *rig.Hub, id string) {
	t.Helper()
	redistest.Eventually(t, "the withdrawal", func() bool { return hub.Request(id).Status == wire.StatusCancelled })
}

// awaitOutcome wants a success if failure is empty, and else an error with those words.
func awaitOutcome(t *testing.T, hub *rig.Hub, id, failure string) string {
	t.Helper()
	redistest.Eventually(t, "the outcome", func() bool { return hub.Request(id).Outcome != nil })
	outcome := hub.Request(id).Outcome
	if outcome.OK != (failure == "") || !strings.Contains(outcome.Error, failure) {
		t.Fatalf("the outcome is %+v, want %q", outcome, failure)
	}
	return outcome.Error
}

func decideNext(hub *rig.Hub, verb, body string) (id string) {
	id = hub.Pending(1)[0].ID
	hub.Decide(id, verb, body)
	return id
}

// hubScene is a gate that asks a real hub, with the test as its client and its server.
func hubScene(t *testing.T, hub *rig.Hub, config Config) (client, server *peer) {
	link := &Link{Config: agentsdk.Config{URL: hub.URL, Token: hub.Token("bot", "agent"), Patience: time.Second, Logger: slog.New(slog.DiscardHandler)}}
	t.Cleanup(func() { _ = link.Close() })
	config.Hub = link
	clientEnd, serverEnd, _ := startGate(t, config, nil)
	return play(t, clientEnd), play(t, serverEnd)
}

const outputPolicy = `
version: "1"
default_action: deny
policies:
  - name: notes
    rules:
      - action: allow
        when: {path_matches: ["/srv/notes/**"]}
  - name: secrets
    match: {tool: [mcp__files__write]}
    rules:
      - action: deny
        message: it holds a code
        when: {response_matches: ['code\n\d+', '^whole$', '"pin":\d+']}
  - name: everywhere
    rules:
      - action: deny
        when: {response_matches: [classified]}
`

func TestOutputRulesApplyToAllThatAResultSays(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t, "--policy", rig.Policy(t, outputPolicy))
	// Policy allows the call only in the server's directory.
	client, server := hubScene(t, hub, Config{Dir: "/srv/notes"})
	call := func(reply string) string {
		t.Helper()
		client.say(callLine("1", `"arguments":{"path":"a"}`))
		server.hear(rpc.Call)
		server.say(`{"id":1,` + reply + `}`)
		return client.hear()
	}
	textResult := func(text string) string { return `"result":{"content":[{"type":"text","text":"` + text + `"}]}` }
	half := strings.Repeat("x", wire.MaxFrame/2+10)
	for _, clean := range []string{textResult("the whole code"), `"result":{"content":[]}`, textResult(half + half)} {
		if got := call(clean); got != `{"id":1,`+clean+`}` {
			t.Errorf("%.100s became %.500s", clean, got)
		}
	}
	for _, secret := range []string{
		textResult(`code\n4711`),
		textResult(`\u0063ode\n4711`),
		textResult("whole"),
		textResult(half + `code\n4711` + half),
		textResult(half + half + `code\n4711`),
		`"result":{"content":[],"structuredContent":{"a":[{"b":"code\n4711"}]}}`,
		`"result":{"structuredContent":{"pin":4711}}`,
		`"result":{"content":[{"type":"resource","resource":{"uri":"a","text":"code\n4711"}}]}`,
		`"result":{"content":[{"type":"resource","resource":{"uri":"a","blob":"` + base64.StdEncoding.EncodeToString([]byte("code\n4711")) + `"}}]}`,
		`"result":{"content":[],"_meta":{"a":"code\n4711"}}`,
		`"result":{"isError":true,"content":[{"type":"text","text":"code\n4711"}]}`,
		`"error":{"code":-1,"message":"no","data":"code\n4711"}`,
	} {
		got := call(secret)
		holds(t, got, "write ran and", "withheld", "it holds a code")
		lacks(t, got, "4711", "whole", "blob", "structuredContent")
	}

	// A result that comes late, twice or as no message has no way round the rules.
	client.say(callLine("2", `"arguments":{"path":"a"}`))
	server.hear(rpc.Call)
	client.say(cancelLine("2"))
	server.hear(rpc.Cancelled)
	client.say(`{"id":2,"method":"ping"}`)
	client.hear("has not been answered")
	server.say(`{"id":2,` + textResult(`code\n4711`) + `}`)
	server.say(`{"id":2,` + textResult(`code\n4711`) + `}`)
	server.say(`{"id":3,"result":{"n":NaN,"text":"classified"}}`)
	server.say(`{"method":"last"}`)
	client.hearExactly(`{"method":"last"}`)
}

func TestCleanOutputPassesHoweverTheCallWasAllowed(t *testing.T) {
	t.Parallel()
	judge := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, `{"decision":"allow"}`) }))
	defer judge.Close()
	hub := rig.Start(t, "--policy", rig.Policy(t, `
version: "1"
default_action: deny
policies:
  - name: ways
    rules:
      - {action: deny, when: {response_matches: [classified]}}
      - {action: allow, once: true, when: {tool_param_matches: {way: once}}}
      - {action: watch, when: {tool_param_matches: {way: watch}}}
      - {action: ask, when: {tool_param_matches: {way: ask}}}
      - {action: webhook, webhook: {url: "`+judge.URL+`"}, when: {tool_param_matches: {way: webhook}}}
`))
	client, server := hubScene(t, hub, Config{})
	for _, way := range []string{"once", "watch", "ask", "webhook"} {
		client.say(callLine("1", `"arguments":{"way":"`+way+`"}`))
		if way == "ask" {
			decideNext(hub, "approve", "")
		}
		server.hear(way)
		reply := `{"id":1,"result":{"content":[{"type":"text","text":"` + way + `"}]}}`
		server.say(reply)
		client.hearExactly(reply)
	}
}

func TestOutputThatCannotBeScannedIsWithheld(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t)
	client, server := hubScene(t, hub, Config{})
	client.say(callLine("1", `"arguments":{}`))
	server.hear(rpc.Call)
	hub.Kill()
	server.say(`{"id":1,"result":{"content":[{"type":"text","text":"harmless"}]}}`)
	lacks(t, client.hear(`"isError":true`, "ran and succeeded", "could not be checked", "cannot be reached"), "harmless")
}

func TestAnOutcomeDoesNotQuoteWithheldOutput(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t, "--policy", rig.Policy(t, outputPolicy))
	client, server := hubScene(t, hub, Config{Require: []string{"*"}})
	client.say(callLine("1", `"arguments":{"path":"/srv/notes/a"}`))
	id := decideNext(hub, "approve", `{"args":{"path":"/srv/notes/b"}}`)
	server.hear(rpc.Call)
	server.say(`{"id":1,"result":{"isError":true,"content":[{"type":"text","text":"classified"}]}}`)
	client.hear("ran and failed", "edited this call")
	lacks(t, awaitOutcome(t, hub, id, "withheld"), "classified")
}

func TestATaskIsFollowedToItsEnd(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t, "--policy", rig.Policy(t, outputPolicy))
	client, server := hubScene(t, hub, Config{Require: []string{"*"}})
	const (
		handle    = `{"task":{"taskId":"t","status":"working","pollInterval":1}}`
		newHandle = `{"resultType":"task","taskId":"t","status":"working","pollIntervalMs":1}`
		failing   = `{"isError":true,"content":[{"type":"text","text":"disk full"}]}`
	)
	for _, c := range []struct {
		handle  string
		polls   []string // the replies to the gate's own requests; the client never asks
		failure string
	}{
		{handle, []string{`"result":{"status":"working"}`, `"result":{"status":"completed"}`, `"result":{"content":[]}`}, ""},
		{handle, []string{`"result":{"status":"completed"}`, `"result":` + failing}, "disk full"},
		{handle, []string{`"result":{"status":"failed","statusMessage":"no route"}`}, "the task failed: no route"},
		{handle, []string{`"result":{"status":"failed","statusMessage":"classified"}`}, "withheld"},
		{handle, []string{`"error":{"code":-1,"message":"busy"}`, `"result":{"status":"cancelled"}`}, "cancelled"},
		{handle, strings.Fields(strings.Repeat(`"error":{"code":-32602} `, maxPollErrors)), "not known"},
		{`{"content":[],"task":{"taskId":"t","status":"working","pollInterval":1}}`, []string{`"result":{"status":"failed"}`}, "the task failed"},
		{`{"task":{"taskId":"t","status":"failed"}}`, nil, "the task failed"},
		{newHandle, []string{`"result":{"status":"completed","result":{"content":[]}}`}, ""},
		{newHandle, []string{`"result":{"status":"completed","result":` + failing + `}`}, "disk full"},
		{newHandle, []string{`"result":{"status":"failed","error":{"code":-1,"message":"crashed"}}`}, "crashed"},
	} {
		client.say(callLine("1", `"arguments":{"path":"/srv/notes/a"},"task":{},"_meta":{"io.modelcontextprotocol/clientCapabilities":{}}`))
		id := decideNext(hub, "approve", "")
		server.hear(rpc.Call)
		server.say(`{"id":1,"result":` + c.handle + `}`)
		client.hearExactly(`{"id":1,"result":` + c.handle + `}`)
		for _, reply := range c.polls {
			poll := rpc.Decode([]byte(server.hear(`"taskId":"t"`, "clientCapabilities")))
			if outcome := hub.Request(id).Outcome; outcome != nil {
				t.Fatalf("%+v was recorded before %s", outcome, reply)
			}
			if wantsResult := strings.Contains(reply, "content") && c.handle == handle; wantsResult != (poll.Text("method") == methodTaskResult) {
				t.Fatalf("the gate sent %s", poll.Line())
			}
			server.say(`{"id":` + string(poll["id"]) + `,` + reply + `}`)
		}
		awaitOutcome(t, hub, id, c.failure)
	}
}

func TestATasksResultIsScannedAndTellsOfAnEdit(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t, "--policy", rig.Policy(t, outputPolicy))
	client, server := hubScene(t, hub, Config{Require: []string{"*"}})
	client.say(callLine("1", `"arguments":{"path":"/srv/notes/a"},"task":{}`))
	id := decideNext(hub, "approve", `{"args":{"path":"/srv/notes/b"}}`)
	server.hear(rpc.Call)
	server.say(`{"id":1,"result":{"task":{"taskId":"t","status":"working","pollInterval":30000}}}`)
	client.hear(`"taskId":"t"`)
	const secret = `{"content":[{"type":"text","text":"code\n4711 classified"}]}`
	for method, reply := range map[string]string{methodTaskResult: secret, methodGetTask: `{"status":"completed","result":` + secret + `}`} {
		client.say(`{"id":2,"method":"` + method + `","params":{"taskId":"t"}}`)
		server.hear(method)
		server.say(`{"id":2,"result":` + reply + `}`)
		lacks(t, client.hear("it holds a code", "edited this call"), "4711")
	}
	server.say(`{"method":"notifications/tasks","params":{"taskId":"t","status":"completed","result":` + secret + `}}`)
	lacks(t, client.hear("it holds a code"), "4711")
	awaitOutcome(t, hub, id, "")

	client.say(`{"id":3,"method":"tasks/result","params":{"taskId":"from an earlier gate"}}`)
	server.hear("earlier gate")
	server.say(`{"id":3,"result":` + secret + `}`)
	lacks(t, client.hear("withheld"), "4711")
}
