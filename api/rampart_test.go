package api

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func exec(command, fields string) string {
	return fmt.Sprintf(`{"agent":"coder","session":"app/main","params":{"command":%q}%s}`, command, fields)
}

func TestPreflightJudgesAndQueuesNothing(t *testing.T) {
	s := start(t, hub.Config{})
	for command, decision := range map[string]string{
		"npm test": "allow", "rm -rf /": "deny", "curl https://api.example.com": "watch", "kubectl delete pod critical-service": "require_approval",
	} {
		got := s.post(owner, "/v1/preflight/exec", exec(command, "")).
			is(200, fmt.Sprintf(`{"decision":%q,"allowed":%t,"policy":"-","enforced":"-"}`, decision, decision == "allow" || decision == "watch"))
		same(t, "has suggestions", len(got.at("suggestions").([]any)) > 0, decision == "deny")
	}
	s.post(owner, "/v1/preflight/read", `{"params":{"path":"/home/user/.aws/credentials"}}`).is(200, `{"allowed":false,"decision":"deny"}`)
	s.post(owner, "/v1/preflight/exec", exec("kubectl delete pod p", `,"enforce":true`)).is(200, `{"allowed":false,"enforced":true}`)
	s.get(owner, "/v1/approvals").equals(200, `{"approvals":[],"run_groups":[],"total":0}`)
	s.get(owner, "/v1/audit/events?action=watch").is(200, `{"events":[{"agent":"coder","session":"app/main","tool":"exec","request":{"command":"~curl"}}]}`)
}

func TestTheToolRouteAllowsDeniesAndQueues(t *testing.T) {
	s := start(t, hub.Config{})
	s.post(owner, "/v1/tool/exec", exec("git status", "")).is(200, `{"decision":"allow","policy":"~"}`)
	s.post(owner, "/v1/tool/read", `{"path":"/srv/README.md"}`).is(200, `{"decision":"allow"}`)
	s.post(owner, "/v1/tool/exec", `{"command":"rm -rf /"}`).is(403, `{"allowed":false,"decision":"deny"}`)
	s.post(owner, "/v1/tool/exec", `{"params":{},"input":{"command":"rm -rf /"}}`).is(403, `{"decision":"deny"}`)
	id := s.post(owner, "/v1/tool/exec", exec("kubectl apply -f prod.yaml", `,"run_id":"r","input":{"n":1.10}`)).
		is(202, `{"allowed":false,"approval_status":"pending","expires_at":"~Z"}`).text("approval_id")
	got := s.get(owner, "/v1/approvals/"+id).is(200, `{"tool":"exec","command":"kubectl apply -f prod.yaml","agent":"coder","session":"app/main",
		"status":"pending","run_id":"r","resolved_at":"-","params":{"input":{"n":1.10}}}`)
	same(t, "default timeout", got.lasts("created_at", "expires_at"), time.Hour)

	for _, route := range []string{"/v1/tool/exec", "/v1/preflight/exec"} {
		for body, cause := range map[string]string{
			`{`: "not valid JSON", `{"agent":"a"}`: "params is required", `{"params":[]}`: "object", `{"params":7,"url":"u"}`: "object",
			`{"params":{"command":"ls"},"command":"rm"}`: "differ", `{"params":{"command":"ls"},"input":{"command":"rm"}}`: "command",
			`{"params":{"command":["rm",1]}}`: "command", `{"params":{},"input":{"a":1,"A":2}}`: "only in case",
		} {
			s.post(owner, route, body).fails(400, cause)
		}
		s.post("", route, exec("ls", "")).fails(401, "no token")
	}
}

func TestOneRunPerApprovalThroughToolCallID(t *testing.T) {
	onBothStores(t, hub.Config{}, func(t *testing.T, s *site) {
		call := func(key string) reply {
			return s.post(s.agent, "/v1/tool/exec", exec("terraform destroy", `,"tool_call_id":"`+key+`"`))
		}
		id := call("a").is(202, `{}`).text("approval_id")
		call("a").is(202, `{"approval_id":"`+id+`"}`)
		s.decide(id, "approve", "")
		var allowed atomic.Int32
		var wg sync.WaitGroup
		for range 10 {
			wg.Go(func() {
				if got := call("a"); got.status == 200 {
					allowed.Add(1)
				} else if got.status != 403 || !strings.Contains(got.body, "already used") {
					t.Errorf("%d %s", got.status, got.body)
				}
			})
		}
		wg.Wait()
		same(t, "allows", allowed.Load(), 1)

		s.decide(call("b").text("approval_id"), "reject", `{"reason":"not today"}`)
		call("b").is(403, `{"decision":"deny","message":"rejected by reviewer: not today"}`)
	})
}

func TestOutputIsScannedAndNothingIsQueued(t *testing.T) {
	s := start(t, hub.Config{})
	key := `,"response":"-----BEGIN OPENSSH PRIVATE KEY-----\nabc"`
	s.post(owner, "/v1/tool/exec", exec("cat notes", key)).is(200, `{"decision":"deny","response":"[REDACTED: sensitive content removed by Signoff]"}`)
	s.post(owner, "/v1/tool/exec", exec("cat notes", `,"response":"hello"`)).is(200, `{"decision":"allow","response":"hello"}`)
	s.post(owner, "/v1/tool/exec", exec("terraform destroy", `,"response":"done"`)).is(200, `{"response":"done"}`)
	s.post(owner, "/v1/tool/exec", exec("rm -rf /", `,"response":"done"`)).is(403, `{"response":"-"}`)
	s.get(owner, "/v1/approvals").is(200, `{"total":0}`)
	s.post(owner, "/v1/tool/exec", exec("terraform destroy", `,"response":""`)).is(202, `{}`)
}

func TestApprovalsAreCreatedAndResolved(t *testing.T) {
	s := start(t, hub.Config{})
	create := func() string {
		return s.post(owner, "/v1/approvals", `{"tool":"exec","command":"kubectl delete pod foo","agent":"coder","message":"mine"}`).
			is(201, `{"status":"pending","message":"-"}`).text("id")
	}
	id := create()
	s.post(owner, "/v1/approvals/"+id+"/resolve", `{"approved":true,"resolved_by":"security-team","persist":false}`).
		equals(200, `{"id":"`+id+`","status":"approved","approved":true,"persisted":false}`)
	s.get(owner, "/v1/approvals/"+id).is(200, `{"status":"approved","message":"mine","resolved_by":"security-team","resolved_at":"~Z","state":"approved"}`)
	s.get(owner, "/api/v1/journal?limit=1").is(200, `{"entries":[{"actor_id":"owner","payload":{"resolved_by":"security-team"}}]}`)
	s.post(owner, "/v1/approvals/"+id+"/resolve", `{"approved":false}`).fails(410, "already approved")

	id = create()
	for _, body := range []string{`{`, `{}`, `{"approved":"yes"}`, `{"approved":null}`} {
		s.post(owner, "/v1/approvals/"+id+"/resolve", body).fails(400, "")
	}
	s.post(owner, "/v1/approvals/"+id+"/resolve", `{"approved":false,"persist":true}`).equals(200, `{"id":"`+id+`","status":"denied","approved":false,"persisted":false}`)
	s.get(owner, "/v1/approvals/"+id).is(200, `{"resolved_by":"api","state":"rejected"}`)

	s.get(owner, "/v1/approvals/none").equals(404, `{"error":"there is no request \"none\" that this token can see"}`)
	s.post(owner, "/v1/approvals/none/resolve", `{"approved":true}`).fails(404, "none")
	s.post(owner, "/v1/approvals", `{"tool":" ","message":"m"}`).fails(400, "tool is required")
	s.post(owner, "/v1/approvals", `{"tool":"t"}`).fails(400, "message is required")
	s.post(owner, "/v1/approvals", `{"tool":"exec","command":"rm -rf /","message":"m"}`).fails(403, "policy denies")
	s.get(owner, "/v1/approvals/"+s.ask(`"args":{"n":1}`)).is(200, `{"command":"{\"n\":1}"}`)
}

func TestPersistCoversTheIdenticalCallOfOneAgent(t *testing.T) {
	s := start(t, hub.Config{})
	const command = `A=1 kubectl delete pod "a b"`
	id := s.post(owner, "/v1/tool/exec", exec(command, "")).text("approval_id")
	s.post(owner, "/v1/approvals/"+id+"/resolve", `{"approved":true,"persist":true}`).is(200, `{"persisted":true}`)
	s.get(owner, "/api/grants").is(200, `{"grants":[{"agentName":"coder","expiresAt":"-"}]}`)

	s.post(owner, "/v1/preflight/exec", exec(command, "")).is(200, `{"decision":"allow"}`)
	s.get(owner, "/api/v1/approvals?status=approved").is(200, `{"count":1}`)
	s.post(owner, "/v1/preflight/exec", exec(command, `,"enforce":true`)).is(200, `{"decision":"allow"}`)
	s.post(owner, "/v1/tool/exec", exec(command, "")).is(200, `{"decision":"allow","policy":"auto-approved"}`)
	s.get(owner, "/api/tool-approvals").is(200, `{"history":[{"grantId":"~","claimedAt":"~"},{"grantId":"~","claimedAt":"~"},{"grantId":"-"}]}`)

	s.post(owner, "/v1/tool/exec", exec(command+" c", "")).is(202, `{}`)
	s.post(owner, "/v1/tool/exec", strings.Replace(exec(command, ""), "coder", "other", 1)).is(202, `{}`)
}

func TestARunIsGrantedOnlyToThoseWhoRaisedIt(t *testing.T) {
	s := start(t, hub.Config{})
	call := func(token, run string) reply {
		return s.post(token, "/v1/tool/exec", exec("terraform destroy", `,"run_id":"`+run+`"`))
	}
	bulk := func(body string) reply { return s.post(s.admin, "/v1/approvals/bulk-resolve", body) }
	a, b, lone := call(s.agent, "r").text("approval_id"), call(s.agent, "r").text("approval_id"), call(s.agent, "lone").text("approval_id")
	s.get(owner, "/v1/approvals").is(200, `{"total":3,"run_groups":[{"run_id":"r","count":2,"items":[{"id":"`+a+`"},{"id":"`+b+`"}]}]}`)
	bulk(`{"run_id":" ","action":"approve"}`).fails(400, "run_id")
	bulk(`{"run_id":"r","action":"yes"}`).fails(400, "action")

	bulk(`{"run_id":"r","action":"approve","ids":[]}`).equals(200, `{"resolved":0,"ids":[]}`)
	bulk(`{"run_id":"r","action":"approve","ids":["`+a+`","`+lone+`"]}`).equals(200, `{"resolved":1,"ids":["`+a+`"]}`)
	c := call(s.agent, "r").is(202, `{}`).text("approval_id")
	bulk(`{"run_id":"r","action":"approve","resolved_by":"ci"}`).equals(200, `{"resolved":2,"ids":["`+b+`","`+c+`"]}`)

	call(s.agent, "r").is(200, `{"policy":"auto-approved"}`)
	s.post(s.admin, "/v1/approvals", `{"tool":"t","message":"m","run_id":"r"}`).is(200, `{"status":"approved","message":"auto-approved by bulk-resolve"}`)
	s.post(s.agent, "/v1/tool/exec", exec("rm -rf /", `,"run_id":"r"`)).is(403, `{}`)
	call(s.token("guesser", "agent", ""), "r").is(202, `{}`)

	bulk(`{"run_id":"r","action":"deny"}`).is(200, `{"resolved":1}`)
	call(s.agent, "r").is(202, `{}`)
}

func TestASignedLinkDecidesItsOneRequestOnce(t *testing.T) {
	config := withPolicy(t, payments)
	hooks := receive(t, nil)
	config.SignLinks, config.Destinations = true, []hub.Destination{hooks.destination("team=", hub.PlatformWebhook)}
	s := start(t, config)
	agent, admin := s.token("bot", "agent", "team"), s.token("reviewer", "admin", "team")
	linkFor := func(amount int) (id, link string) {
		created := s.post(agent, "/api/tool-approvals", "{"+pay(amount)+"}")
		if strings.Contains(created.body, "sig=") {
			t.Error("the agent saw a link")
		}
		return created.text("id"), strings.TrimPrefix(hooks.next().text("data.resolveUrl"), s.URL)
	}
	_, quorum := linkFor(500)
	s.post("", quorum, `{"approved":true}`).fails(403, "2 approvers")
	other, otherLink := linkFor(1)
	id, link := linkFor(77)

	if page := s.get("", link); page.status != 200 || !strings.Contains(page.body, "77") || s.do("", "HEAD", link, "").status != 200 {
		t.Errorf("the link's page: %d %s", page.status, page.body)
	}
	for _, forged := range [][2]string{{"sig=", "sig=A"}, {"exp=", "exp=1"}, {id, other}} {
		s.post("", strings.Replace(link, forged[0], forged[1], 1), `{"approved":true}`).fails(401, "signature")
	}
	s.post("", link, `{"approved":true,"persist":true}`).fails(403, "signed link")
	s.post("", link, `{"approved":true,"args":{"amount":2}}`).fails(403, "signed link")
	s.get(admin, "/v1/approvals/"+id).is(200, `{"status":"pending"}`)

	s.post("", link, `{"approved":true,"resolved_by":"webhook"}`).is(200, `{"status":"approved"}`)
	s.post("", link, `{"approved":false}`).fails(410, "already approved")
	s.get(admin, "/api/v1/journal?limit=1").is(200, `{"entries":[{"actor_id":"signed-link"}]}`)
	s.post("", otherLink, `{"approved":false,"persist":true}`).is(200, `{"status":"denied","persisted":false}`)
	if _, signature, _ := strings.Cut(link, "sig="); strings.Contains(s.log.String(), signature[:20]) {
		t.Error("the signature is in the log")
	}
}

func TestMonitorAndDisabledWaivePolicyButNotTheAgentsOwnMark(t *testing.T) {
	for enforcement, extra := range map[hub.Enforcement]string{hub.Monitor: `"policy_decision":"deny"`, hub.Disabled: `"policy_decision":"-"`} {
		s := start(t, hub.Config{Enforcement: enforcement})
		s.post(owner, "/v1/tool/exec", exec("rm -rf /", "")).is(200, `{"allowed":true,"decision":"allow","enforced":false,`+extra+`}`)
		s.post(owner, "/v1/tool/exec", exec("terraform destroy", "")).is(200, `{"decision":"allow"}`)
		s.get(owner, "/v1/approvals").is(200, `{"total":0}`)
		s.ask(`"toolName":"exec","args":{"command":"rm -rf /"}`)
		s.get("", "/healthz").is(200, `{"status":"ok","mode":"`+string(enforcement)+`","version":"test"}`)
	}
}

func TestCountsAndOnceAreExactAcrossHubs(t *testing.T) {
	config := withPolicy(t, `
default_action: deny
policies:
  - {name: counted, match: {tool: fetch}, rules: [{action: deny, when: {call_count: {gte: 6, window: 1h}}}, {action: allow}]}
  - {name: single, match: {tool: [migrate, resent]}, rules: [{action: allow, once: true}]}`)
	config.RedisURL = redistest.Start(t).URL
	hubs := []*site{start(t, config), start(t, config)}
	for tool, want := range map[string]int32{"fetch": 5, "migrate": 1} {
		for range 8 {
			hubs[0].post(owner, "/v1/preflight/"+tool, `{"params":{}}`).is(200, `{"allowed":true}`)
		}
		var allowed atomic.Int32
		var wg sync.WaitGroup
		for i := range 20 {
			wg.Go(func() {
				if hubs[i%2].post(owner, []string{"/v1/tool/", "/v1/preflight/"}[i/10]+tool, `{"params":{},"enforce":true}`).at("allowed") == true {
					allowed.Add(1)
				}
			})
		}
		wg.Wait()
		same(t, tool+" calls allowed", allowed.Load(), want)
	}
	hubs[1].get(owner, "/v1/status").is(200, `{"mode":"enforce","default_action":"deny","policy_count":2,"rule_count":3,"config_path":"~policy.yaml","call_counts":{"fetch":20}}`)

	s, agent := hubs[0], hubs[0].token("bot", "agent", "fresh")
	for _, step := range []struct {
		tool, key string
		status    int
	}{{"resent", "a", 200}, {"resent", "a", 200}, {"resent", "b", 403}} {
		s.post(agent, "/v1/tool/"+step.tool, `{"params":{},"tool_call_id":"`+step.key+`"}`).is(step.status, `{}`)
	}
	for range 8 {
		s.post(agent, "/v1/tool/fetch", `{"params":{},"tool_call_id":"c"}`).is(200, `{}`)
	}
}

func TestAWebhookRuleFailsClosed(t *testing.T) {
	var calls atomic.Int32
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		calls.Add(1)
		switch body, _ := io.ReadAll(r.Body); {
		case r.URL.Path == "/elsewhere", strings.Contains(string(body), `"params":{"command":"yes"},"agent":"coder","session":"app/main","policy":"remote"`):
			_, _ = io.WriteString(w, `{"decision":"allow"}`)
		case strings.Contains(string(body), "redirect"):
			http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
		case strings.Contains(string(body), "garble"):
			_, _ = io.WriteString(w, `{"decision":"Allow"}`)
		default:
			_, _ = io.WriteString(w, `{"decision":"deny","reason":"frozen"}`)
		}
	}))
	s := start(t, withPolicy(t, "policies: [{name: remote, rules: [{action: webhook, webhook: {url: '"+service.URL+"/hidden'}}]}]"))
	s.post(owner, "/v1/approvals/bulk-resolve", `{"run_id":"granted","action":"approve"}`)
	s.post(owner, "/v1/preflight/exec", exec("no", `,"run_id":"granted"`)).is(200, `{"decision":"ask"}`)
	same(t, "calls by plain preflight", calls.Load(), 0)
	s.post(owner, "/v1/tool/exec", exec("yes", "")).is(200, `{}`)
	s.post(owner, "/v1/tool/exec", exec("no", "")).is(403, `{"message":"~frozen"}`)
	s.post(owner, "/v1/tool/exec", exec("redirect", "")).is(403, `{}`)
	s.post(owner, "/v1/tool/exec", exec("garble", "")).is(403, `{}`)
	service.Close()
	if got := s.post(owner, "/v1/tool/exec", exec("yes", "")).is(403, `{}`); strings.Contains(got.body, "hidden") {
		t.Errorf("the agent saw the webhook's URL: %s", got.body)
	}
}

func TestAFaultyReloadKeepsTheOldRules(t *testing.T) {
	config := withPolicy(t, "policies: [{name: p, rules: [{action: deny}]}]")
	s := start(t, config)
	save := func(text string) {
		if err := os.WriteFile(config.Policies[0], []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for text, cause := range map[string]string{"policies: [{name: p, rules: [{action: alow}]}]": "policy.yaml:1", "default_action: allow": "no policies"} {
		save(text)
		s.post(owner, "/v1/policy/reload", "").fails(500, cause)
		s.post(owner, "/v1/tool/t", `{"params":{}}`).is(403, `{}`)
	}
	save("policies: [{name: p, rules: [{action: allow}]}]")
	redistest.Eventually(t, "the saved file to be noticed", func() bool { return s.post(owner, "/v1/tool/t", `{"params":{}}`).status == 200 })
	s.post(owner, "/v1/policy/reload", "").equals(200, `{"success":true,"policies_loaded":1,"rules_total":1}`)
}

func TestTheAuditStreamMasksSecretsAndMarksCuts(t *testing.T) {
	s := start(t, hub.Config{})
	events := s.stream(owner, "/v1/events/stream")
	events.hears(`{"type":"connected"}`)
	s.post(s.agent, "/v1/tool/t", `{"params":{"header":"Bearer `+s.agent+`","long":"`+strings.Repeat("x", 9000)+`"}}`)
	events.hears(`{"type":"audit","event":{"agent":"bot","request":{"header":"Bearer [masked]","long":"~[cut; 9000 bytes in all]"},"decision":{"action":"allow"}}}`)
	id := s.ask(``)
	s.decide(id, "reject", "")
	for event, err := events.next(); event.text("type") != "approvals"; event, err = events.next() {
		same(t, "error", err, nil)
	}
}
