package api

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func TestARequestIsListedDecidedClaimedAndReported(t *testing.T) {
	onBothStores(t, hub.Config{}, func(t *testing.T, s *site) {
		s.get(s.admin, "/api/tool-approvals").equals(200, `{"pending":[],"history":[],"pendingTotal":0}`)
		const args = `{"command":"rm -rf /tmp/scratch/*","workingDir":"/srv"}`
		id := s.ask(`"requestId":"r","toolName":"system_command","args":` + args)
		list := s.get(s.admin, "/api/tool-approvals").is(200, `{"history":[],"pendingTotal":1,"pending":[
			{"id":"~tap_","agentDid":"~did:","agentName":"bot","tool":"system_command","kind":"destructive_op","context":`+args+`}]}`)
		same(t, "default timeout", list.lasts("pending.0.requestedAt", "pending.0.expiresAt"), 10*time.Minute)

		path := "/api/tool-approvals/" + id
		s.post(s.agent, path+"/claim", `{"claimId":"a"}`).is(200, `{"granted":false,"why":"not_approved"}`)
		s.decide(id, "approve", "").equals(200, `{"success":true}`)
		s.decide(id, "reject", "").is(409, `{"error":"~already approved","code":"settled","status":"approved"}`)
		for range 2 {
			s.post(s.agent, path+"/claim", `{"claimId":"a"}`).is(200, `{"granted":true}`)
		}
		s.post(s.agent, path+"/claim", `{"claimId":"b"}`).is(200, `{"granted":false,"why":"used","outcome":"-"}`)
		s.post(s.agent, path+"/outcome", ``).fails(400, "ok is required")
		s.post(s.agent, path+"/outcome", `{"ok":false,"error":"exit 3","durationMs":7}`).is(200, `{}`)
		s.post(s.agent, path+"/outcome", `{"ok":true}`).is(200, `{}`)
		s.post(s.agent, path+"/claim", `{"claimId":"b"}`).is(200, `{"why":"used","outcome":{"ok":false,"error":"exit 3","durationMs":7}}`)
		s.post(s.agent, "/api/tool-approvals", `{"requestId":"r","toolName":"system_command","args":`+args+`}`).is(200, `{"id":"`+id+`","status":"approved"}`)

		second := s.ask(``)
		s.decide(second, "reject", `{"reason":"Name one directory."}`).equals(200, `{"success":true}`)
		s.get(s.admin, "/api/tool-approvals").is(200, `{"pending":[],"history":[
			{"status":"rejected","reason":"Name one directory.","decidedBy":"reviewer"},{"status":"approved","claimedAt":"~T"}]}`)
	})
}

func TestWhatWasShownIsWhatRunsByteForByte(t *testing.T) {
	onBothStores(t, hub.Config{}, func(t *testing.T, s *site) {
		const args = `{"z":9007199254740993,"a":1.10,"e":1E40,"s":"<&>\u00e9é\u2028","o":{},"n":null,"l":[]}`
		id := s.ask(`"args":` + strings.ReplaceAll(args, `,"`, ",\n \""))
		for _, path := range []string{"/api/tool-approvals", "/api/tool-approvals/" + id, "/v1/approvals/" + id, "/api/v1/approvals/" + id} {
			if body := s.get(s.admin, path).body; !strings.Contains(body, args) {
				t.Errorf("%s respelled the arguments: %s", path, body)
			}
		}
	})
}

func TestPolicyAnswersANativeRequest(t *testing.T) {
	s := start(t, hub.Config{})
	ask := func(command string, required bool) reply {
		return s.post(s.agent, "/api/tool-approvals", fmt.Sprintf(`{"toolName":"Bash","args":{"command":%q},"requiresApproval":%t}`, command, required))
	}
	ask("ls", false).equals(200, `{"status":"allowed"}`)
	ask("ls", true).is(201, `{"kind":"tool_call","rule":"-"}`)
	ask("rm -rf /data/*", false).is(201, `{"kind":"destructive_op","rule":"~"}`)
	ask("rm -rf /", true).is(403, `{"status":"blocked","code":"blocked","reason":"~"}`)
}

func TestALongPollEndsWithTheDecision(t *testing.T) {
	s := start(t, hub.Config{})
	id := s.ask(``)
	s.get(s.agent, "/api/tool-approvals/"+id+"?wait=1ms").is(200, `{"status":"pending"}`)
	heard := make(chan reply)
	go func() { heard <- s.get(s.agent, "/api/tool-approvals/"+id+"?wait=1h") }()
	s.decide(id, "reject", `{"reason":"no"}`)
	(<-heard).is(200, `{"status":"rejected","reason":"no"}`)
	s.get(s.agent, "/api/tool-approvals/"+id+"?wait=soon").fails(400, "duration")
}

func TestListsArePagedAndFiltered(t *testing.T) {
	onBothStores(t, hub.Config{}, func(t *testing.T, s *site) {
		var ids []string
		for i := range 12 {
			ids = append(ids, s.ask(fmt.Sprintf(`"toolName":"t%d","runId":"r%d","args":{"note":"\u004eumber \"%d\""}`, i%2, i%3, i)))
		}
		for _, i := range []int{9, 2, 7, 4, 5} {
			s.decide(ids[i], map[bool]string{true: "approve", false: "reject"}[i%2 == 0], "")
		}
		for query, want := range map[string][]int{
			"":                        {0, 1, 3, 6, 8, 10, 11, 5, 4, 7, 2, 9},
			"status=pending":          {0, 1, 3, 6, 8, 10, 11},
			"status=settled":          {5, 4, 7, 2, 9},
			"status=rejected":         {5, 7, 9},
			"tool=t1":                 {1, 3, 11, 5, 7, 9},
			"runId=r0&agent=bot":      {0, 3, 6, 9},
			"agent=nobody":            {},
			"q=nUMBER+%221":           {1, 10, 11},
			"idSuffix=" + ids[7][20:]: {7},
		} {
			for _, limit := range []int{1, 2, 5, 100} {
				var pending, history []string
				for cursor, more := "", true; more; more = cursor != "" {
					page := s.get(s.admin, fmt.Sprintf("/api/tool-approvals?%s&limit=%d&cursor=%s", query, limit, url.QueryEscape(cursor))).is(200, `{"pendingTotal":7}`)
					if len(page.column("pending", "id")) > limit || len(page.column("history", "id")) > limit {
						t.Fatalf("%s: a page is over its limit of %d", query, limit)
					}
					pending, history, cursor = append(pending, page.column("pending", "id")...), append(history, page.column("history", "id")...), page.text("nextCursor")
				}
				got := []int{}
				for _, id := range slices.Concat(pending, history) {
					got = append(got, slices.Index(ids, id))
				}
				same(t, fmt.Sprint(query, " by ", limit), got, want)
			}
		}
		for query, cause := range map[string]string{"limit=x": "limit", "status=done": "status", "cursor=x": "cursor", "cursor=.x": "cursor"} {
			s.get(s.admin, "/api/tool-approvals?"+query).fails(400, cause)
		}
	})
}

func TestEventsResumeWhereTheyStopped(t *testing.T) {
	onBothStores(t, hub.Config{}, func(_ *testing.T, s *site) {
		events := s.stream(s.admin, "/api/events")
		events.hears(`{"type":"ready"}`)
		id := s.ask(`"args":{"text":"a\nb"}`)
		events.hears(`{"type":"approval.requested","request":{"id":"` + id + `","context":{"text":"a\nb"}}}`)
		s.decide(id, "approve", "")

		resumed := s.stream(s.admin, "/api/events", "Last-Event-ID", events.id)
		resumed.hears(`{"type":"ready"}`)
		resumed.hears(`{"type":"approval.granted","request":{"status":"approved"}}`)

		ahead := s.stream(s.admin, "/api/events", "Last-Event-ID", "999")
		ahead.hears(`{"type":"ready"}`)
		ahead.hears(`{"type":"resync"}`)
	})
}

func TestAgentsAreSeenFromEveryHub(t *testing.T) {
	config := hub.Config{RedisURL: redistest.Start(t).URL}
	a, b := start(t, config), start(t, config)
	shows := func(connected bool) {
		t.Helper()
		redistest.Eventually(t, "the agent's state", func() bool {
			return strings.Contains(b.get(owner, "/api/agents").body, fmt.Sprintf(`"name":"bot","connected":%t`, connected))
		})
	}
	ws := a.dial(a.agent)
	a.get(owner, "/api/agents").is(200, `{"agents":[{"name":"bot","connected":true}]}`)
	shows(true)
	ws.Conn.Abort()
	shows(false)
}

func TestMetricsHaveNoLabelThatACallerChose(t *testing.T) {
	s := start(t, hub.Config{})
	s.ask(`"toolName":"chosen"`)
	s.post(s.agent, "/v1/tool/chosen", `{"params":{}}`)
	s.do("", "CHOSEN", "/chosen", "").fails(404, "no route")
	text := s.get(s.member, "/metrics").body
	if strings.Contains(strings.ToLower(text), "chosen") || !strings.Contains(text, "signoff_pending_requests 1") ||
		!strings.Contains(text, `signoff_verdicts_total{action="allow"} 2`) {
		t.Errorf("metrics:\n%s", text)
	}
}
