package api

import (
	"strings"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
)

// Under this policy only a person can say yes, and none is there.
const askEverything = "policies: [{name: all, rules: [{action: ask}]}]"

func FuzzNoFrameGetsAYesOrClosesTheSocket(f *testing.F) {
	for _, frame := range []string{
		`{"type":"tool_approval_request","payload":{"requestId":"r","toolName":"exec","args":{"command":"ls"},"requiresApproval":false,"mode":"auto"}}`,
		`{"type":"tool_approval_claim","payload":{"requestId":"r","claimId":"c"}}`,
		`{"type":"tool_execution","payload":{"requestId":"r","ok":true,"durationMs":1}}`,
		`{"type":"tool_approval_cancel","payload":{"requestId":"r","reason":"\u0000"}}`,
		`{"type":"tool_approval_request","Type":"x","payload":null}`, "\xff",
	} {
		f.Add([]byte(frame))
	}
	s := start(f, withPolicy(f, askEverything))
	ws := s.dial(s.agent)
	f.Fuzz(func(t *testing.T, frame []byte) {
		ws.T = t
		ws.write(string(frame)).says("tool_approval_cancel", `{"requestId":"\u0001probe"}`)
		for heard := ""; !strings.Contains(heard, `"requestId":"\u0001probe"`); {
			text, err := ws.Read()
			var got struct {
				Payload struct {
					Approved bool   `json:"approved"`
					Granted  bool   `json:"granted"`
					Code     string `json:"code"`
				} `json:"payload"`
			}
			if err != nil || wire.Unmarshal(text, &got) != nil || got.Payload.Approved || got.Payload.Granted || got.Payload.Code == wire.CodeInternal {
				t.Fatalf("heard %s, %v", text, err)
			}
			heard = string(text)
		}
	})
}

func FuzzEveryBodyGetsADescribedReply(f *testing.F) {
	paths := []string{
		"/api/tool-approvals", "/v1/tool/exec", "/v1/preflight/read", "/v1/approvals", "/v1/approvals/bulk-resolve", "/api/tool-approvals/ID/approve",
		"/api/tool-approvals/ID/claim", "/v1/approvals/ID/resolve", "/api/v1/approvals/ID/decide", "/api/v1/approvals/reset-auto-tuning", "/api/login",
	}
	for i := range paths {
		f.Add(uint8(i), `{"toolName":"t","tool":"t","message":"m","args":{"a":[1.10]},"params":{"command":"a|b"} ,"input":{"x":1},"url":"u","approved":true,"claimId":"c"}`)
		f.Add(uint8(i), `{"run_id":"r","action":"deny","ids":[],"status":"denied","remember":{"scope":"agent","for":"1d"},"params":{ },"path":"/p","response":"x"}`)
	}
	config := withPolicy(f, askEverything)
	config.Limits = hub.Limits{Pending: 1 << 30, PendingPerToken: 1 << 30}
	shared := start(f, config)
	f.Fuzz(func(t *testing.T, route uint8, body string) {
		s := *shared
		s.T = t
		path := paths[int(route)%len(paths)]
		if before, after, found := strings.Cut(path, "ID"); found {
			path = before + s.ask(`"editable":true,"mode":"required"`) + after
		}
		if got := s.post(s.admin, path, body); got.status == 500 {
			t.Fatal(got.body)
		}
	})
}
