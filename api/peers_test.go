package api

import (
	"fmt"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// These tests send what Rampart's and Crewship's own programs send, and expect what those read.

const hostedRules = `
default_action: allow
policies:
  - name: shell
    match: {tool: exec}
    rules:
      - {action: deny, when: {command_matches: "wipe*"}}
      - {action: ask, approvers: 2, when: {command_matches: "pay*"}}
      - {action: ask, remember: false, when: {command_matches: "each*"}}
      - {action: require_approval, name: the rest}
  - name: single
    match: {tool: exec}
    rules: [{action: allow, once: true, when: {command_matches: once}}, {action: deny, when: {command_matches: once}}]
`

func openClaw(command string) string {
	return `{"agent":"main","session":"s","run_id":"","params":{"command":"` + command + `","rampart_integration":"openclaw"},
		"openclaw_hosted":true,"skip_pending_approval":true,"verification":false}`
}

func TestAHostWithItsOwnPromptGetsTheVerdictAndNothingIsQueued(t *testing.T) {
	s := start(t, withPolicy(t, hostedRules))
	for _, token := range []string{s.agent, s.admin} {
		s.post(token, "/v1/tool/exec", openClaw("ship")).is(200, `{"allowed":false,"decision":"ask","approval_mode":"hosted","rule":"the rest","approval_id":"-"}`)
		s.post(token, "/v1/tool/exec", openClaw("wipe")).is(403, `{"allowed":false,"decision":"deny"}`)
		if denied := s.post(token, "/v1/tool/exec", openClaw("pay")).is(403, `{"decision":"deny"}`); !strings.Contains(denied.text("message"), "2 approvers") {
			t.Errorf("the quorum is not named: %s", denied.text("message"))
		}
		s.post(token, "/v1/tool/read", openClaw("x")).is(200, `{"allowed":true,"decision":"allow"}`)
	}
	s.post(s.agent, "/v1/tool/exec", `{"params":{"command":"ship"},"approval_owner":{"host":"h","mode":"hosted"}}`).is(200, `{"decision":"ask"}`)
	s.post(s.agent, "/v1/tool/exec", openClaw("once")).is(200, `{"decision":"ask"}`)
	s.post(s.agent, "/v1/tool/exec", openClaw("once")).is(403, `{"decision":"deny"}`)
	s.get(s.admin, "/api/v1/approvals?status=all").is(200, `{"count":0}`)
}

func TestAlwaysAllowIsAGrantThatOnlyAReviewerMakes(t *testing.T) {
	s := start(t, withPolicy(t, hostedRules))
	learn := func(token, tool, args, more string) reply {
		return s.post(token, "/v1/rules/learn", `{"tool":"`+tool+`","args":"`+args+`","decision":"allow","source":"openclaw-approval"`+more+`}`)
	}
	learn(s.agent, "exec", "ship *", "").fails(403, "admin")
	learn(s.admin, "exec", "wipe", "").fails(403, "denies")
	learn(s.admin, "exec", "pay", "").fails(403, "each time")
	learn(s.admin, "exec", "each", "").fails(403, "each time")
	learn(s.admin, "write", "/etc/motd", "").fails(400, "policy file")
	s.post(s.admin, "/v1/rules/learn", `{"tool":"exec","args":"ship","decision":"deny"}`).fails(400, "allow")
	s.get(s.admin, "/api/grants").is(200, `{"grants":[]}`)

	id := learn(s.admin, "exec", "ship *", "").is(201, `{"pattern":"ship *"}`).text("rule_name")
	s.post(s.agent, "/v1/tool/exec", openClaw("ship *")).is(200, `{"allowed":true,"decision":"allow"}`)
	s.post(s.agent, "/v1/tool/exec", `{"params":{"command":"ship *"}}`).is(200, `{"allowed":true}`)
	s.post(s.agent, "/v1/tool/exec", `{"params":{"command":"ship *","env":{"TO":"prod"}}}`).is(202, `{"allowed":false}`)
	s.post(s.agent, "/v1/tool/exec", openClaw("ship it")).is(200, `{"decision":"ask"}`)
	s.do(s.admin, "DELETE", "/api/grants/"+id, "").is(200, `{}`)
	s.post(s.agent, "/v1/tool/exec", openClaw("ship *")).is(200, `{"decision":"ask"}`)

	learn(s.admin, "exec", "build", `,"agent":"main"`).is(201, `{}`)
	s.post(s.admin, "/v1/tool/exec", openClaw("build")).is(200, `{"allowed":true}`)
	s.post(s.agent, "/v1/tool/exec", openClaw("build")).is(200, `{"decision":"ask"}`) // It only claims that name.
}

func TestRampartsClientsFindPoliciesThePageAndTheirAuditEvent(t *testing.T) {
	s := start(t, withPolicy(t, hostedRules))
	s.get(s.admin, "/v1/policies").is(200, `{"count":2,"default_action":"allow","policies":[{"name":"shell","match_tools":["exec"],"rule_count":4,"source_file":""},{}]}`)
	if file := s.get(owner, "/v1/policies").text("policies.0.source_file"); !strings.HasSuffix(file, ".yaml") {
		t.Errorf("the operator sees the file %q", file)
	}
	id := s.post(s.agent, "/v1/tool/exec", `{"params":{"command":"ship"}}`).text("audit_id")
	s.post(s.agent, "/v1/tool/read", `{"params":{}}`)
	s.get(s.admin, "/v1/audit/events?tool=exec").is(200, `{"events":[{"id":"`+id+`","decision":{"rule":"the rest"}}]}`)
	page := httptest.NewRecorder()
	if s.api.ServeHTTP(page, httptest.NewRequest("GET", "/dashboard/", nil)); id == "" || page.Header().Get("Location") != "../" {
		t.Errorf("audit id %q, page %+v", id, page)
	}
}

func TestTheListFitsWhatRampartsClientReads(t *testing.T) {
	s := start(t, hub.Config{})
	for range 3 {
		s.ask(`"toolName":"exec","runId":"r","args":{"command":"echo ` + strings.Repeat("é", 400_000) + `"}`)
	}
	s.ask(`"toolName":"exec","args":{"command":"ls"}`)
	list := s.get(s.admin, "/v1/approvals").is(200, `{"total":4,"approvals":[{"cut":true},{"cut":true},{"cut":true},{"cut":"-","params":{"command":"ls"}}]}`)
	if len(list.body) > 4<<20 || !strings.HasPrefix(list.text("approvals.0.command"), "[cut") {
		t.Errorf("%d bytes, starting with %.80s", len(list.body), list.text("approvals.0.command"))
	}
}

func TestARestrictingRuleMatchesTheNameThatAnAgentClaims(t *testing.T) {
	s := start(t, withPolicy(t, `
default_action: ask
policies:
  - {name: no, match: {tool: a, agent: intern}, rules: [{action: deny}]}
  - {name: yes, match: {tool: b, agent: trusted}, rules: [{action: allow}]}
`))
	s.post(s.agent, "/v1/tool/a", `{"agent":"intern","params":{}}`).is(403, `{"decision":"deny"}`)
	s.post(s.agent, "/v1/tool/b", `{"agent":"trusted","params":{}}`).is(202, `{"allowed":false}`)
}

func TestCrewshipReadsRowsAndItsOwnName(t *testing.T) {
	s := start(t, hub.Config{})
	id := s.ask(`"crewId":"c","missionId":"m"`)
	s.decide(id, "reject", `{"reason":"no"}`)
	row := s.get(s.member, "/api/v1/approvals?status=denied").is(200, `{"rows":[{"id":"`+id+`","ID":"`+id+`","crew_id":"c","mission_id":"m","status":"denied","comment":"no"}]}`)
	for theirs, released := range map[string]string{"agent_id": "AgentID", "requested_by": "RequestedBy", "decided_by": "DecidedBy", "created_at": "CreatedAt"} {
		if got := row.text("rows.0." + theirs); got == "" || got != row.text("rows.0."+released) {
			t.Errorf("%s is %q", theirs, got)
		}
	}
	s.get(s.member, "/api/v1/workspaces").is(200, `[{"id":"default","name":"default","currentUserRole":"MEMBER"}]`)
	s.get(owner, "/api/v1/auth/cli-token/validate").is(200, `{"user_email":"owner"}`)
}

func TestEachOfCrewshipsJournalFiltersFiltersOrIsRefused(t *testing.T) {
	s := start(t, hub.Config{})
	s.decide(s.ask(`"runId":"r1"`), "reject", `{"reason":"Not on a Friday"}`)
	s.ask(`"runId":"r2"`)
	for query, count := range map[string]int{
		"exclude_entry_type=token.created,approval.denied": 2, "q=friday": 1, "q=REJECTED": 1, "run_id=r1": 2, "run_id=r": 0,
		"severity=warn,error": 1, "priority=normal,high&run_id=r2": 1,
	} {
		s.get(s.member, "/api/v1/journal?"+query).is(200, fmt.Sprintf(`{"count":%d}`, count))
		s.get(s.member, "/api/v1/journal/count?"+query).is(200, fmt.Sprintf(`{"total":%d}`, count))
	}
	for query, cause := range map[string]string{"trace_id=t": "trace", "priority=high": "priority", "severity=error": "severity", "actor_type=keeper": "actor type"} {
		for _, path := range []string{"", "/count", "/stream"} {
			s.get(s.admin, "/api/v1/journal"+path+"?"+query).fails(400, cause)
		}
	}
	id := s.get(s.member, "/api/v1/journal?q=friday").text("entries.0.id")
	s.get(s.member, "/api/v1/journal/"+id).is(200, `{"id":"`+id+`","entry_type":"approval.denied"}`)
	for _, id := range []string{"jrn_999", "jrn_0", "jrn_9223372036854775807", "lookup"} {
		s.get(s.member, "/api/v1/journal/"+id).fails(404, "no entry")
	}
}

func TestTheJournalCanBeFollowedAndResumed(t *testing.T) {
	s := start(t, hub.Config{})
	const path = "/api/v1/journal/stream?entry_type=approval.denied"
	reject := func(reason string) { s.decide(s.ask(``), "reject", `{"reason":"`+reason+`"}`) }
	reject("1")
	reject("2")
	first := s.get(s.admin, "/api/v1/journal?q=1&entry_type=approval.denied").text("entries.0.id")
	following, resumed := s.stream(s.admin, path), s.stream(s.admin, path, "Last-Event-ID", strings.TrimPrefix(first, "jrn_"))
	reject("3")
	for stream, reasons := range map[*stream]string{following: "123", resumed: "23"} {
		for _, reason := range reasons {
			event, err := stream.next()
			if err != nil || event.text("payload.comment") != string(reason) {
				t.Fatalf("wanted %c of %s, got %+v, %v", reason, reasons, event, err)
			}
		}
	}
}

func TestTheHubReportsABrokenChain(t *testing.T) {
	server := redistest.Start(t)
	s := start(t, hub.Config{RedisURL: server.URL})
	s.get(s.member, "/api/v1/admin/journal/verify").is(200, `{"ok":true,"count":4}`)
	server.Client.LSet(t.Context(), "signoff:{default}:journal", 1, `{"summary":"changed"}`)
	s.get(s.member, "/api/v1/admin/journal/verify").is(200, `{"ok":false,"broken_seq":2,"broken_id":"jrn_2"}`)
}

func TestRememberingIgnoresAShellToolsDescriptionAndNothingElse(t *testing.T) {
	s := start(t, hub.Config{})
	ask := func(tool, args string) string { return s.ask(`"toolName":"` + tool + `","args":` + args) }
	for _, tool := range []string{"Bash", "create_issue"} {
		s.decide(ask(tool, `{"command":"rm -r dist","description":"Clean","n":1.10}`), "approve", `{"remember":{"scope":"agent"}}`)
		for args, covered := range map[string]bool{
			`{"description":"Tidy","command":"rm -r dist","n":1.10}`:    tool == "Bash",
			`{"command":"rm -r dist","n":1.10}`:                         tool == "Bash",
			`{"command":"rm -r dist","n":1.1}`:                          false,
			`{"command":"rm -r dist","n":1.10,"description":{"a":"b"}}`: false,
			`{"command":"rm -r dist","n":1.10,"Description":"Clean"}`:   false,
		} {
			if got := s.post(s.agent, "/api/tool-approvals", `{"toolName":"`+tool+`","args":`+args+`}`).text("status"); (got == "approved") != covered {
				t.Errorf("%s %s is %s", tool, args, got)
			}
		}
	}
}

func TestARuleCanWantAPersonEachTime(t *testing.T) {
	s := start(t, withPolicy(t, hostedRules))
	const each = `"toolName":"exec","runId":"r","args":{"command":"each"}`
	s.decide(s.ask(each), "approve", `{"remember":{"scope":"agent"}}`).is(200, `{"remembered":false}`)
	s.request(s.ask(`"toolName":"exec","runId":"r","args":{"command":"ship"}`)).is(200, `{"rule":"shell","ruleName":"the rest"}`)
	s.post(s.admin, "/v1/approvals/bulk-resolve", `{"run_id":"r","action":"approve"}`).is(200, `{"resolved":1}`)
	s.request(s.ask(each)).is(200, `{"status":"pending"}`)
}
