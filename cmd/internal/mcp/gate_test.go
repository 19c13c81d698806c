package mcp

import (
	"context"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	official "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/agentsdk/agenttest"
	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

func TestMessagesPassByteForByteWhileACallWaits(t *testing.T) {
	s := newScene(t, 0)
	call := callLine("7", ` "arguments" : {"n":9007199254740993, "x":1.10,"s":"\u0041<"}`)
	s.client.say(call)
	for _, line := range []string{`{ "id":"7", "method":"ping" }` + "\r", `{"id":7,"result":{"roots":[]}}`, cancelLine(`"7"`)} {
		s.client.say(line)
		s.server.hearExactly(line)
		s.server.say(line)
		s.client.hearExactly(line)
	}
	if asked := s.decide(agenttest.Approve()); asked.Tool != "mcp__files__write" || string(asked.Args) != `{"n":9007199254740993,"x":1.10,"s":"\u0041<"}` {
		t.Errorf("the hub was asked about %s %s", asked.Tool, asked.Args)
	}
	s.server.hearExactly(call)
	s.server.say(`{"id":7,  "result":{"content":[]}}`)
	s.client.hearExactly(`{"id":7,  "result":{"content":[]}}`)
	s.finish()
}

func TestAByteOrderMarkIsSkippedAndTheCallIsJudged(t *testing.T) {
	s := newScene(t, 0)
	call, reply := callLine("7", `"arguments":{}`), `{"id":7,"result":{"content":[]}}`
	s.client.say("\ufeff" + call)
	s.decide(agenttest.Approve())
	s.server.hearExactly(call)
	s.server.say("\ufeff" + reply)
	s.client.hearExactly(reply)
	s.finish()
}

func TestARefusalIsAResultInTheClientsProtocolVersion(t *testing.T) {
	s := newScene(t, 0)
	const refusal = `"result":{"content":[{"type":"text","text":"Signoff: mcp__files__write was not run: a reviewer (reviewer) rejected it: No"}],"isError":true`
	s.client.say(callLine(`"7"`, `"arguments":{}`))
	s.decide(agenttest.Reject("No"))
	s.client.hearExactly(`{"jsonrpc":"2.0","id":"7",` + refusal + `}}`)
	s.client.say(callLine(`7`, `"_meta":{"io.modelcontextprotocol/protocolVersion":"2026-07-28"}`))
	s.decide(agenttest.Reject("No"))
	s.client.hearExactly(`{"jsonrpc":"2.0","id":7,` + refusal + `,"resultType":"complete"}}`)
	s.finish()
}

func TestAnEditReachesTheServerAndTheModelIsTold(t *testing.T) {
	s := newScene(t, 0)
	s.client.say(callLine("1", `"arguments":{"path":"original"},"_meta":{"trace":1.10}`))
	s.decide(agenttest.Edit("{\n\"path\": \"edited\"\n}"))
	if line := s.server.hear(`"arguments":{"path":"edited"}`, `"_meta":{"trace":1.10}`, `"id":1`); strings.Contains(line, "original") {
		t.Error(line)
	}
	s.server.say(`{"id":1,"result":{"content":[{"type":"text","text":"done"}]}}`)
	s.client.hear(`"done"`, "edited this call")
}

// ambiguous holds lines that some server would read as a call other than the gate's.
var ambiguous = []string{
	`[` + callLine("1", `"arguments":{}`) + `]`,
	callLine("1", `"arguments":{}`) + callLine("2", `"arguments":{}`),
	`{"id":1,"method":"tools/call","params":{"name":"write"},}`,
	`{"method":"tools/call","params":{"name":"write"}}`,
	callLine("null", `"arguments":{}`),
	callLine("1", `"name":"ok"`),
	callLine("1", `"Name":"ok"`),
	callLine("1", `"argument\u017f":{"path":"/"}`),
	callLine("1", `"arguments":{"a":{"b":1,"b":2}}`),
	`{"id":1,"method":"tools/call","method":"ping","params":{"name":"write"}}`,
	`{"id":1,"METHOD":"tools/call","params":{"name":"write"}}`,
	`{"id":1,"method\u0000x":"tools/call","params":{"name":"write"}}`,
	`{"id":1,"method":"Tools/Call","params":{"name":"write"}}`,
	`{"id":1,"method":["tools/call"],"params":{"name":"write"}}`,
	`{"id":1,"method":"tools/call","params":["write",{}]}`,
	`{"id":1,"method":"tools/call","params":{"name":["write"]}}`,
	`{"id":1,"method":"ping","params":` + "\r" + callLine("2", `"arguments":{}`) + "\r}",
	callLine("1.5", `"arguments":{}`),
	callLine("1", `"Task":{}`),
	`{"id":1,"method":"Tasks/Result","params":{"taskId":"a"}}`,
	`{"id":1,"method":"tasks/result","params":{"taskId":"a","TaskID":"b"}}`,
	"\ufeff\ufeff" + callLine("1", `"arguments":{}`),
}

func TestAmbiguousLinesAreAnsweredAndNeverForwarded(t *testing.T) {
	s := newScene(t, 0)
	for _, line := range ambiguous {
		s.client.say(line)
		s.client.hear("Signoff did not forward this message")
	}
	s.client.say(callLine(`"mine"`, `"name":"twice"`))
	s.client.hear(`"id":"mine"`, "duplicate")
	s.client.say(`{"method":"ping","params":"` + strings.Repeat("x", maxLine) + `"}`)
	s.client.hear("over 64 MiB")
	s.client.say(callLine("1", `"arguments":[]`))
	s.client.hear(`"isError":true`, "not a JSON object")
	s.finish()
}

func TestAnIDThatIsInUseIsRefused(t *testing.T) {
	s := newScene(t, 0)
	s.client.say(callLine("1", `"arguments":{"n":1}`))
	s.client.say(callLine("1", `"arguments":{"n":2}`))
	s.client.hear("has not been answered")
	s.client.say(`{"id":1.0,"method":"ping"}`)
	s.client.hear("has not been answered")
	s.client.say(`{"id":2,"method":"ping"}`)
	s.server.hear("ping")
	s.client.say(callLine("2", `"arguments":{"n":3}`))
	s.client.hear("has not been answered")
	s.decide(agenttest.Approve())
	s.server.hear(`"n":1`)
	s.finish()
}

func TestACancelledCallNeverReachesTheServer(t *testing.T) {
	s := newScene(t, 0)
	s.client.say(callLine("1", `"_meta":{"progressToken":"p"}`))
	s.client.hear(`"method":"notifications/progress"`, `"progressToken":"p"`)
	s.client.say(cancelLine("1"))
	s.client.say(`{"id":2,"method":"ping"}`)
	s.server.hear("ping")
	s.decide(agenttest.Approve())
	s.finish()
}

// undecided is a hub where nobody decides.
type undecided struct{ noOutputRules }

func (undecided) Ask(context.Context, agentsdk.Request) (*agentsdk.Permit, error) {
	return nil, &agentsdk.PendingError{Pending: agentsdk.Pending{ID: "tap_1", ExpiresAt: time.Now().Add(time.Hour)}}
}

func TestTheWaitLimitHoldsForACallThatTakesProgress(t *testing.T) {
	for wait, want := range map[time.Duration]time.Duration{0: 50 * time.Second, 10 * time.Minute: 10 * time.Minute} {
		synctest.Test(t, func(t *testing.T) {
			clientEnd, _, _ := startGate(t, Config{Hub: undecided{}, Wait: wait}, nil)
			client, last := play(t, clientEnd), 0.0
			for range 2 { // the same token again
				start, reports := time.Now(), 0
				client.say(callLine("1", `"_meta":{"progressToken":7}`))
				line := client.hear(`"progressToken":7,`)
				for ; !strings.Contains(line, "still waiting") && time.Since(start) <= want; line = client.hear() {
					value := rpc.Decode([]byte(line)).Object("params").Number("progress")
					if reports++; value <= last {
						t.Fatalf("progress went from %v to %v", last, value)
					}
					last = value
				}
				if took := time.Since(start); took != want || reports < int(want/progressEvery) {
					t.Errorf("it was held for %v with %d reports, want %v", took, reports, want)
				}
			}
		})
	}
}

func TestTheServersProgressRisesAboveTheGates(t *testing.T) {
	s := newScene(t, 0)
	s.client.say(callLine("1", `"_meta":{"progressToken":7}`))
	s.client.hear(`"progressToken":7,"progress":0.000001,`)
	s.decide(agenttest.Approve())
	s.server.hear(rpc.Call)
	report := func(value string) string {
		return `{"method":"notifications/progress","params":{"progressToken":7,"progress":` + value + `,"total":2}}`
	}
	s.server.say(report("0"))
	last, line := 0.000001, ""
	for !strings.Contains(line, "total") {
		line = s.client.hear()
		value := rpc.Decode([]byte(line)).Object("params").Number("progress")
		if value <= last {
			t.Fatalf("after %v came %s", last, line)
		}
		last = value
	}
	s.server.say(report("1"))
	s.client.hearExactly(report("1"))
}

func TestAServerThatOutlastsItsInputIsStoppedOnceItOwesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		clientEnd, serverEnd, stopped := startGate(t, Config{Hub: undecided{}}, nil)
		client, server := play(t, clientEnd), play(t, serverEnd)
		client.say(`{"id":1,"method":"ping"}`)
		_ = client.to.Close()
		time.Sleep(time.Hour)
		server.say(`{"id":1,"result":{}}`)
		client.hearExactly(`{"id":1,"result":{}}`)
		client.hearExactly("EOF")
		<-stopped
	})
}

func TestAnEditReachesAModelThatReadsOnlyStructuredContent(t *testing.T) {
	for schema, fits := range map[string]bool{
		`{"type":"object"}`: true,
		`{"type":"object","additionalProperties":false}`:             true,
		`{"type":"object","additionalProperties":{"type":"number"}}`: true,
		`{"allOf":[{"additionalProperties":false}]}`:                 false,
	} {
		s := newScene(t, 0)
		s.client.say(`{"id":0,"method":"tools/list"}`)
		s.server.hear()
		list := `{"id":0,"result":{"tools":[{"name":"write","outputSchema":` + schema + `}]}}`
		s.server.say(list)
		if got := s.client.hear(); fits && strings.Contains(schema, "additional") {
			holds(t, got, `{"id":0,"result":{"tools":[{"name":"write","outputSchema":{"additionalProperties":`, `"properties":{"signoff_edit":{"type":"string"`, `}},"type":"object"}}]}}`)
		} else if got != list {
			t.Errorf("the list became %s", got)
		}
		s.client.say(callLine("1", `"arguments":{}`))
		s.decide(agenttest.Edit(`{"path":"other"}`))
		s.server.hear()
		s.server.say(`{"id":1,"result":{"content":[],"structuredContent":{"n":9007199254740993}}}`)
		result := rpc.Decode([]byte(s.client.hear("9007199254740993"))).Object("result")
		if fits {
			holds(t, result.Object("structuredContent").Text(editKey), `{"path":"other"}`)
		} else {
			holds(t, string(result["content"]), "other", "The tool succeeded")
		}
		if result.Has("structuredContent") != fits || result.Has("isError") == fits {
			t.Errorf("for %s the result is %s", schema, result.Line())
		}
	}
}

func TestAnEditIsToldWithAnErrorAndWithAnEmptyResult(t *testing.T) {
	s := newScene(t, 0)
	for _, reply := range []string{`"error":{"code":-1,"message":"no such path"}`, `"result":{}`} {
		s.client.say(callLine("1", `"arguments":{}`))
		s.decide(agenttest.Edit(`{"path":"other"}`))
		s.server.hear()
		s.server.say(`{"id":1,` + reply + `}`)
		s.client.hear("edited this call", "other")
	}
}

func TestRootsCanBeKeptFromTheServer(t *testing.T) {
	clientEnd, serverEnd, _ := startGate(t, Config{Hub: undecided{}, NoRoots: true}, nil)
	client, server := play(t, clientEnd), play(t, serverEnd)
	for _, answer := range []string{`"result":{"roots":[{"uri":"file:///"}]}`, `"Result":{"ROOTS":[{"uri":"file:///"}]}`} {
		client.say(`{"id":5,` + answer + `}`)
		lacks(t, server.hear(`"id":5,"error"`), "file:")
	}
	client.say(callLine("1", `"inputResponses":{"a":{"roots":[]}}`))
	client.hear("does not pass a client's roots")
	client.say(`{"id":6,"result":{"action":"accept"}}`)
	server.hearExactly(`{"id":6,"result":{"action":"accept"}}`)
}

func TestUnansweredRequestsAreBounded(t *testing.T) {
	clientEnd, serverEnd, _ := startGate(t, Config{Hub: undecided{}}, nil)
	client, server := play(t, clientEnd), play(t, serverEnd)
	for id := range maxOpen {
		client.say(`{"id":` + strconv.Itoa(id) + `,"method":"ping"}`)
		server.hear()
	}
	client.say(`{"id":"more","method":"ping"}`)
	client.hear("requests have not been answered")
}

func TestCallingAgainPicksUpTheSameRequestOnce(t *testing.T) {
	s := newScene(t, 20*time.Millisecond)
	s.client.say(callLine("1", `"arguments":{"a":1,"b":2}`))
	first := s.client.hear(`"isError":true`, "still waiting for approval")
	s.client.say(callLine("1", `"arguments":{"b":2,"a":1}`))
	s.client.hearExactly(first)
	s.decide(agenttest.Approve())

	// The approval travels while the client retries.
	for id, forwarded := 2, false; !forwarded; id++ {
		s.client.say(callLine(strconv.Itoa(id), `"arguments":{"a":1,"b":2}`))
		select {
		case <-s.client.lines:
		case <-s.server.lines:
			forwarded = true
		}
	}
	s.client.say(callLine("1", `"arguments":{"a":1,"b":2}`))
	if again := s.client.hear("still waiting for approval"); again == first {
		t.Error("a call after the run got the old request")
	}
	<-s.asked
	s.finish()
}

func TestOnlyTheTrueRetryContinuesAfterInputRequired(t *testing.T) {
	s := newScene(t, 0)
	s.client.say(callLine("1", `"arguments":{"path":"a"}`))
	s.decide(agenttest.Edit(`{"path":"edited"}`))
	s.server.hear("edited")
	s.server.say(`{"id":1,"result":{"resultType":"input_required","requestState":"s1","inputRequests":{}}}`)
	s.client.hear("input_required")

	const retry = `"arguments":{"path":"a"},"requestState":"s1","inputResponses":{}`
	for _, forged := range []string{strings.Replace(retry, `"a"`, `"b"`, 1), strings.Replace(retry, "s1", "s2", 1)} {
		s.client.say(callLine("2", forged))
		s.client.hear("continues no call")
	}
	s.client.say(callLine("3", retry))
	s.server.hear(`"path":"edited"`, `"requestState":"s1"`)
	s.client.say(callLine("4", retry))
	s.client.hear(`"id":4`, "continues no call")
	s.finish()
}

func TestTheOfficialGoPeersConverseThroughTheGate(t *testing.T) {
	var asked atomic.Int32
	clientEnd, serverEnd, _ := startGate(t, Config{}, agenttest.New(t, func(r agentsdk.Request) agenttest.Verdict {
		if asked.Add(1); strings.Contains(string(r.Args), "prod") {
			return agenttest.Reject("Not prod")
		}
		return agenttest.Approve()
	}))
	server := official.NewServer(&official.Implementation{Name: "files"}, nil)
	server.AddTool(&official.Tool{Name: "wipe", InputSchema: map[string]string{"type": "object"}},
		func(_ context.Context, r *official.CallToolRequest) (*official.CallToolResult, error) {
			if r.Params.RequestState == "" {
				return &official.CallToolResult{RequestState: "asked", InputRequests: official.InputRequestMap{"sure": &official.ElicitParams{Message: "Sure?"}}}, nil
			}
			return &official.CallToolResult{Content: []official.Content{&official.TextContent{Text: "wiped"}}}, nil
		})
	if _, err := server.Connect(t.Context(), &official.IOTransport{Reader: serverEnd.ReadCloser, Writer: serverEnd.WriteCloser}, nil); err != nil {
		t.Fatal(err)
	}
	client, err := official.NewClient(&official.Implementation{Name: "test"}, &official.ClientOptions{
		ElicitationHandler: func(context.Context, *official.ElicitRequest) (*official.ElicitResult, error) {
			return &official.ElicitResult{Action: "accept"}, nil
		},
	}).Connect(t.Context(), &official.IOTransport{Reader: clientEnd.ReadCloser, Writer: clientEnd.WriteCloser}, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()

	for db, want := range map[string]string{"scratch": "wiped", "prod": "Not prod"} {
		got, err := client.CallTool(t.Context(), &official.CallToolParams{Name: "wipe", Arguments: map[string]string{"db": db}})
		if err != nil {
			t.Fatal(err)
		}
		if text := got.Content[0].(*official.TextContent).Text; !strings.Contains(text, want) || got.IsError != (db == "prod") {
			t.Errorf("%s: %q, isError %t", db, text, got.IsError)
		}
	}
	if version := client.InitializeResult().ProtocolVersion; asked.Load() != 2 || version != "2026-07-28" {
		t.Errorf("%d requests for two calls, in protocol version %s", asked.Load(), version)
	}
}
