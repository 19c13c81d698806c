package api

import (
	"testing"

	"github.com/signoff/signoff/hub"
)

func TestARequestNamesItsHostAndItsPage(t *testing.T) {
	s := start(t, hub.Config{})
	pending := s.dial(s.agent).says("tool_approval_request", `{"requestId":"r","toolName":"t","agentHost":"Codex","subagent":"explorer"}`).
		hears("tool_approval_pending", `{}`)
	pending.is(0, `{"url":"~/#request=`+pending.text("id")+`"}`)
	s.request(pending.text("id")).is(200, `{"agentHost":"Codex","subagent":"explorer"}`)
}

func TestTheJournalWarnsWhenWhatRanWasNotApproved(t *testing.T) {
	s := start(t, hub.Config{})
	run := func(reports ...string) reply {
		id := s.ask(`"toolName":"t"`)
		s.decide(id, "approve", "")
		s.post(s.agent, "/api/tool-approvals/"+id+"/claim", `{"claimId":"c"}`).is(200, `{"granted":true}`)
		for _, report := range reports {
			s.post(s.agent, "/api/tool-approvals/"+id+"/outcome", report).is(200, `{}`)
		}
		return s.request(id)
	}
	run(`{"ok":true}`, `{"ok":true,"mismatch":"too late"}`).is(200, `{"mismatch":"-"}`)
	run(`{"ok":true,"mismatch":"command differs"}`).is(200, `{"mismatch":"command differs","outcome":{"ok":true}}`)
	s.get(s.member, "/api/v1/journal?entry_type=approval.mismatch").is(200, `{"entries":[{"severity":"warn","payload":{"comment":"command differs"}}]}`)
}
