package api

import (
	"fmt"
	"net/url"
	"slices"
	"testing"

	"github.com/signoff/signoff/hub"
)

func TestRowsAreListedReadDecidedAndCancelled(t *testing.T) {
	onBothStores(t, hub.Config{}, func(_ *testing.T, s *site) {
		s.get(s.member, "/api/v1/workspaces").equals(200, `[{"id":"default","slug":"default","name":"default","currentUserRole":"MEMBER"}]`)
		s.get(s.member, "/api/v1/approvals").equals(200, `{"rows":[],"status":"pending","count":0}`)
		id := s.ask(`"toolName":"Bash","args":{"command":"rm -rf /data/*"},"crewId":"backend","missionId":"M-1"`)
		native := s.request(id)
		row := fmt.Sprintf(`{"ID":%q,"WorkspaceID":"default","CrewID":"backend","AgentID":"bot","MissionID":"M-1","RequestedBy":"bot","Kind":"destructive_op",
			"Reason":%q,"Payload":{"tool":"Bash","args":{"command":"rm -rf /data/*"}},"Status":"pending","DecidedBy":"","DecidedAt":null,"DecisionComment":"",
			"TimeoutAt":%q,"CreatedAt":%q,"TimeoutSecs":0,
			"id":%[1]q,"crew_id":"backend","agent_id":"bot","mission_id":"M-1","requested_by":"bot","kind":"destructive_op","reason":%[2]q,"status":"pending",
			"decided_by":"","decided_at":null,"comment":"","created_at":%[4]q}`, id, native.text("message"), native.text("expiresAt"), native.text("requestedAt"))
		s.get(s.member, "/api/v1/approvals?status=pending&limit=50&workspace_id=default").equals(200, `{"rows":[`+row+`],"status":"pending","count":1}`)
		s.get(s.member, "/api/v1/approvals/"+id).equals(200, row)

		s.post(s.admin, "/api/v1/approvals/"+id+"/decide", `{"status":"approved","comment":"checked"}`).equals(200, `{"status":"approved","decided_by":"reviewer"}`)
		s.get(s.member, "/api/v1/approvals?status=all").is(200, `{"status":"","rows":[{"DecidedBy":"reviewer","DecidedAt":"~Z","DecisionComment":"checked"}]}`)
		for body, comment := range map[string]string{``: "", `{"reason":"moot"}`: "moot"} {
			id = s.ask(``)
			s.post(s.admin, "/api/v1/approvals/"+id+"/cancel", body).equals(200, `{"status":"cancelled","cancelled_by":"reviewer"}`)
			s.get(s.member, "/api/v1/approvals/"+id).is(200, `{"Status":"cancelled","DecisionComment":"`+comment+`"}`)
		}
	})
}

func TestErrorsComeInTheOrderTokenRoleBodyLookupState(t *testing.T) {
	s := start(t, hub.Config{})
	settled := s.ask(``)
	s.decide(settled, "reject", "")
	for route, good := range map[string]string{"/decide": `{"status":"approved"}`, "/cancel": `{}`} {
		s.post("", "/api/v1/approvals/none"+route, `{`).fails(401, "token")
		s.post(s.member, "/api/v1/approvals/none"+route, `{`).fails(403, "role member")
		s.post(s.admin, "/api/v1/approvals/none"+route, `{`).fails(400, "not valid JSON")
		s.post(s.admin, "/api/v1/approvals/none"+route, good+` {}`).fails(400, "more after")
		s.post(s.admin, "/api/v1/approvals/none"+route, good).fails(404, "no request")
		s.post(s.admin, "/api/v1/approvals/"+settled+route, good).equals(409, `{"error":"the request is already rejected"}`)
	}
	for _, body := range []string{``, `{"status":"cancelled"}`, `{"status":"all"}`, `{"status":"rejected"}`} {
		s.post(s.admin, "/api/v1/approvals/"+settled+"/decide", body).fails(400, "approved or denied")
	}
	for _, body := range []string{`{}`, `{"tool":""}`} {
		s.post(s.admin, "/api/v1/approvals/reset-auto-tuning", body).equals(400, `{"error":"tool required"}`)
	}
	s.post(s.admin, "/api/v1/approvals/reset-auto-tuning", `{`).fails(400, "not valid JSON")
	s.get(s.member, "/api/v1/approvals?limit=many").fails(400, "limit")
	s.get(s.member, "/api/v1/approvals?status=expired").fails(400, "status")
	s.get(s.member, "/api/v1/approvals?workspace_id=other").fails(403, "workspace")
	s.get(s.member, "/api/v1/journal?since=yesterday").fails(400, "since")
}

func TestRowsAreNewestFirstWhateverTheOrderOfDecisions(t *testing.T) {
	s := start(t, hub.Config{})
	var ids []string
	for range 40 {
		ids = slices.Insert(ids, 0, s.ask(``))
	}
	for _, id := range ids[1:] {
		s.decide(id, "approve", "")
	}
	for query, want := range map[string][]string{
		"status=approved&limit=3": ids[1:4], "status=all&limit=3": ids[:3], "status=all&limit=0": ids[:1], "status=all&limit=99999999999999999999": ids, "status=denied": nil,
	} {
		same(t, query, s.get(s.member, "/api/v1/approvals?"+query).column("rows", "ID"), want)
	}
}

func TestNoAuthorityWithoutARecord(t *testing.T) {
	onBothStores(t, withPolicy(t, payments), func(t *testing.T, s *site) {
		ran := s.ask(pay(500) + `,"crewId":"c","missionId":"m"`)
		s.decide(ran, "approve", "")
		s.post(owner, "/api/tool-approvals/"+ran+"/approve", `{"reason":"fine"}`)
		s.post(s.agent, "/api/tool-approvals/"+ran+"/claim", `{"claimId":"c"}`)
		s.post(s.agent, "/api/tool-approvals/"+ran+"/outcome", `{"ok":true}`)
		s.post(s.admin, "/v1/approvals/"+s.ask(``)+"/resolve", `{"approved":true,"persist":true}`)
		s.do(s.admin, "DELETE", "/api/grants/"+s.get(s.admin, "/api/grants").text("grants.0.id"), "")
		s.decide(s.ask(``), "reject", "")
		s.decide(s.ask(``), "cancel", "")
		s.post(s.agent, "/api/tool-approvals/"+s.ask(``)+"/cancel", "")
		s.get(s.agent, "/api/tool-approvals/"+s.ask(`"timeoutMs":1`)+"?wait=1m")
		s.post(s.admin, "/api/v1/approvals/reset-auto-tuning", `{"tool":"pay"}`)

		var got []string
		for cursor, more := "", true; more; more = cursor != "" {
			page := s.get(s.member, "/api/v1/journal?limit=4&cursor="+cursor)
			for i, entryType := range page.column("entries", "entry_type") {
				got = slices.Insert(got, 0, fmt.Sprint(entryType, " ", page.column("entries", "severity")[i], " ", page.column("entries", "actor_type")[i]))
			}
			cursor = page.text("next_cursor")
		}
		const asked, token = "approval.requested info agent", "token.created notice user"
		same(t, "the journal", got, []string{
			"token.created notice system", token, token, token,
			asked, "approval.vote info user", "approval.granted info user", "approval.claimed info agent", "approval.executed info agent",
			asked, "approval.granted info user", "grant.created notice user", "grant.revoked notice user",
			asked, "approval.denied warn user", asked, "approval.cancelled notice user",
			asked, "approval.cancelled notice agent", asked, "approval.timeout warn system", "approval.auto_tuning_reset notice user",
		})

		granted := s.get(s.member, "/api/v1/journal?entry_type=approval.granted&approval_id="+ran).is(200, `{"next_cursor":"","entries":[{"workspace_id":"default","actor_id":"owner",
			"payload":{"approval_id":"`+ran+`","kind":"cost_threshold","comment":"fine","digest":"`+s.request(ran).text("digest")+`"}}]}`)
		at := url.QueryEscape(granted.text("entries.0.ts"))
		for query, count := range map[string]int{
			"severity=warn": 2, "severity=warn,notice&actor_type=system": 2, "entry_type=approval.vote,approval.denied": 2, "crew_id=c": 5, "mission_id=m": 5,
			"agent_id=nobody": 0, "approval_id=" + ran + "&actor_type=agent": 3, "entry_type=approval.granted&since=" + at + "&until=" + at: 1,
			"since=2999-01-01T00:00:00Z": 0, "until=2001-01-01T00:00:00%2B02:00": 0,
		} {
			s.get(s.member, "/api/v1/journal?"+query).is(200, fmt.Sprintf(`{"count":%d}`, count))
		}
	})
}

func TestAutoModeFollowsTheNewestTwentyDecisionsByPeople(t *testing.T) {
	onBothStores(t, hub.Config{}, func(t *testing.T, s *site) {
		ws, n := s.dial(s.agent), 0
		chosen := func(tool string) (id, mode string) {
			n++
			pending := ws.says("tool_approval_request", fmt.Sprintf(`{"requestId":"%d","toolName":%q,"mode":"auto"}`, n, tool)).hears("tool_approval_pending", `{}`)
			s.post(s.agent, "/api/tool-approvals/"+pending.text("id")+"/claim", `{"claimId":"c"}`).is(200, `{"granted":false}`)
			s.decide(pending.text("id"), "cancel", "")
			ws.hears("tool_approval_response", `{"status":"cancelled"}`)
			return pending.text("id"), pending.text("mode")
		}
		for _, step := range []struct {
			tool, verb string
			times      int
			mode       string
		}{
			{"a", "approve", 9, "sync"}, {"a", "approve", 1, "async"}, {"a", "approve", 9, "async"}, {"a", "reject", 1, "async"}, {"a", "reject", 1, "sync"},
			{"b", "approve", 9, "sync"}, {"b", "reject", 1, "sync"},
			{"c", "approve", 3, "sync"}, {"c", "reject", 7, "sync"},
			{"d", "approve", 2, "sync"}, {"d", "reject", 8, "required"},
		} {
			for range step.times {
				s.decide(s.ask(`"toolName":"`+step.tool+`"`), step.verb, "")
			}
			_, mode := chosen(step.tool)
			same(t, fmt.Sprint(step), mode, step.mode)
		}
		s.get(s.member, "/api/v1/journal?entry_type=approval.auto_tuned&limit=1").
			is(200, `{"entries":[{"payload":{"mode":"required","track_record":{"approved":2,"rejected":8}}}]}`)
		id, _ := chosen("a")
		s.request(id).is(200, `{"trackRecord":{"approved":18,"rejected":2}}`)

		s.decide(s.ask(`"toolName":"a","args":{"other":1}`), "approve", "")
		for _, rows := range []int{21, 0} {
			s.post(s.admin, "/api/v1/approvals/reset-auto-tuning", `{"tool":"a"}`).equals(200, fmt.Sprintf(`{"tool":"a","rows_deleted":%d,"workspace_id":"default"}`, rows))
		}
		_, mode := chosen("d")
		same(t, "another tool's mode after the reset", mode, "required")
	})
}
