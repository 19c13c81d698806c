package api

import (
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/signoff/signoff/hub"
)

const routes = `
default_action: ask
policies:
  - {name: named, match: {tool: named}, rules: [{action: ask, reviewers: [lead]}]}
  - {name: group, match: {tool: [group, exec]}, rules: [{action: ask, reviewers: [group:dba]}]}
  - {name: requester, match: {tool: requester}, rules: [{action: ask, reviewers: [requester]}]}
  - {name: notself, match: {tool: notself}, rules: [{action: ask, self_approval: false}]}
  - {name: notyet, match: {tool: notyet}, rules: [{action: ask, reviewers: [lead], escalate: {after: 1h, to: [group:dba]}}]}
  - {name: quorum, match: {tool: quorum}, rules: [{action: ask, reviewers: [group:dba], approvers: 2}]}
  - {name: security, match: {tool: pair}, rules: [{action: ask, reviewers: [group:security]}]}
  - {name: finance, match: {tool: pair}, rules: [{action: ask, reviewers: [group:finance]}]}
  - {name: large, match: {tool: pay}, rules: [{action: ask, when: {expr: "args.amount > 100"}, reviewers: [group:finance]}]}
  - {name: nobody, match: {tool: nobody}, rules: [{action: ask, reviewers: [group:legal, viewer]}]}
`

// team is a site with people in groups, whose agent acts for dana.
type team struct {
	*site
	tokens map[string]string
}

func startTeam(t *testing.T, enforcement hub.Enforcement) team {
	config := withPolicy(t, routes)
	config.SignLinks, config.Enforcement = true, enforcement
	s := team{start(t, config), map[string]string{}}
	s.tokens["owner"], s.tokens["reviewer"], s.tokens["viewer"] = owner, s.admin, s.member
	for name, groups := range map[string]string{"lead": "", "dana": "", "ann": "dba", "bo": "dba", "sec": "security", "fin": "finance", "both": "security finance"} {
		s.tokens[name] = s.token(name, "admin", "")
		s.put(name, strings.Fields(groups)...)
	}
	_, token, err := s.hub.CreateToken(s.operator(), hub.Token{Name: "helper", Role: hub.RoleAgent, ActsFor: "dana"})
	same(t, "the agent's token", err, nil)
	s.tokens["bot"], s.agent = s.agent, token
	return s
}

func (s team) operator() hub.Identity {
	who, err := s.hub.Operator()
	same(s.T, "the operator", err, nil)
	return who
}

func (s team) put(name string, groups ...string) {
	_, err := s.hub.People().Put(s.T.Context(), s.operator(), hub.Person{Name: name, Groups: append([]string{}, groups...)})
	same(s.T, "setting groups", err, nil)
}

func (s team) approve(name, id, body string) reply {
	s.T.Helper()
	return s.post(s.tokens[name], "/api/tool-approvals/"+id+"/approve", body)
}

func (s team) resolveByLink(id, body string) reply {
	s.T.Helper()
	r, err := s.hub.Request(s.operator(), id)
	same(s.T, "reading", err, nil)
	link, _ := s.hub.SignLink(r)
	return s.post("", "/v1/approvals/"+id+"/resolve?"+url.Values{"exp": {link.Expiry}, "sig": {link.Signature}}.Encode(), body)
}

func TestEveryWayToApproveObeysEveryRoutingRule(t *testing.T) {
	rules := []struct {
		tool             string
		outsiders, right []string
		named            string
	}{
		{"named", []string{"reviewer", "owner", "dana"}, []string{"lead"}, "lead"},
		{"group", []string{"reviewer", "owner", "lead"}, []string{"bo"}, "ann, bo"},
		{"requester", []string{"reviewer", "owner"}, []string{"dana"}, "dana"},
		{"notself", []string{"dana"}, []string{"reviewer"}, "reviewer"},
		{"notyet", []string{"ann", "owner"}, []string{"lead"}, "lead"},
		{"quorum", []string{"lead", "owner"}, []string{"ann", "bo"}, "ann, bo"},
		{"pair", []string{"ann", "owner"}, []string{"both", "sec"}, "both, fin, sec"},
	}
	for _, enforcement := range []hub.Enforcement{hub.Enforce, hub.Monitor} {
		s := startTeam(t, enforcement)
		ways := map[string]func(name, id string) reply{
			"native":   func(name, id string) reply { return s.approve(name, id, "") },
			"remember": func(name, id string) reply { return s.approve(name, id, `{"remember":{"scope":"agent"}}`) },
			"edit": func(name, id string) reply {
				return s.approve(name, id, `{"args":{"edited":true},"digest":"`+s.request(id).text("digest")+`"}`)
			},
			"v1": func(name, id string) reply {
				return s.post(s.tokens[name], "/v1/approvals/"+id+"/resolve", `{"approved":true,"persist":true,"resolved_by":"lead"}`)
			},
			"run": func(name, id string) reply {
				return s.post(s.tokens[name], "/v1/approvals/bulk-resolve", `{"action":"approve","run_id":"`+s.request(id).text("runId")+`"}`)
			},
			"harbormaster": func(name, id string) reply {
				return s.post(s.tokens[name], "/api/v1/approvals/"+id+"/decide", `{"status":"approved"}`)
			},
		}
		for _, rule := range rules {
			for i, way := range slices.Sorted(maps.Keys(ways)) {
				t.Run(fmt.Sprint(enforcement, "/", rule.tool, "/", way), func(t *testing.T) {
					s.T = t
					mode := []string{"sync", "async", "auto"}[i%3]
					id := s.ask(fmt.Sprintf(`"toolName":%q,"args":{"way":%q},"runId":"%[1]s-%[2]s","editable":true,"mode":%q`, rule.tool, way, mode))
					for _, name := range rule.outsiders {
						ways[way](name, id).fails(403, rule.named)
						s.get(s.tokens[name], "/api/tool-approvals/"+id).is(200, `{"mayApprove":false,"whyNot":"~`+rule.named+`"}`)
					}
					s.resolveByLink(id, `{"approved":true}`).fails(403, "log in")
					for _, name := range rule.right {
						s.get(s.tokens[name], "/api/tool-approvals/"+id).is(200, `{"status":"pending","mayApprove":true,"requestedBy":"dana"}`)
						ways[way](name, id).is(200, `{}`)
					}
					s.request(id).is(200, fmt.Sprintf(`{"status":"approved","approvals":%d}`, len(rule.right)))
					s.post(s.agent, "/api/tool-approvals/"+id+"/claim", `{"claimId":"c"}`).is(200, `{"granted":true}`)
				})
			}
			s.T = t
			call := fmt.Sprintf(`"toolName":%q,"runId":"theirs-%[1]s"`, rule.tool)
			s.post(s.tokens[rule.outsiders[0]], "/api/tool-approvals/"+s.ask(call)+"/reject", "").is(200, `{}`)
			s.resolveByLink(s.ask(call), `{"approved":false}`).is(200, `{"status":"denied"}`)

			// An outsider approves the run by way of a call that is not routed.
			s.ask(`"runId":"theirs-` + rule.tool + `"`)
			s.post(s.tokens[rule.outsiders[0]], "/v1/approvals/bulk-resolve", `{"action":"approve","run_id":"theirs-`+rule.tool+`"}`).is(200, `{"resolved":1}`)
			s.post(s.agent, "/api/tool-approvals", `{"toolName":"work","runId":"theirs-`+rule.tool+`"}`).is(200, `{"status":"approved"}`)
			s.ask(call)

			if enforcement == hub.Enforce {
				s.post(s.agent, "/v1/tool/"+rule.tool, `{"params":{},"openclaw_hosted":true}`).is(403, `{"decision":"deny","message":"~host's own prompt"}`)
			}
		}
	}
}

func TestAGrantCountsOnlyWhileItsGiverCouldApprove(t *testing.T) {
	s := startTeam(t, hub.Enforce)
	const lesson, call = `{"tool":"exec","args":"psql","decision":"allow"}`, `"toolName":"exec","args":{"command":"psql"}`
	s.post(s.admin, "/v1/rules/learn", lesson).fails(403, "ann, bo")
	s.post(s.tokens["ann"], "/v1/rules/learn", lesson).is(201, `{}`)
	id := s.post(s.agent, "/api/tool-approvals", "{"+call+"}").is(200, `{"status":"approved","demands":[{"metBy":["ann"]}]}`).text("id")

	s.put("ann")
	s.post(s.agent, "/api/tool-approvals/"+id+"/claim", `{"claimId":"c"}`).is(200, `{"granted":false,"reason":"~group:dba"}`)
	s.ask(call)
	// The grant that no longer counts does not keep out one that does.
	s.post(s.tokens["bo"], "/v1/rules/learn", lesson).is(201, `{}`)
	s.post(s.agent, "/api/tool-approvals", "{"+call+"}").is(200, `{"decidedBy":"bo"}`)
}

func TestAnEditBringsItsOwnDemandsAndDropsNone(t *testing.T) {
	for _, enforcement := range []hub.Enforcement{hub.Enforce, hub.Monitor} {
		s := startTeam(t, enforcement)
		id := s.ask(pay(5))
		s.approve("reviewer", id, `{"args":{"amount":500}}`).fails(403, "group:finance. Who can approve it now: both, fin")
		s.request(id).is(200, `{"revision":1,"demands":"-"}`)
		s.approve("fin", id, `{"args":{"amount":500}}`).equals(200, `{"success":true}`)
		s.approve("reviewer", s.ask(pay(500)), `{"args":{"amount":5}}`).fails(403, "group:finance")
	}
}

func TestAnAdminThatAsksIsItsOwnRequester(t *testing.T) {
	s := startTeam(t, hub.Enforce)
	ask := func(tool string) string {
		return s.post(s.tokens["lead"], "/v1/approvals", `{"tool":"`+tool+`","agent":"helper","message":"m"}`).is(201, `{}`).text("id")
	}
	s.approve("lead", ask("notself"), "").fails(403, "forbids self-approval")
	id := ask("requester")
	s.approve("dana", id, "").fails(403, "lead (the requester)")
	s.approve("lead", id, "").equals(200, `{"success":true}`)
}

func TestARequestThatNobodyCouldApproveSaysSoAtOnce(t *testing.T) {
	s := startTeam(t, hub.Enforce)
	const says = `"~nobody can approve this request: it needs 1 from group:legal or viewer"`
	events := s.stream(s.admin, "/api/events")
	events.hears(`{"type":"ready"}`)
	id := s.dial(s.agent).says("tool_approval_request", `{"requestId":"r","toolName":"nobody"}`).hears("tool_approval_pending", `{"unapprovable":`+says+`}`).text("id")
	events.hears(`{"request":{"unapprovable":` + says + `,"mayApprove":false}}`)
	s.post(s.agent, "/v1/tool/nobody", `{"params":{}}`).is(202, `{"message":`+says+`}`)
	s.post(s.agent, "/v1/approvals", `{"tool":"nobody","message":"m"}`).is(201, `{"message":`+says+`}`)
	s.post(s.tokens["bot"], "/api/tool-approvals", `{"toolName":"requester"}`).is(201, `{"unapprovable":"~acts for nobody","requestedBy":"-"}`)
	s.approve("viewer", id, "").fails(403, "member")

	s.put("lead", "Legal")
	s.request(id).is(200, `{"unapprovable":"~the rule names group:legal, which is not group:Legal"}`)
	s.put("lead", "legal")
	s.request(id).is(200, `{"unapprovable":"-"}`)
	s.approve("lead", id, "").equals(200, `{"success":true}`)

	s.put("bo")
	s.post(s.agent, "/api/tool-approvals", `{"toolName":"quorum"}`).is(201, `{"unapprovable":"~2 from group:dba"}`)
}

func TestMineListsWhatWaitsForTheCaller(t *testing.T) {
	s := startTeam(t, hub.Enforce)
	named, pair, plain, own := s.ask(`"toolName":"named"`), s.ask(`"toolName":"pair"`), s.ask(""), s.ask(`"toolName":"notself"`)
	check := func(name string, want ...string) {
		t.Helper()
		var paged []string
		for cursor, more := "", true; more; more = cursor != "" {
			page := s.get(s.tokens[name], "/api/tool-approvals?status=pending&mine=true&limit=1&cursor="+cursor)
			paged, cursor = append(paged, page.column("pending", "id")...), page.text("nextCursor")
		}
		same(t, name+", by pages", paged, want)
		same(t, name+" on /v1", s.get(s.tokens[name], "/v1/approvals?mine=true").column("approvals", "id"), want)
		slices.Reverse(want)
		same(t, name+" on /api/v1", s.get(s.tokens[name], "/api/v1/approvals?mine=true").column("rows", "id"), want)
	}
	check("lead", named, plain, own)
	check("dana", plain)
	check("sec", pair, plain, own)
	s.approve("sec", pair, "").equals(200, `{"success":true,"status":"pending","approvals":1,"required":2,"waitingFor":"1 from group:finance"}`)
	s.put("ann", "security")
	check("sec", plain, own)
	check("ann", plain, own)
	check("both", pair, plain, own)
	s.get(s.member, "/api/tool-approvals?mine=true").is(200, `{"pending":[]}`)

	s.approve("both", pair, "")
	s.approve("lead", named, "")
	same(t, "history", s.get(s.tokens["sec"], "/api/tool-approvals?mine=true").column("history", "id"), []string{pair})
	s.get(s.admin, "/api/tool-approvals?mine=yes").fails(400, "true or false")
}
