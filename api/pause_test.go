package api

import (
	"strings"
	"testing"

	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

const allowedCall = `{"toolName":"exec","args":{"command":"ls"},"requiresApproval":false}`

func TestAPausedAgentRunsNothingOnAnyRouteInAnyMode(t *testing.T) {
	const why = "paused by owner: it loops"
	for _, mode := range []hub.Enforcement{hub.Enforce, hub.Monitor, hub.Disabled} {
		for _, path := range []string{"/api/agents/bot", "/api"} {
			s := start(t, hub.Config{Enforcement: mode})
			approved, claimed, waiting := s.ask(`"requestId":"approved"`), s.ask(``), s.ask(`"requestId":"waiting"`)
			s.decide(claimed, "approve", "")
			s.decide(approved, "approve", `{"remember":{"scope":"agent"}}`)
			claim := func(id string) reply { return s.post(s.agent, "/api/tool-approvals/"+id+"/claim", `{"claimId":"c"}`) }
			claim(claimed).is(200, `{"granted":true}`)
			ws := s.dial(s.agent)
			s.post(owner, path+"/pause", `{"reason":"it loops"}`).is(200, `{"success":true}`)

			s.post(s.agent, "/api/tool-approvals", allowedCall).is(403, `{"status":"blocked","reason":"`+why+`"}`)
			ws.says("tool_approval_request", `{"requestId":"k",`+allowedCall[1:]).hears("tool_approval_response", `{"approved":false,"status":"blocked","reason":"`+why+`"}`)
			s.post(s.agent, "/v1/tool/exec", `{"command":"ls"}`).is(403, `{"allowed":false,"message":"`+why+`","suggestions":["~signoff resume"]}`)
			s.post(s.agent, "/v1/preflight/exec", `{"command":"ls"}`).is(200, `{"allowed":false,"decision":"deny"}`)
			s.post(s.agent, "/v1/approvals", `{"tool":"t","message":"m"}`).fails(403, "this agent is "+why)
			s.post(s.admin, "/v1/tool/exec", `{"command":"ls","agent":"bot"}`).is(403, `{"allowed":false}`)
			for _, id := range []string{approved, claimed} {
				claim(id).is(200, `{"granted":false,"why":"lapsed","reason":"`+why+`"}`)
			}
			s.request(waiting).is(200, `{"status":"pending"}`)
			s.get(s.admin, "/api/agents").is(200, `{"agents":[{"name":"bot","pending":1,"paused":true,"pause":{"by":"owner","reason":"it loops"}}]}`)
			if other := s.post(s.token("other", "agent", ""), "/api/tool-approvals", allowedCall); (other.status == 200) != (path != "/api") {
				t.Errorf("%s: another agent got %d", path, other.status)
			}

			s.post(s.admin, path+"/resume", "").is(200, `{}`)
			s.post(s.agent, "/api/tool-approvals", allowedCall).is(200, `{"status":"allowed"}`)
			claim(approved).is(200, `{"granted":true}`)
			s.get(s.member, "/api/v1/journal?entry_type=agent.paused,agent.resumed").is(200, `{"entries":[{"entry_type":"agent.resumed"},{"payload":{"comment":"it loops"}}]}`)
		}
	}
}

func TestAPauseHoldsAtOnceOnAnotherHubAndOnOneThatStartsLater(t *testing.T) {
	config := hub.Config{RedisURL: redistest.Start(t).URL}
	a, b := start(t, config), start(t, config)
	// b has just written this request, and claims it without a read.
	id := b.ask(`"requestId":"k","toolName":"t"`)
	b.decide(id, "approve", "")
	a.post(a.admin, "/api/agents/bot/pause", "").is(200, `{}`)
	b.post(b.agent, "/api/tool-approvals/"+id+"/claim", `{"claimId":"c"}`).is(200, `{"granted":false}`)
	b.post(b.agent, "/api/tool-approvals", `{"requestId":"k","toolName":"t"}`).is(403, `{"status":"blocked"}`)
	for _, s := range []*site{b, start(t, config)} {
		s.post(s.agent, "/api/tool-approvals", allowedCall).is(403, `{"status":"blocked"}`)
	}
}

func TestAPauseNamesAnAgentThatExists(t *testing.T) {
	s := start(t, hub.Config{})
	s.post(s.admin, "/api/agents/bott/pause", "").fails(404, "bott")
	s.post(s.admin, "/api/agents//pause", "").fails(400, "one agent")
	s.post(s.admin, "/api/resume", `{"agent":"bot"}`).fails(400, "whole workspace")
	s.post(s.admin, "/api/pause?agent=bot", "").fails(400, "whole workspace")
	s.post(owner, "/api/pause?workspace=pay", "").fails(400, "your own workspace")
	s.post(owner, "/api/pause", `{"workspace":"pay"}`).fails(400, "your own workspace")
	s.post(s.admin, "/api/agents/bot/pause", `{"for":"10m"}`).fails(400, "no time limit")
	s.post(owner, "/api/tokens", `{"name":"helper","role":"agent","actsFor":"viewer"}`).is(201, `{}`)
	s.post(s.admin, "/api/agents/viewer/pause", "").fails(400, "act for them: helper")
	token := s.token("ci/c++", "agent", "")
	s.Open(s.admin, "POST", "/api/agents/ci%2Fc++/pause", "").Body.Close() // The description's router would split it at the slash.
	s.get(s.admin, "/api/agents").is(200, `{"pause":"-","agents":[{"name":"ci/c++","paused":true}]}`)
	s.post(token, "/api/tool-approvals", allowedCall).is(403, `{"status":"blocked"}`)
}

func TestAllThatAnAgentOrARunHasPendingIsRejectedInOneStep(t *testing.T) {
	s := start(t, hub.Config{})
	inRun, alone := s.ask(`"runId":"a/b"`), s.ask(``)
	others := s.post(s.token("other", "agent", ""), "/api/tool-approvals", `{"toolName":"t"}`).text("id")
	for _, step := range [][2]string{{`"runId":"a/b"`, inRun}, {`"agent":"bot"`, alone}} {
		s.post(s.admin, "/api/tool-approvals/reject", `{"reason":"stop",`+step[0]+`}`).equals(200, `{"ids":["`+step[1]+`"]}`)
		s.request(step[1]).is(200, `{"status":"rejected","reason":"stop"}`)
	}
	for body, cause := range map[string]string{`{}`: "either", `{"agent":"other","runId":"r"}`: "either", `{"agent":"other","run_id":"r"}`: "runId",
		`{"agent":"other","ids":["x"]}`: "only some", `{"agent":"other","tool":"x"}`: "only some", `{"agent":"other","workspace":"pay"}`: "your own workspace",
	} {
		s.post(s.admin, "/api/tool-approvals/reject", body).fails(400, cause)
	}
	s.request(others).is(200, `{"status":"pending"}`)
	if names := s.get(s.admin, "/api/agents").column("agents", "name"); strings.Join(names, " ") != "bot other" {
		t.Errorf("the agents on plain HTTP: %v", names)
	}
}
