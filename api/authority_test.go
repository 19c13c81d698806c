package api

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/signoff/signoff/hub"
)

// approvals are the ways to say yes to the request ID, of the run r.
var approvals = map[string]string{
	"/api/tool-approvals/ID/approve": `{}`,
	"/v1/approvals/ID/resolve":       `{"approved":true}`,
	"/api/v1/approvals/ID/decide":    `{"status":"approved"}`,
	"/v1/approvals/bulk-resolve":     `{"run_id":"r","action":"approve","ids":["ID"]}`,
}

func forEachApproval(t *testing.T, test func(t *testing.T, s *site, id, path, body string, usePolicy func(string))) {
	for path, body := range approvals {
		t.Run(strings.ReplaceAll(path, "/", " "), func(t *testing.T) {
			config := withPolicy(t, askEverything)
			s := start(t, config)
			id := s.ask(`"requestId":"k","runId":"r","args":{"n":1}`)
			test(t, s, id, strings.Replace(path, "ID", id, 1), strings.Replace(body, "ID", id, 1), func(yaml string) {
				if err := os.WriteFile(config.Policies[0], []byte(yaml), 0o600); err != nil {
					t.Fatal(err)
				}
				s.post(owner, "/v1/policy/reload", "").is(200, `{}`)
			})
		})
	}
}

const frozen = "policies: [{name: freeze, rules: [{action: deny, message: Frozen}]}]"

func (s *site) claim(token, id string) reply {
	s.T.Helper()
	return s.post(token, "/api/tool-approvals/"+id+"/claim", `{"claimId":"c"}`)
}

func (s *site) revoke(name string) {
	s.T.Helper()
	tokens := s.get(owner, "/api/tokens")
	for i, named := range tokens.column("tokens", "name") {
		if named == name {
			s.do(owner, "DELETE", "/api/tokens/"+tokens.column("tokens", "id")[i], "").is(200, `{}`)
		}
	}
}

// showsWithdrawn checks that no API lets the request run.
func (s *site) showsWithdrawn(id, reason string) {
	s.T.Helper()
	s.claim(s.agent, id).is(200, fmt.Sprintf(`{"granted":false,"why":"lapsed","reason":%q}`, "~"+reason))
	s.request(id).is(200, fmt.Sprintf(`{"status":"approved","withdrawnAt":"~T","withdrawReason":%q,"claimedAt":"-"}`, "~"+reason))
	s.get(s.agent, "/v1/approvals/"+id).is(200, fmt.Sprintf(`{"status":"denied","state":"rejected","reason":%q}`, "~"+reason))
	s.get(s.member, "/api/v1/approvals/"+id).is(200, fmt.Sprintf(`{"Status":"denied","DecisionComment":%q}`, "~"+reason))
}

func TestADenyAddedWhileACallWaitsStopsIt(t *testing.T) {
	forEachApproval(t, func(_ *testing.T, s *site, id, path, body string, usePolicy func(string)) {
		ws := s.dial(s.agent)
		ws.says("tool_approval_request", `{"toolName":"work","requestId":"k","args":{"n":1}}`).hears("tool_approval_pending", `{}`)
		usePolicy(frozen)
		if got := s.post(s.admin, path, body); strings.Contains(path, "bulk") {
			got.is(200, `{"resolved":0}`)
		} else {
			got.fails(403, "Frozen")
		}
		ws.hears("tool_approval_response", `{"approved":false,"status":"rejected","reason":"Frozen"}`)
		s.claim(s.agent, id).is(200, `{"granted":false,"why":"not_approved"}`)
	})
}

func TestADenyAddedBeforeTheClaimStopsIt(t *testing.T) {
	forEachApproval(t, func(_ *testing.T, s *site, id, path, body string, usePolicy func(string)) {
		s.post(s.admin, path, body).is(200, `{}`)
		usePolicy(frozen)
		s.dial(s.agent).says("tool_approval_claim", `{"requestId":"k","claimId":"c"}`).hears("tool_approval_claimed", `{"granted":false,"why":"lapsed","reason":"Frozen"}`)
		s.showsWithdrawn(id, "Frozen")
	})
}

func TestADecisionWhoseBodyArrivesAfterItsTokenWasRevokedDoesNotCount(t *testing.T) {
	forEachApproval(t, func(t *testing.T, s *site, id, path, body string, _ func(string)) {
		conn, err := net.Dial("tcp", strings.TrimPrefix(s.URL, "http://"))
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		replies := bufio.NewReader(conn)
		send := func(text string) int {
			_, _ = conn.Write([]byte(text))
			got, err := http.ReadResponse(replies, nil)
			if err != nil {
				t.Fatal(err)
			}
			defer got.Body.Close()
			return got.StatusCode
		}
		// The server asks for the body only once the token has passed.
		head := fmt.Sprintf("POST %s HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer %s\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n", path, s.token("slow", "admin", ""), len(body))
		same(t, "the first reply", send(head), 100)
		s.revoke("slow")
		same(t, "the second reply", send(body), 401)
		s.request(id).is(200, `{"status":"pending"}`)
	})
}

func TestAnUnclaimedApprovalEndsWithItsAgentsLastToken(t *testing.T) {
	forEachApproval(t, func(_ *testing.T, s *site, id, path, body string, _ func(string)) {
		s.post(s.admin, path, body).is(200, `{}`)
		s.revoke("bot")
		s.agent = s.token("bot", "agent", "")
		s.showsWithdrawn(id, "")
	})
}

func TestAReviewersGrantsEndWithThatReviewer(t *testing.T) {
	s := start(t, hub.Config{})
	for path, body := range map[string]string{
		"/api/tool-approvals/ID/approve": `{"remember":{"scope":"agent"}}`, "/v1/approvals/ID/resolve": `{"approved":true,"persist":true}`,
		"/v1/approvals/bulk-resolve": `{"run_id":"r","action":"approve"}`,
	} {
		const call = `"toolName":"t","runId":"r","args":{"n":1}`
		s.post(s.token("leaver", "admin", ""), strings.Replace(path, "ID", s.ask(call), 1), body).is(200, `{}`)
		s.post(s.agent, "/api/tool-approvals", "{"+call+"}").is(200, `{"status":"approved"}`)
		s.revoke("leaver")
		s.decide(s.ask(call), "cancel", "").is(200, `{}`)
	}
}

func TestAnUnclaimedApprovalCanBeWithdrawn(t *testing.T) {
	onBothStores(t, withPolicy(t, askEverything), func(t *testing.T, s *site) {
		ran := s.ask(``)
		s.decide(ran, "withdraw", "").is(409, `{"code":"conflict"}`)
		s.decide(ran, "approve", "")
		s.claim(s.agent, ran).is(200, `{"granted":true}`)
		s.decide(ran, "withdraw", "").is(409, `{"code":"conflict"}`)
		s.request(ran).is(200, `{"withdrawnAt":"-"}`)

		const call = `{"params":{"n":1},"tool_call_id":"k"}`
		id := s.post(s.agent, "/v1/tool/work", call).is(202, `{}`).text("approval_id")
		s.post(owner, "/api/tool-approvals/"+id+"/approve", "")
		for _, token := range []string{s.agent, s.member} {
			s.post(token, "/api/tool-approvals/"+id+"/withdraw", "").is(403, `{}`)
		}
		s.decide(id, "withdraw", `{"reason":"wrong row"}`).equals(200, `{"success":true}`)
		s.decide(id, "withdraw", `{"reason":"again"}`).is(200, `{}`)
		s.showsWithdrawn(id, "wrong row")
		s.request(id).is(200, `{"decidedBy":"owner","withdrawnBy":"reviewer"}`)
		s.post(s.agent, "/v1/tool/work", call).is(403, `{"allowed":false,"approval_status":"denied","message":"~wrong row"}`)
		s.post(s.admin, "/v1/approvals/"+id+"/resolve", `{"approved":true}`).is(410, `{"status":"denied"}`)
		same(t, "the newest approved", s.get(s.member, "/api/v1/approvals?status=approved&limit=1").column("rows", "ID"), []string{ran})
		s.get(s.member, "/api/v1/journal?entry_type=approval.withdrawn").is(200, `{"entries":[{"actor_id":"reviewer","payload":{"comment":"wrong row"}}]}`)
	})
}

func TestPersistCoversOnlyWhatTheReviewerSaw(t *testing.T) {
	s := start(t, hub.Config{})
	for _, form := range []string{`"message":"m","params":{"amount":%d}`, `"message":"m","input":{"amount":%d}`, `"message":"m","url":"https://example.com/%d"`, `"message":"refund %d"`} {
		refund := func(amount int) reply {
			return s.post(s.agent, "/v1/approvals", `{"tool":"refund",`+fmt.Sprintf(form, amount)+`}`)
		}
		s.post(s.admin, "/v1/approvals/"+refund(5).text("id")+"/resolve", `{"approved":true,"persist":true}`).is(200, `{"persisted":true}`)
		refund(5).is(200, `{"status":"approved"}`)
		refund(50000).is(201, `{"status":"pending"}`)
	}
}

func TestNoReplyClaimsAGrantThatCannotApply(t *testing.T) {
	s := start(t, hub.Config{})
	const remember = `{"remember":{"scope":"agent"}}`
	for _, call := range []string{`"mode":"required"`, `"args":{"order":{"amount":1,"Amount":2}}`} {
		id := s.ask(call)
		s.request(id).is(200, `{"rememberable":"-"}`)
		s.decide(id, "approve", remember).equals(200, `{"success":true,"remembered":false}`)
		s.post(s.admin, "/v1/approvals/"+s.ask(call)+"/resolve", `{"approved":true,"persist":true}`).is(200, `{"approved":true,"persisted":false}`)
	}
	s.get(s.admin, "/api/grants").is(200, `{"grants":[]}`)
	id := s.ask(``)
	s.request(id).is(200, `{"rememberable":true}`)
	s.decide(id, "approve", remember).equals(200, `{"success":true,"remembered":true}`)
}

func TestABulkApprovalThatSettlesNothingGrantsNoRun(t *testing.T) {
	s := start(t, withPolicy(t, payments))
	s.ask(pay(500) + `,"runId":"short"`)
	for _, run := range []string{"short", "empty"} {
		s.post(s.admin, "/v1/approvals/bulk-resolve", `{"run_id":"`+run+`","action":"approve"}`).is(200, `{"resolved":0}`)
		s.ask(`"runId":"` + run + `"`)
	}
	s.get(s.admin, "/api/grants").is(200, `{"grants":[]}`)
}
