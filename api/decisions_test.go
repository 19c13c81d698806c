package api

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

const payments = `
default_action: allow
policies:
  - name: payments
    match: {tool: pay}
    rules:
      - {action: deny, when: {expr: "args.amount > 1000"}, message: too much}
      - {action: ask, when: {expr: "args.amount > 100"}, approvers: 2, timeout: 1h, kind: cost_threshold, message: a large payment}
`

func pay(amount int) string {
	return fmt.Sprintf(`"toolName":"pay","editable":true,"args":{"amount":%d}`, amount)
}

func TestAnEditIsJudgedKeptAndSentToTheAgent(t *testing.T) {
	s := start(t, withPolicy(t, payments))
	ws := s.dial(s.agent)
	id := ws.says("tool_approval_request", `{"requestId":"r",`+pay(5)+`}`).hears("tool_approval_pending", `{}`).text("id")
	digest := s.request(id).text("digest")

	s.decide(id, "approve", `{"args":{"amount":5000}}`).is(403, `{"code":"blocked","reason":"too much"}`)
	s.decide(id, "approve", `{"digest":"0123"}`).is(409, `{"code":"digest_changed"}`)
	s.request(id).is(200, `{"status":"pending","revision":1}`)

	s.decide(id, "approve", `{"digest":"`+digest+`","args":{"amount":7.10},"remember":{"scope":"agent"}}`).equals(200, `{"success":true,"remembered":true}`)
	ws.hears("tool_approval_response", `{"approved":true,"args":{"amount":7.10}}`)
	edited := s.request(id).is(200, `{"context":{"amount":5},"approvedContext":{"amount":7.10},"editedBy":"reviewer"}`).text("digest")
	ws.says("tool_approval_request", `{"requestId":"r",`+pay(5)+`}`).hears("tool_approval_response", `{"args":{"amount":7.10}}`)

	// The grant and the track record follow the edit, not the original.
	s.request(s.ask(pay(5))).is(200, `{"trackRecord":{"approved":0}}`)
	s.post(s.agent, "/api/tool-approvals", `{"toolName":"pay","args":{"amount":7.10}}`).
		is(200, `{"status":"approved","digest":"`+edited+`","trackRecord":{"approved":1}}`)

	s.decide(s.ask(`"args":{"a":1}`), "approve", `{"args":{"a":2}}`).is(409, `{"code":"not_editable"}`)
}

func TestAQuorumNeedsDifferentNamesAndNotTheRequester(t *testing.T) {
	s := start(t, withPolicy(t, payments))
	created := s.post(owner, "/api/tool-approvals", `{`+pay(500)+`,"timeoutMs":7200000}`).is(201, `{"required":2,"kind":"cost_threshold","message":"a large payment"}`)
	same(t, "the shorter timeout", created.lasts("requestedAt", "expiresAt"), time.Hour)
	id := created.text("id")
	s.post(owner, "/api/tool-approvals/"+id+"/approve", "").fails(403, "requester")
	for _, token := range []string{s.admin, s.admin, s.token("reviewer", "admin", "")} {
		s.post(token, "/api/tool-approvals/"+id+"/approve", `{"remember":{"scope":"agent"}}`).
			equals(200, `{"success":true,"status":"pending","approvals":1,"required":2}`)
	}
	s.post(s.admin, "/v1/approvals/"+id+"/resolve", `{"approved":true,"persist":true}`).is(200, `{"status":"pending","approved":false,"persisted":false}`)
	s.get(s.admin, "/api/grants").is(200, `{"grants":[]}`)
	s.post(s.token("second", "admin", ""), "/api/tool-approvals/"+id+"/approve", `{"remember":{"scope":"agent"}}`).equals(200, `{"success":true,"remembered":false}`)
	s.request(id).is(200, `{"status":"approved","approvedBy":["reviewer","second"]}`)
	s.get(s.member, "/api/v1/journal?entry_type=approval.vote").is(200, `{"count":1}`)
	s.post(owner, "/api/tool-approvals", `{`+pay(500)+`}`).is(201, `{"status":"pending"}`)

	id = s.ask(pay(500))
	s.decide(id, "approve", "")
	s.post(owner, "/api/tool-approvals/"+id+"/reject", "")
	s.request(id).is(200, `{"status":"rejected"}`)
}

func TestAnEditCannotLowerAQuorumAndMustBeSeenByEveryApprover(t *testing.T) {
	s := start(t, withPolicy(t, payments))
	for _, amounts := range [][2]int{{500, 5}, {5, 500}} {
		id := s.ask(pay(amounts[0]))
		s.decide(id, "approve", fmt.Sprintf(`{"args":{"amount":%d}}`, amounts[1])).is(200, `{"approvals":1,"required":2}`)
		s.post(owner, "/api/tool-approvals/"+id+"/approve", "").is(409, `{"code":"digest_changed"}`)
		s.post(owner, "/v1/approvals/"+id+"/resolve", `{"approved":true}`).fails(409, "digest")
		row := s.get(owner, "/api/v1/approvals/"+id).is(200, fmt.Sprintf(`{"Payload":{"args":{"amount":%d}}}`, amounts[1]))
		s.post(owner, "/api/v1/approvals/"+id+"/decide", `{"status":"approved","digest":"`+row.text("Payload.digest")+`"}`).is(200, `{"status":"approved"}`)
	}
}

func TestARememberedApprovalCoversOnlyTheIdenticalCall(t *testing.T) {
	onBothStores(t, hub.Config{}, func(t *testing.T, s *site) {
		const call = `"toolName":"t","args":{"a":1},"session":"s"`
		s.decide(s.ask(call), "approve", `{"remember":{"scope":"session","for":"1h"}}`).is(200, `{}`)
		grants := s.get(s.admin, "/api/grants").is(200, `{"grants":[{"scope":"session","agentName":"bot","session":"s","createdBy":"reviewer"}]}`)
		same(t, "lifetime", grants.lasts("grants.0.createdAt", "grants.0.expiresAt"), time.Hour)
		grant := grants.text("grants.0.id")

		used := s.post(s.agent, "/api/tool-approvals", "{"+call+"}").is(200, `{"status":"approved","grantId":"`+grant+`"}`).text("id")
		s.get(s.admin, "/api/tool-approvals?limit=1").is(200, `{"history":[{"id":"`+used+`"}]}`)
		s.get(s.admin, "/api/v1/journal?limit=1").is(200, `{"entries":[{"entry_type":"approval.granted","payload":{"grant_id":"`+grant+`"}}]}`)
		for _, other := range [][2]string{{`"a":1`, `"a":2`}, {`"s"`, `"s2"`}, {`"t"`, `"u"`}, {`"s"`, `"s","mode":"required"`}, {`"s"`, `"s","workingDir":"/"`}} {
			s.ask(strings.Replace(call, other[0], other[1], 1))
		}
		s.post(s.token("bot2", "agent", ""), "/api/tool-approvals", "{"+call+"}").is(201, `{}`)

		s.do(s.admin, "DELETE", "/api/grants/"+grant, "").is(200, `{}`)
		s.do(s.admin, "DELETE", "/api/grants/"+grant, "").fails(404, "no grant")
		s.ask(call)
	})
}

func TestOneDecisionWinsAcrossRoutesAndHubs(t *testing.T) {
	config := hub.Config{RedisURL: redistest.Start(t).URL}
	a, b := start(t, config), start(t, config)
	for range 10 {
		id := a.ask(``)
		var mu sync.Mutex
		var won, told []string
		var wg sync.WaitGroup
		for _, s := range []*site{a, b} {
			for _, way := range settlings {
				wg.Go(func() {
					got := s.post(owner, fmt.Sprintf(way.path, id), way.body)
					mu.Lock()
					defer mu.Unlock()
					if got.status == 200 {
						won = append(won, way.status)
					} else {
						told = append(told, got.text("error"))
					}
				})
			}
		}
		wg.Wait()
		same(t, "winners", won, []string{b.request(id).text("status")})
		for _, text := range told {
			same(t, "what a loser was told", text, "the request is already "+won[0])
		}
		b.get(owner, "/api/v1/journal?approval_id="+id).is(200, `{"count":2}`)
	}
}

var settlings = []struct{ path, body, status string }{
	{"/api/tool-approvals/%s/approve", ``, "approved"},
	{"/api/tool-approvals/%s/reject", ``, "rejected"},
	{"/api/tool-approvals/%s/cancel", ``, "cancelled"},
	{"/v1/approvals/%s/resolve", `{"approved":true}`, "approved"},
	{"/v1/approvals/%s/resolve", `{"approved":false}`, "rejected"},
	{"/api/v1/approvals/%s/decide", `{"status":"approved"}`, "approved"},
	{"/api/v1/approvals/%s/decide", `{"status":"denied"}`, "rejected"},
	{"/api/v1/approvals/%s/cancel", ``, "cancelled"},
}

func TestEveryAPIReadsWhatAnyOtherDid(t *testing.T) {
	s := start(t, withPolicy(t, `
policies:
  - {name: brief, match: {tool: brief}, rules: [{action: ask, timeout: 30ms}]}
  - {name: all, rules: [{action: ask}]}`))
	n := 0
	for name, raise := range map[string]func(tool string) string{
		"http": func(tool string) string { return s.ask(`"toolName":"` + tool + `"`) },
		"socket": func(tool string) string {
			n++
			return s.dial(s.agent).says("tool_approval_request", fmt.Sprintf(`{"requestId":"%d","toolName":%q}`, n, tool)).hears("tool_approval_pending", `{}`).text("id")
		},
		"v1 tool": func(tool string) string {
			return s.post(s.agent, "/v1/tool/"+tool, `{"params":{}}`).text("approval_id")
		},
		"v1 create": func(tool string) string {
			return s.post(s.agent, "/v1/approvals", `{"tool":"`+tool+`","message":"m"}`).text("id")
		},
	} {
		reads := func(id, status string) {
			t.Helper()
			words := map[string][2]string{
				"pending": {"pending", "pending"}, "approved": {"approved", "approved"}, "rejected": {"denied", "denied"},
				"cancelled": {"denied", "cancelled"}, "expired": {"expired", "timeout"},
			}[status]
			same(t, name, []string{s.request(id).text("status"), s.get(owner, "/v1/approvals/"+id).text("status"), s.get(owner, "/api/v1/approvals/"+id).text("Status")},
				[]string{status, words[0], words[1]})
		}
		for _, way := range settlings {
			id := raise("t")
			reads(id, "pending")
			s.post(owner, fmt.Sprintf(way.path, id), way.body).is(200, `{}`)
			reads(id, way.status)
		}
		id := raise("brief")
		s.get(owner, "/v1/approvals/"+id+"?wait=1m").is(200, `{"state":"expired"}`)
		reads(id, "expired")
	}
}

func TestACallIDDoesNotCarryAnApprovalToAnotherAgentOrSession(t *testing.T) {
	s := start(t, withPolicy(t, askEverything))
	call := func(agent, session string) reply {
		return s.post(owner, "/v1/tool/t", fmt.Sprintf(`{"agent":%q,"session":%q,"params":{},"tool_call_id":"c"}`, agent, session))
	}
	s.decide(call("dev", "dev").text("approval_id"), "approve", "")
	call("prod", "dev").fails(409, "another")
	call("dev", "prod").fails(409, "another")
	call("dev", "dev").is(200, `{"allowed":true}`)
}

func TestAnEditIsNeverPassedOverAndBringsItsOwnReason(t *testing.T) {
	s := start(t, withPolicy(t, payments))
	for path, body := range map[string]string{
		"/api/tool-approvals/%s/approve": `{"Args":{"amount":500}}`,
		"/v1/approvals/%s/resolve":       `{"approved":true,"args":{"amount":500}}`,
		"/api/v1/approvals/%s/decide":    `{"status":"approved","ARGS":{"amount":500}}`,
	} {
		id := s.ask(pay(5) + `,"workingDir":"/srv","message":"harmless"`)
		s.post(s.admin, fmt.Sprintf(path, id), body).is(200, `{"status":"pending"}`)
		s.request(id).is(200, `{"approvedContext":{"amount":500},"kind":"cost_threshold","rule":"payments","message":"a large payment"}`)
		s.get(s.admin, "/v1/approvals/"+id).is(200, `{"working_dir":"/srv","policy_message":"a large payment"}`)
	}
}

func TestARevokedNamesVoteStopsCounting(t *testing.T) {
	s := start(t, withPolicy(t, payments))
	id, stolen := s.ask(pay(500)), s.post(owner, "/api/tokens", `{"name":"stolen","role":"admin"}`)
	s.post(stolen.text("token"), "/api/tool-approvals/"+id+"/approve", "").is(200, `{"approvals":1}`)
	s.do(owner, "DELETE", "/api/tokens/"+stolen.text("id"), "").is(200, `{}`)
	s.get(owner, "/api/v1/journal?limit=1").is(200, `{"entries":[{"entry_type":"approval.vote_withdrawn","payload":{"name":"stolen"}}]}`)
	s.decide(id, "approve", "").is(200, `{"status":"pending","approvals":1}`)
}

func TestRememberingAgainDoesNotShortenAGrant(t *testing.T) {
	s := start(t, hub.Config{})
	first, second := s.ask(``), s.ask(``)
	s.post(s.admin, "/v1/approvals/"+first+"/resolve", `{"approved":true,"persist":true}`)
	s.decide(second, "approve", `{"remember":{"scope":"agent","for":"1s"}}`).is(200, `{}`)
	s.get(s.admin, "/api/grants").is(200, `{"grants":[{"expiresAt":"-"}]}`)
}

func TestAHubThatHasSeenNothingStillFindsWhatAnotherStored(t *testing.T) {
	config := hub.Config{RedisURL: redistest.Start(t).URL}
	a, b := start(t, config), start(t, config)
	a.decide(a.ask(`"toolName":"tracked"`), "reject", "")
	a.ask(`"runId":"r"`)
	a.post(a.admin, "/v1/approvals/bulk-resolve", `{"run_id":"r","action":"approve"}`)
	stored := a.ask(`"requestId":"k","toolName":"stored"`)

	b.request(b.ask(`"toolName":"tracked"`)).is(200, `{"trackRecord":{"rejected":1}}`)
	b.post(b.admin, "/v1/preflight/deploy", `{"params":{},"run_id":"r"}`).is(200, `{"allowed":true}`)
	b.post(b.agent, "/api/tool-approvals", `{"requestId":"k","toolName":"stored","requiresApproval":false}`).is(200, `{"id":"`+stored+`"}`)
}
