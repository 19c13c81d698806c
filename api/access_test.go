package api

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
)

// The callers of the access table, in the order of its columns.
var callers = [...]string{"operator", "owner", "admin", "member", "agent", "another agent", "another workspace's owner", "revoked", "no token"}

type statuses [len(callers)]int

func everyone(status int) (all statuses) {
	for i := range all {
		all[i] = status
	}
	return all
}

// In a path, :id is a pending request of the caller called agent, or a grant or a token of its workspace.
var accessTable = map[string]struct {
	body string
	want statuses
}{
	"GET /api/tool-approvals":               {"", statuses{200, 200, 200, 200, 403, 403, 200, 401, 401}},
	"POST /api/tool-approvals":              {`{"toolName":"t"}`, statuses{201, 201, 201, 403, 201, 201, 201, 401, 401}},
	"GET /api/tool-approvals/:id":           {"", statuses{200, 200, 200, 200, 200, 404, 404, 401, 401}},
	"POST /api/tool-approvals/:id/approve":  {"", statuses{200, 200, 200, 403, 403, 403, 404, 401, 401}},
	"POST /api/tool-approvals/:id/reject":   {"", statuses{200, 200, 200, 403, 403, 403, 404, 401, 401}},
	"POST /api/tool-approvals/:id/cancel":   {"", statuses{200, 200, 200, 403, 200, 404, 404, 401, 401}},
	"POST /api/tool-approvals/:id/withdraw": {"", statuses{409, 409, 409, 403, 403, 403, 404, 401, 401}},
	"GET /api/tool-approvals/:id/parts":     {"", statuses{200, 200, 200, 200, 403, 403, 404, 401, 401}},
	"POST /api/tool-approvals/:id/claim":    {`{"claimId":"c"}`, statuses{403, 403, 403, 403, 200, 404, 404, 401, 401}},
	"POST /api/tool-approvals/:id/outcome":  {`{"ok":true}`, statuses{403, 403, 403, 403, 409, 404, 404, 401, 401}},
	"GET /api/agents/ws":                    {"", statuses{400, 400, 400, 403, 400, 400, 400, 401, 401}},
	"GET /api/activity":                     {"", statuses{200, 200, 200, 200, 403, 403, 200, 401, 401}},
	"GET /api/stats":                        {"", statuses{200, 200, 200, 200, 403, 403, 200, 401, 401}},
	"GET /api/events":                       {"", statuses{200, 200, 200, 200, 403, 403, 200, 401, 401}},
	"GET /api/agents":                       {"", statuses{200, 200, 200, 200, 403, 403, 200, 401, 401}},
	"POST /api/agents/:name/pause":          {"", statuses{404, 404, 404, 403, 403, 403, 404, 401, 401}},
	"POST /api/agents/:name/resume":         {"", statuses{404, 404, 404, 403, 403, 403, 404, 401, 401}},
	"POST /api/pause":                       {`{"agent":"a"}`, statuses{400, 400, 400, 403, 403, 403, 400, 401, 401}},
	"POST /api/resume":                      {"", statuses{200, 200, 200, 403, 403, 403, 200, 401, 401}},
	"POST /api/tool-approvals/reject":       {`{"runId":"r"}`, statuses{200, 200, 200, 403, 403, 403, 200, 401, 401}},
	"GET /api/grants":                       {"", statuses{200, 200, 200, 200, 403, 403, 200, 401, 401}},
	"DELETE /api/grants/:id":                {"", statuses{200, 200, 200, 403, 403, 403, 404, 401, 401}},
	"POST /api/tokens":                      {`{"name":"n","role":"agent"}`, statuses{201, 201, 403, 403, 403, 403, 201, 401, 401}},
	"GET /api/tokens":                       {"", statuses{200, 200, 403, 403, 403, 403, 200, 401, 401}},
	"DELETE /api/tokens/:id":                {"", statuses{200, 200, 403, 403, 403, 403, 404, 401, 401}},
	"POST /api/chat-links":                  {"", statuses{201, 201, 201, 201, 403, 403, 201, 401, 401}},
	"GET /api/chat-links":                   {"", statuses{200, 200, 200, 200, 403, 403, 200, 401, 401}},
	"DELETE /api/chat-links/:id":            {"", statuses{404, 404, 404, 404, 403, 403, 404, 401, 401}},
	"POST /api/login":                       {`{"token":"TOKEN"}`, statuses{200, 200, 200, 200, 403, 403, 200, 401, 401}},
	"POST /api/logout":                      {"", statuses{200, 200, 200, 200, 403, 403, 200, 401, 401}},
	"POST /api/login-links":                 {"", statuses{201, 201, 201, 201, 403, 403, 201, 401, 401}},
	"GET /api/me":                           {"", statuses{200, 200, 200, 200, 403, 403, 200, 401, 401}},

	"GET /api/people":               {"", statuses{200, 200, 403, 403, 403, 403, 200, 401, 401}},
	"PUT /api/people/:name":         {`{"role":"agent"}`, statuses{400, 400, 403, 403, 403, 403, 400, 401, 401}},
	"DELETE /api/people/:name":      {"", statuses{404, 404, 403, 403, 403, 403, 404, 401, 401}},
	"POST /api/people/:name/invite": {"", statuses{400, 400, 403, 403, 403, 403, 400, 401, 401}},
	"POST /api/people/:name/join":   {`{"from":"nobody"}`, statuses{404, 404, 403, 403, 403, 403, 404, 401, 401}},
	"POST /api/me/tokens":           {"", statuses{201, 201, 201, 201, 403, 403, 201, 401, 401}},
	"GET /api/me/tokens":            {"", statuses{200, 200, 200, 200, 403, 403, 200, 401, 401}},
	"DELETE /api/me/tokens/:id":     {"", statuses{404, 404, 404, 404, 403, 403, 404, 401, 401}},
	"GET /api/login":                {"", everyone(200)},
	"GET /auth/login":               {"", everyone(404)},
	"GET /auth/callback":            {"", everyone(404)},

	"POST /api/keys/challenge":          {`{"purpose":"enroll"}`, everyone(403)},
	"POST /api/keys/token":              {`{}`, everyone(400)},
	"POST /api/enrolments":              {`{}`, everyone(403)},
	"POST /api/enrolments/status":       {`{}`, everyone(404)},
	"GET /api/enrolments":               {"", statuses{200, 200, 403, 403, 403, 403, 200, 401, 401}},
	"POST /api/enrolments/:code/accept": {"", statuses{404, 404, 403, 403, 403, 403, 404, 401, 401}},
	"POST /api/enrolments/:code/reject": {"", statuses{404, 404, 403, 403, 403, 403, 404, 401, 401}},

	"POST /v1/tool/*name":             {`{"params":{}}`, statuses{200, 200, 200, 403, 200, 200, 200, 401, 401}},
	"POST /v1/preflight/*name":        {`{"params":{}}`, statuses{200, 200, 200, 403, 200, 200, 200, 401, 401}},
	"GET /v1/approvals":               {"", statuses{200, 200, 200, 403, 403, 403, 200, 401, 401}},
	"POST /v1/approvals":              {`{"tool":"t","message":"m"}`, statuses{201, 201, 201, 403, 201, 201, 201, 401, 401}},
	"GET /v1/approvals/:id":           {"", statuses{200, 200, 200, 403, 200, 404, 404, 401, 401}},
	"POST /v1/approvals/:id/resolve":  {`{"approved":true}`, statuses{200, 200, 200, 403, 403, 403, 404, 401, 401}},
	"GET /v1/approvals/:id/resolve":   {"", everyone(401)},
	"HEAD /v1/approvals/:id/resolve":  {"", everyone(401)},
	"POST /v1/approvals/bulk-resolve": {`{"run_id":"r","action":"deny"}`, statuses{200, 200, 200, 403, 403, 403, 200, 401, 401}},
	"POST /v1/rules/learn":            {`{"tool":"exec","args":"make","decision":"allow"}`, statuses{201, 201, 201, 403, 403, 403, 201, 401, 401}},
	"GET /v1/policies":                {"", statuses{200, 200, 200, 403, 403, 403, 200, 401, 401}},
	"GET /dashboard":                  {"", everyone(302)},
	"GET /dashboard/":                 {"", everyone(302)},
	"GET /v1/status":                  {"", statuses{200, 200, 200, 403, 403, 403, 200, 401, 401}},
	"GET /v1/events/stream":           {"", statuses{200, 200, 200, 403, 403, 403, 200, 401, 401}},
	"GET /v1/audit/events":            {"", statuses{200, 200, 200, 403, 403, 403, 200, 401, 401}},
	"POST /v1/policy/reload":          {"", statuses{200, 403, 403, 403, 403, 403, 403, 401, 401}},

	"GET /api/v1/workspaces":                   {"", statuses{200, 200, 200, 200, 403, 403, 200, 401, 401}},
	"GET /api/v1/approvals":                    {"", statuses{200, 200, 200, 200, 403, 403, 200, 401, 401}},
	"GET /api/v1/approvals/:id":                {"", statuses{200, 200, 200, 200, 403, 403, 404, 401, 401}},
	"POST /api/v1/approvals/:id/decide":        {`{"status":"approved"}`, statuses{200, 200, 200, 403, 403, 403, 404, 401, 401}},
	"POST /api/v1/approvals/:id/cancel":        {"", statuses{200, 200, 200, 403, 403, 403, 404, 401, 401}},
	"POST /api/v1/approvals/reset-auto-tuning": {`{"tool":"t"}`, statuses{200, 200, 200, 403, 403, 403, 200, 401, 401}},
	"GET /api/v1/journal":                      {"", statuses{200, 200, 200, 200, 403, 403, 200, 401, 401}},
	"GET /api/v1/journal/count":                {"", statuses{200, 200, 200, 200, 403, 403, 200, 401, 401}},
	"GET /api/v1/journal/stream":               {"", statuses{200, 200, 200, 403, 403, 403, 200, 401, 401}},
	"GET /api/v1/journal/:id":                  {"", statuses{404, 404, 404, 404, 403, 403, 404, 401, 401}},
	"GET /api/v1/admin/journal/verify":         {"", statuses{200, 200, 200, 200, 403, 403, 200, 401, 401}},
	"GET /api/v1/auth/cli-token/validate":      {"", statuses{200, 200, 200, 200, 403, 403, 200, 401, 401}},
	"GET /api/v1/journal/export":               {"", statuses{200, 200, 200, 200, 403, 403, 200, 401, 401}},

	"GET /metrics":       {"", statuses{200, 200, 200, 200, 403, 403, 403, 401, 401}},
	"GET /healthz":       {"", everyone(200)},
	"HEAD /healthz":      {"", everyone(200)},
	"HEAD /readyz":       {"", everyone(200)},
	"GET /readyz":        {"", everyone(200)},
	"GET /openapi.json":  {"", everyone(200)},
	"GET /":              {"", everyone(200)},
	"HEAD /":             {"", everyone(200)},
	"GET /assets/*file":  {"", everyone(200)},
	"HEAD /assets/*file": {"", everyone(200)},
}

func TestAgentsCannotApproveAndEveryRouteKnowsEveryCaller(t *testing.T) {
	s := start(t, hub.Config{SignLinks: true})
	gone := s.post(owner, "/api/tokens", `{"name":"gone","role":"owner"}`)
	s.do(owner, "DELETE", "/api/tokens/"+gone.text("id"), "").is(200, `{}`)
	tokens := [len(callers)]string{
		owner, s.token("lead", "owner", ""), s.admin, s.member, s.agent, s.token("bot2", "agent", ""),
		s.token("owner", "owner", "other"), gone.text("token"), "",
	}
	routes := s.api.router.Routes()
	same(t, "routes in the table", len(accessTable), len(routes))
	for n, route := range routes {
		row, listed := accessTable[route.Method+" "+route.Path]
		if !listed {
			t.Errorf("%s %s is missing from the access table", route.Method, route.Path)
			continue
		}
		for i, token := range tokens {
			id := s.ask(fmt.Sprintf(`"runId":"r","args":{"marker":"private-%d-%d"}`, n, i))
			target := id
			switch route.Path {
			case "/api/grants/:id":
				s.decide(id, "approve", `{"remember":{"scope":"agent"}}`).is(200, `{}`)
				target = s.get(s.admin, "/api/grants").text("grants.0.id")
			case "/api/tokens/:id":
				target = s.post(owner, "/api/tokens", `{"name":"spare","role":"agent"}`).text("id")
			}
			before := s.request(id).body
			path := strings.NewReplacer(":id", target, "*name", "t", "*file", "main.js").Replace(route.Path)
			got := s.do(token, route.Method, path, strings.ReplaceAll(row.body, "TOKEN", token))
			if got.status != row.want[i] {
				t.Errorf("%s %s as %s: %d, want %d: %s", route.Method, route.Path, callers[i], got.status, row.want[i], got.body)
			}
			if outsider := i >= 5; (outsider || got.status >= 400) && s.request(id).body != before {
				t.Errorf("%s %s as %s changed the request", route.Method, route.Path, callers[i])
			} else if outsider && (strings.Contains(got.body, "private-") || got.status < 400 && strings.Contains(got.body, id)) {
				t.Errorf("%s %s showed the request to %s", route.Method, route.Path, callers[i])
			}
			s.decide(id, "cancel", "")
		}
	}
}

func TestOpenAPIDescribesExactlyTheRoutes(t *testing.T) {
	s := start(t, hub.Config{})
	doc, _ := description()
	described := 0
	for _, item := range doc.Paths.Map() {
		described += len(item.Operations())
	}
	for _, route := range s.api.router.Routes() {
		if route.Method == "HEAD" {
			continue
		}
		item := doc.Paths.Value(regexp.MustCompile(`[:*](\w+)`).ReplaceAllString(route.Path, "{$1}"))
		if described--; item == nil || item.GetOperation(route.Method) == nil {
			t.Errorf("%s %s is not described", route.Method, route.Path)
		}
	}
	same(t, "operations without a route", described, 0)
	s.get("", "/openapi.json").is(200, `{"openapi":"3.0.3"}`)
}

func TestIdentityComesFromTheTokenAlone(t *testing.T) {
	s := start(t, hub.Config{})
	id := s.ask(`"agentName":"owner","agentDid":"did:fake","status":"approved","decidedBy":"owner"`)
	s.request(id).is(200, `{"agentName":"bot","agentDid":"~did:signoff:tok_","status":"pending"}`)
	id = s.post(s.agent, "/v1/approvals", `{"tool":"t","message":"m","agent":"owner"}`).text("id")
	s.request(id).is(200, `{"agentName":"bot"}`)
	s.dial(s.agent).says("tool_approval_response", `{"requestId":"r","approved":true}`).hears("error", `{"requestId":"r","code":"unknown_type"}`)

	namesake := s.token("bot", "agent", "other")
	s.ask(`"requestId":"mine"`)
	s.dial(namesake).says("tool_approval_cancel", `{"requestId":"mine"}`).hears("error", `{"code":"not_found"}`)
}

func TestStreamsStayInTheirWorkspace(t *testing.T) {
	s := start(t, hub.Config{})
	stranger := s.token("stranger", "admin", "other")
	events := s.stream(stranger, "/api/events")
	events.hears(`{"type":"ready"}`)
	s.ask(``)
	own := s.post(stranger, "/api/tool-approvals", `{"toolName":"own"}`).text("id")
	events.hears(`{"request":{"id":"` + own + `"}}`)
}

func TestOnlyTheOperatorReachesBeyondItsWorkspace(t *testing.T) {
	s := start(t, hub.Config{})
	lead, other := s.token("lead", "owner", ""), s.token("owner", "owner", "other")
	s.post(lead, "/api/tokens", `{"name":"owner","role":"owner"}`).fails(403, "operator")
	s.post(lead, "/api/tokens", `{"name":"x","role":"agent","workspace":"other"}`).fails(403, "operator")
	s.post(other, "/api/tokens", `{"name":"x","role":"agent","workspace":"default"}`).fails(403, "operator")
	s.get(other, "/api/tokens").is(200, `{"tokens":[{"name":"owner","workspace":"other","token":"-"}]}`)

	first := s.get(owner, "/api/tokens").text("tokens.0.id")
	s.do(lead, "DELETE", "/api/tokens/"+first, "").fails(403, "operator")
	s.do(owner, "DELETE", "/api/tokens/"+first, "").fails(409, "last token")
	only := "/api/tokens/" + s.get(other, "/api/tokens").text("tokens.0.id")
	s.do(owner, "DELETE", only, "").fails(409, "last owner")
	s.token("heir", "owner", "other")
	s.do(owner, "DELETE", only, "").is(200, `{}`)
	s.get(other, "/api/tokens").fails(401, "revoked")
}

func TestBadTokensAreRefusedByName(t *testing.T) {
	s := start(t, hub.Config{})
	for body, cause := range map[string]string{
		`{"role":"agent"}`:                               "needs a name",
		`{"name":"a\u202e","role":"agent"}`:              "visible",
		`{"name":"signed-link","role":"admin"}`:          "journal",
		`{"name":"a","role":"root"}`:                     `"root"`,
		`{"name":"a","role":"agent","workspace":"a}{b"}`: "workspace",
		`{"name":"a","role":"agent","expiresIn":"soon"}`: "expiresIn",
	} {
		s.post(owner, "/api/tokens", body).fails(400, cause)
	}
	s.post(owner, "/api/tokens", `{"name":"bot","role":"admin"}`).fails(409, "share a role")
	s.post(owner, "/api/tokens", `{"name":"a","role":"agent","did":"did:x:1","expiresIn":"30d"}`).is(201, `{"did":"did:x:1","expiresAt":"~T"}`)
}

func TestATokenCanBeRotatedInMidCallUntilTheLastIsRevoked(t *testing.T) {
	s := start(t, hub.Config{})
	old, next := s.post(owner, "/api/tokens", `{"name":"worker","role":"agent"}`), s.post(owner, "/api/tokens", `{"name":"worker","role":"agent"}`)
	ws := s.dial(old.text("token"))
	id := ws.says("tool_approval_request", `{"requestId":"r","toolName":"t"}`).hears("tool_approval_pending", `{}`).text("id")
	remembered := s.post(old.text("token"), "/api/tool-approvals", `{"toolName":"u"}`).text("id")
	s.decide(remembered, "approve", `{"remember":{"scope":"agent"}}`)

	s.do(owner, "DELETE", "/api/tokens/"+old.text("id"), "").is(200, `{}`)
	if _, err := ws.Read(); wire.CloseCodeOf(err) != wire.CloseUnauthorized {
		t.Fatalf("the revoked token's socket: %v", err)
	}
	s.dial(next.text("token")).says("tool_approval_request", `{"requestId":"r","toolName":"t"}`).hears("tool_approval_pending", `{"id":"`+id+`"}`)
	s.get(s.admin, "/api/grants").is(200, `{"grants":[{"agentName":"worker"}]}`)

	s.do(owner, "DELETE", "/api/tokens/"+next.text("id"), "").is(200, `{}`)
	s.request(id).is(200, `{"status":"cancelled","reason":"~revoked"}`)
	s.get(s.admin, "/api/grants").is(200, `{"grants":[]}`)
}

func TestALoginIsACookieThatDiesWithItsToken(t *testing.T) {
	s := start(t, hub.Config{})
	token := s.post(owner, "/api/tokens", `{"name":"oncall","role":"admin"}`)
	code := s.post(token.text("token"), "/api/login-links", "").is(201, `{"url":"~/#login="}`).text("code")
	s.get(code, "/api/me").fails(401, "wrong")
	set := s.post("", "/api/login", `{"code":"`+code+`"}`).is(200, `{"name":"oncall"}`).header.Get("Set-Cookie")
	s.post("", "/api/login", `{"code":"`+code+`"}`).fails(401, "has been used")
	if !strings.Contains(set, "HttpOnly") || !strings.Contains(set, "SameSite=Strict") || strings.Contains(set, token.text("token")) {
		t.Errorf("cookie: %s", set)
	}
	cookie, _, _ := strings.Cut(set, ";")

	approve := "/api/tool-approvals/" + s.ask(``) + "/approve"
	s.do("", "POST", approve, "", "Cookie", cookie).fails(403, "another site")
	s.do("", "POST", approve, "", "Cookie", cookie, "Origin", "http://127.0.0.1:1").fails(403, "another site")
	s.do("", "POST", approve, "", "Cookie", cookie, "Origin", s.URL).is(200, `{}`)
	s.do("", "POST", "/api/login-links", "", "Cookie", cookie, "Origin", s.URL).fails(403, "needs a token")

	events := s.stream("", "/api/events", "Cookie", cookie)
	events.hears(`{"type":"ready"}`)
	s.do(owner, "DELETE", "/api/tokens/"+token.text("id"), "").is(200, `{}`)
	s.do("", "GET", "/api/me", "", "Cookie", cookie).fails(401, "revoked")
	var err error
	for err == nil {
		_, err = events.next()
	}
	if !errors.Is(err, io.EOF) {
		t.Errorf("the stream was not ended by the hub: %v", err)
	}
}

func TestLoggingOutEndsTheCookie(t *testing.T) {
	s := start(t, hub.Config{})
	cookie, _, _ := strings.Cut(s.post("", "/api/login", `{"token":"`+s.admin+`"}`).header.Get("Set-Cookie"), ";")
	s.do("", "POST", "/api/logout", "", "Cookie", cookie, "Origin", s.URL).is(200, `{}`)
	s.do("", "GET", "/api/me", "", "Cookie", cookie).fails(401, "log in again")
	s.get(s.admin, "/api/me").is(200, `{"name":"reviewer"}`)
}

func TestFailedLoginsAreLimitedButAGoodTokenStillWorks(t *testing.T) {
	s := start(t, hub.Config{})
	until429 := func(most int, attempt func(i int) reply) {
		t.Helper()
		// Twice the allowance, as the count may start afresh once.
		for i := range 2*most + 2 {
			if got := attempt(i); got.status == 429 && i >= most {
				return
			} else if got.status != 401 {
				t.Fatalf("attempt %d: %d", i, got.status)
			}
		}
		t.Fatal("never limited")
	}
	until429(10, func(i int) reply {
		return s.do("", "POST", "/api/login", `{"token":"wrong"}`, "X-Forwarded-For", fmt.Sprint("127.0.1.", i))
	})
	until429(300, func(int) reply { return s.get("wrong", "/api/me") })
	s.get(s.admin, "/api/me").is(200, `{}`)
}
