package api

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func TestTheReasonArrivesOnTheSocket(t *testing.T) {
	onBothStores(t, hub.Config{}, func(_ *testing.T, s *site) {
		ws := s.dial(s.agent)
		for verb, status := range map[string]string{"approve": "approved", "reject": "rejected", "cancel": "cancelled"} {
			id := ws.says("tool_approval_request", `{"requestId":"`+verb+`","toolName":"t"}`).
				hears("tool_approval_pending", `{"requestId":"`+verb+`","mode":"sync","expiresAt":"~Z"}`).text("id")
			s.decide(id, verb, `{"reason":"because"}`)
			ws.hears("tool_approval_response", fmt.Sprintf(`{"requestId":%q,"id":%q,"approved":%t,"status":%q,"reason":"because","decidedBy":"reviewer","args":"-"}`,
				verb, id, verb == "approve", status))
		}
		ws.says("tool_approval_request", `{"requestId":"late","toolName":"t","timeoutMs":50}`).hears("tool_approval_pending", `{}`)
		ws.hears("tool_approval_response", `{"approved":false,"status":"expired","decidedBy":"-"}`)
		ws.says("tool_approval_request", `{"requestId":"bad","toolName":"exec","args":{"command":"rm -rf /"}}`).
			hears("tool_approval_response", `{"approved":false,"status":"blocked","reason":"~","id":"-"}`)
		ws.says("tool_approval_request", `{"requestId":"fine","toolName":"t","requiresApproval":false}`).
			hears("tool_approval_response", `{"approved":true,"status":"allowed","id":"-"}`)
	})
}

func TestSendingARequestAgainAttachesToIt(t *testing.T) {
	s := start(t, hub.Config{})
	const ask = `{"requestId":"r","toolName":"t","args":{"a":1,"b":2}}`
	first := s.dial(s.agent)
	pending := first.says("tool_approval_request", ask).hears("tool_approval_pending", `{}`)
	first.Conn.Abort()

	second, third := s.dial(s.agent), s.dial(s.agent)
	for _, ws := range []socket{second, second, third} {
		ws.says("tool_approval_request", `{"requestId":"r","toolName":"t","args":{"b":2,"a":1},"timeoutMs":5}`).
			hears("tool_approval_pending", fmt.Sprintf(`{"id":%q,"expiresAt":%q}`, pending.text("id"), pending.text("expiresAt")))
	}
	for _, other := range []string{`"args":{"a":1.0,"b":2}`, `"args":{"a":1,"b":2},"editable":true`, `"args":{"a":1,"b":2},"workingDir":"/"`} {
		second.says("tool_approval_request", `{"requestId":"r","toolName":"t",`+other+`}`).hears("error", `{"requestId":"r","code":"conflict"}`)
	}
	s.decide(pending.text("id"), "approve", "")
	second.hears("tool_approval_response", `{"approved":true}`)
	third.hears("tool_approval_response", `{"approved":true}`)
	s.dial(s.agent).says("tool_approval_request", ask).hears("tool_approval_response", `{"approved":true}`)

	second.says("tool_approval_claim", `{"requestId":"r","claimId":"a"}`).hears("tool_approval_claimed", `{"granted":true}`)
	second.says("tool_execution", `{"requestId":"r","ok":true,"durationMs":3,"ack":true}`).hears("tool_execution_recorded", `{"requestId":"r"}`)
	third.says("tool_approval_claim", `{"requestId":"r","claimId":"b"}`).hears("tool_approval_claimed", `{"granted":false,"why":"used","outcome":{"ok":true}}`)
	third.says("tool_approval_claim", `{"requestId":"never","claimId":"b"}`).hears("tool_approval_claimed", `{"granted":false,"why":"not_approved"}`)
	third.says("tool_approval_cancel", `{"requestId":"r"}`).hears("tool_approval_response", `{"status":"approved"}`)
}

func TestOnlyANewDenyOverridesAStoredRequest(t *testing.T) {
	config := withPolicy(t, "default_action: allow\npolicies: [{name: p, rules: [{action: ask}]}]")
	s := start(t, config)
	const ask = `{"requestId":"r","toolName":"t","requiresApproval":false}`
	ws := s.dial(s.agent)
	ws.says("tool_approval_request", ask).hears("tool_approval_pending", `{}`)
	for _, step := range [][3]string{{"allow", "tool_approval_pending", `{}`}, {"deny", "tool_approval_response", `{"status":"blocked"}`}} {
		if err := os.WriteFile(config.Policies[0], []byte("policies: [{name: p, rules: [{action: "+step[0]+"}]}]"), 0o600); err != nil {
			t.Fatal(err)
		}
		s.post(owner, "/v1/policy/reload", "").is(200, `{}`)
		ws.says("tool_approval_request", ask).hears(step[1], step[2])
	}
}

func TestACancelThatFollowsItsRequestAtOnceFindsIt(t *testing.T) {
	s := start(t, hub.Config{})
	ws := s.dial(s.agent)
	for i := range 20 {
		key := fmt.Sprintf(`"requestId":"%d"`, i)
		ws.says("tool_approval_request", `{`+key+`,"toolName":"t"}`).says("tool_approval_cancel", `{`+key+`,"reason":"moot"}`)
		ws.hears("tool_approval_pending", `{`+key+`}`)
		ws.hears("tool_approval_response", `{`+key+`,"status":"cancelled","reason":"moot"}`)
	}
}

func TestABadFrameGetsAnErrorAndTheSocketStaysOpen(t *testing.T) {
	s := start(t, hub.Config{})
	ws := s.dial(s.agent)
	ask := func(fields string) string {
		return `{"type":"tool_approval_request","payload":{"requestId":"r","toolName":"t",` + fields + `}}`
	}
	for _, bad := range [][2]string{
		{`{`, `{"code":"invalid","message":"~not valid JSON"}`},
		{``, `{"code":"invalid"}`},
		{`{"type":"hello"}`, `{"code":"unknown_type"}`},
		{`{"type":"tool_approval_request"}`, `{"code":"invalid"}`},
		{`{"type":"tool_approval_request","payload":{"toolName":"t"}}`, `{"message":"~requestId"}`},
		{ask(`"args":{"a":{"b":1,"b":2}}`), `{"requestId":"r","message":"~duplicate"}`},
		{ask(`"ToolName":"u"`), `{"requestId":"r","message":"~only in case"}`},
		{ask(`"timeoutMs":"ten"`), `{"requestId":"r","message":"~timeoutMs must be a number"}`},
		{ask(`"args":{"a":"` + strings.Repeat("x", 1<<20) + `"}`), `{"requestId":"r","code":"too_large"}`},
		{ask(`"args":{"a":` + strings.Repeat("[", 20000) + strings.Repeat("]", 20000) + `}`), `{"requestId":"r","message":"~deep"}`},
	} {
		ws.write(bad[0]).hears("error", bad[1])
	}
	ws.write(ask(`"fromTheFuture":1`)).hears("tool_approval_pending", `{}`)

	go func() { _ = ws.Conn.Write(make([]byte, wire.MaxFrame+1)) }()
	if frame, err := ws.Read(); err == nil {
		t.Errorf("a frame over the limit was answered: %s", frame)
	}
}

func TestAnAgentThatDoesNotReadIsClosedAndLosesNothing(t *testing.T) {
	s := start(t, hub.Config{})
	const ask = `{"requestId":"r","toolName":"t","editable":true}`
	ws := s.dial(s.agent)
	id := ws.says("tool_approval_request", ask).hears("tool_approval_pending", `{}`).text("id")
	s.decide(id, "approve", `{"args":{"a":"`+strings.Repeat("x", 500_000)+`"}}`).is(200, `{}`)
	ws.Conn.Abort()
	deaf := s.DialDeaf(s.agent)
	if _, err := deaf.Read(); err != nil { // After the welcome, the hub counts this socket.
		t.Fatal(err)
	}
	for range 100 {
		if deaf.Write([]byte(`{"type":"tool_approval_request","payload":`+ask+`}`)) != nil {
			break
		}
	}
	redistest.Eventually(t, "the socket to be closed", func() bool { return s.api.native.Sockets() == 0 })
	s.dial(s.agent).says("tool_approval_request", ask).hears("tool_approval_response", `{"approved":true,"args":{"a":"~xxx"}}`)
}

func TestShutdownSendsAgentsAway(t *testing.T) {
	s := start(t, hub.Config{})
	ws := s.dial(s.agent)
	go s.api.Shutdown(context.Background())
	if _, err := ws.Read(); wire.CloseCodeOf(err) != wire.CloseRestart {
		t.Errorf("closed with %v", err)
	}
	s.get("", "/readyz").fails(503, "shutting down")
	_, err := wire.Dial(t.Context(), s.HTTP, s.URL, s.agent)
	if refusal, ok := errors.AsType[*wire.Error](err); !ok || refusal.Code != wire.CodeUnavailable {
		t.Errorf("a new socket: %v", err)
	}
}
