package api

import (
	"net/url"
	"strings"
	"testing"
	"time"
)

const activityPolicy = `
version: "1"
default_action: allow
policies:
  - name: files
    match: {tool: exec}
    rules:
      - {name: no-rm, action: deny, when: {command_matches: ["rm *"]}, message: keep the files}
      - {name: pushes, action: require_approval, when: {command_matches: ["git push*"]}}
`

func (s *site) exec(command, fields string) reply {
	s.T.Helper()
	return s.post(s.agent, "/api/tool-approvals", `{"toolName":"exec","requiresApproval":false,"args":{"command":"`+command+`"}`+fields+`}`)
}

func TestActivitySaysWhyACallWasBlocked(t *testing.T) {
	onBothStores(t, withPolicy(t, activityPolicy), func(_ *testing.T, s *site) {
		s.get(s.member, "/api/activity").equals(200, `{"calls":[]}`)
		s.exec("ls", "")
		s.exec("rm -rf notes", `,"session":"s1","runId":"r1","workingDir":"/srv/app"`)
		id := s.exec("git push", "").text("id")
		s.get(s.member, "/api/activity").is(200, `{"nextCursor":"-","keptSince":"-","calls":[
			{"verdict":"ask","rule":"files","ruleName":"pushes","approvalId":"`+id+`","prompted":true},
			{"verdict":"deny","kind":"call","agent":"bot","tool":"exec","args":{"command":"rm -rf notes"},"masked":false,"cut":false,"partial":"-",
			 "rule":"files","ruleName":"no-rm","effects":["deletes_files"],"message":"keep the files","session":"s1","runId":"r1","workingDir":"/srv/app"},
			{"verdict":"allow","rule":"-","effects":["read_only"]}]}`)

		const blocked = `{"calls":[{"verdict":"deny"}]}`
		for _, query := range []string{"verdict=deny", "verdict=blocked", "rule=no-rm", "session=s1", "q=NOTES+keep", "q=deletes_files&agent=bot&tool=exec&since=1h"} {
			s.get(s.member, "/api/activity?"+query).is(200, blocked)
		}
		for _, query := range []string{"verdict=watch", "agent=x", "tool=x", "rule=x", "q=notes+push", "kind=scan", "until=1h", "since=2999-01", "until=0001-01-01T00:00:00Z"} {
			s.get(s.member, "/api/activity?"+query).equals(200, `{"calls":[]}`)
		}
		next := s.get(s.member, "/api/activity?rule=files&limit=1").is(200, `{"calls":[{"verdict":"ask"}]}`).text("nextCursor")
		s.get(s.member, "/api/activity?rule=files&limit=1&cursor="+next).is(200, blocked).is(200, `{"nextCursor":"-"}`)

		s.post(s.admin, "/api/agents/bot/pause", "").is(200, `{}`)
		s.exec("ls", "")
		s.get(s.member, "/api/activity?limit=1").is(200, `{"calls":[{"verdict":"deny","paused":true}]}`)
	})
}

func TestActivityAndStatsRefuseWhatTheyCannotApply(t *testing.T) {
	s := start(t, withPolicy(t, activityPolicy))
	for path, cause := range map[string]string{
		"/api/activity?verdict=approved":               "allow, watch, ask or deny",
		"/api/activity?verdict=allow&verdict=deny":     "more than once",
		"/api/activity?verdcit=deny":                   "verdict",
		"/api/activity?action=deny":                    "cannot be filtered",
		"/api/activity?kind=real":                      "call, preview or scan",
		"/api/activity?cursor=abc":                     "cursor",
		"/api/activity?since=lately":                   "since: ",
		"/api/activity?q=" + strings.Repeat("a", 9000): "8192 bytes",
		"/api/activity?since=2026-02&until=2026-01":    "later than until",
		"/api/stats?until=2026-13":                     "until: ",
		"/api/stats?since=2999-01":                     "later than until",
		"/api/stats?tz=Mars":                           "tz must be",
		"/api/stats?agent=bot":                         "cannot be filtered",
		"/api/stats?rule=files":                        "cannot be filtered",
	} {
		s.get(s.member, path).fails(400, cause)
	}
}

func TestStatsCountEachCallOnce(t *testing.T) {
	onBothStores(t, withPolicy(t, activityPolicy), func(_ *testing.T, s *site) {
		s.post(s.agent, "/v1/preflight/exec", `{"params":{"command":"ls"}}`).is(200, `{}`)
		s.post(s.agent, "/v1/tool/exec", `{"params":{"command":"ls"}}`).is(200, `{}`)
		s.post(s.agent, "/v1/tool/exec", `{"params":{"command":"ls"},"response":"a.txt"}`).is(200, `{}`)
		s.get(s.member, "/api/activity").is(200, `{"calls":[{"kind":"scan"},{"kind":"call"},{"kind":"preview"}]}`)

		s.exec("rm a", "")
		s.decide(s.exec("git push", "").text("id"), "approve", `{"remember":{"scope":"agent"}}`).is(200, `{}`)
		s.exec("git push", "").is(200, `{"status":"approved"}`)
		s.decide(s.exec("git push a", "").text("id"), "reject", "").is(200, `{}`)
		s.get(s.member, "/api/tool-approvals/"+s.exec("git push b", `,"timeoutMs":1`).text("id")+"?wait=30s").is(200, `{"status":"expired"}`)
		s.decide(s.ask(""), "cancel", "").is(200, `{}`)

		const all = `"calls":7,"allowed":2,"asked":4,"denied":1,"prompts":4,"approvals":1,"rejections":1,"expiries":1,"cancellations":1,"granted":1`
		// In this zone it is about noon, so the last hour lies in one day.
		noon := time.Now().In(time.FixedZone("", (12-time.Now().UTC().Hour())*3600))
		s.get(s.member, "/api/stats?since=1h&tz="+url.QueryEscape(noon.Format("-07:00"))).is(200, `{
			"total":{`+all+`,"timeToDecision":{}}, "byAgent":[{"agent":"bot",`+all+`}], "byDay":[{"day":"`+noon.Format(time.DateOnly)+`",`+all+`}],
			"byRule":[
				{"rule":"files","ruleName":"pushes","calls":4,"prompts":3,"approvals":1,"rejections":1,"expiries":1,"granted":1},
				{"rule":"","calls":2,"prompts":1,"cancellations":1,"timeToDecision":"-"},
				{"rule":"files","ruleName":"no-rm","denied":1}]}`)
		s.get(s.member, "/api/stats?since=2020-02&until=2020-02-02").is(200, `{"total":{"calls":0,"approvals":0},"byRule":[],"byDay":[{"day":"2020-02-01"},{"day":"2020-02-02"}]}`)
		s.get(s.token("stranger", "member", "other"), "/api/stats").is(200, `{"total":{"calls":0,"approvals":0}}`)
	})
}
