package api

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// browser is a caller with a log-in's cookie.
type browser struct {
	site   *site
	cookie string
}

// cookieNamed returns NAME=VALUE of the cookie that r sets and whose name starts so, if there is one.
func cookieNamed(r reply, prefix string) string {
	for _, cookie := range (&http.Response{Header: r.header}).Cookies() {
		if strings.HasPrefix(cookie.Name, prefix) && cookie.Value != "" {
			return cookie.Name + "=" + cookie.Value
		}
	}
	return ""
}

func (s *site) browserOf(r reply) browser {
	s.T.Helper()
	b := browser{s, cookieNamed(r, "signoff_login")}
	if b.cookie == "" {
		s.T.Fatalf("%.100s logged nobody in: %d %s", r.of, r.status, r.body)
	}
	return b
}

func (b browser) do(method, path, body string) reply {
	b.site.T.Helper()
	return b.site.do("", method, path, body, "Cookie", b.cookie, "Origin", b.site.URL)
}

func (b browser) get(path string) reply        { b.site.T.Helper(); return b.do("GET", path, "") }
func (b browser) post(path, body string) reply { b.site.T.Helper(); return b.do("POST", path, body) }

// where returns the id of the item of a list whose field has a value.
func (r reply) where(list, field, value string) string {
	r.t.Helper()
	for _, item := range r.at(list).([]any) {
		if item := item.(map[string]any); item[field] == value {
			return item["id"].(string)
		}
	}
	r.t.Fatalf("no %s is %s in %s", field, value, r.body)
	return ""
}

func (s *site) redeem(link reply) reply {
	s.T.Helper()
	return s.post("", "/api/login", `{"code":"`+link.text("code")+`"}`)
}

func TestOwnersAddChangeAndRemovePeople(t *testing.T) {
	onBothStores(t, hub.Config{}, func(t *testing.T, s *site) {
		put := func(name, body string) reply { t.Helper(); return s.do(owner, "PUT", "/api/people/"+name, body) }
		put("a%20b", `{"role":"admin","groups":["web","dba","web"]}`).
			equals(200, `{"name":"a b","role":"admin","workspace":"default","groups":["dba","web"],"active":false,"signOn":false}`)
		put("a%20b", `{"role":"member"}`).is(200, `{"role":"member","groups":["dba","web"]}`)
		put("a%20b", `{"groups":[]}`).is(200, `{"role":"member","groups":[]}`)
		put("a%20b", `{"groups":[]}`).is(200, `{}`)
		put("elsewhere?workspace=pay", `{"role":"admin"}`).is(200, `{"workspace":"pay"}`)
		same(t, "the people", s.get(owner, "/api/people").column("people", "name"), []string{"a b", "owner", "reviewer", "viewer"})
		s.do(s.token("lead", "owner", "pay"), "DELETE", "/api/people/reviewer?workspace=default", "").fails(403, "operator")

		put("bot", `{"role":"admin"}`).fails(409, "agent")
		put("owner", `{"role":"admin"}`).fails(409, "operator")
		s.do(owner, "DELETE", "/api/people/owner", "").fails(409, "operator")
		s.do(owner, "DELETE", "/api/people/bot", "").fails(404, "no person")
		for body, cause := range map[string]string{
			``: "role or groups", `{"groups":["dba"]}`: "needs a role", `{"role":"root"}`: "member, admin or owner", `{"role":"admin","group":"dba"}`: "groups",
			`{"role":"admin","groups":"dba"}`: "groups", `{"role":"admin","groups":[""]}`: "visible", `{"role":"admin","groups":["group:dba"]}`: "only a policy",
		} {
			put("new", body).fails(400, cause)
		}

		s.do(owner, "DELETE", "/api/people/a%20b", "").is(200, `{}`)
		s.do(owner, "DELETE", "/api/people/a%20b", "").fails(404, "no person")
		s.get(owner, "/api/v1/journal?entry_type=person.added,person.changed,person.removed").is(200, `{"entries":[
			{"entry_type":"person.removed"}, {"payload":{"groups":"-"}}, {"payload":{"role":"member"}},
			{"entry_type":"person.added","actor_id":"owner","payload":{"name":"a b","role":"admin","groups":["dba","web"]}}]}`)
	})
}

func TestADemotionTakesHoldOnEveryHub(t *testing.T) {
	config := hub.Config{RedisURL: redistest.Start(t).URL}
	one, other := start(t, config), start(t, config)
	events, socket := other.stream(other.admin, "/api/events"), other.dial(other.admin)
	id := other.ask("")
	one.do(owner, "PUT", "/api/people/reviewer", `{"role":"member"}`).is(200, `{}`)
	other.decide(id, "approve", "").fails(403, "role")
	began := time.Now()
	for err := error(nil); err == nil; {
		_, err = events.next()
	}
	if _, err := socket.Read(); err == nil || time.Since(began) > patience/2 {
		t.Errorf("the stream and the socket outlived the role: %v", err)
	}
	one.do(owner, "PUT", "/api/people/reviewer", `{"role":"admin"}`).is(200, `{}`)
	one.decide(id, "approve", "").is(200, `{}`)
}

func TestAnInvitationWorksOnceAndLeadsToATokenOfOnesOwn(t *testing.T) {
	s := start(t, hub.Config{})
	invite := func(body string) reply { t.Helper(); return s.post(owner, "/api/people/dana/invite", body) }
	replaced, link := invite(`{"role":"admin","groups":["dba"]}`), invite(`{"groups":["web"],"expiresIn":"30d"}`)
	same(t, "the link", link.text("url"), s.URL+"/#login="+link.text("code"))
	invite(`{"role":"owner"}`).fails(409, "already has the role admin")
	s.get(link.text("code"), "/api/me").fails(401, "wrong")
	s.redeem(replaced).fails(401, "has been used")

	dana := s.browserOf(s.redeem(link).is(200, `{"name":"dana","role":"admin","groups":["dba","web"]}`))
	s.redeem(link).fails(401, "has been used")
	for _, body := range []string{`{"role":"agent"}`, `{"name":"lead"}`, `{"workspace":"pay"}`, `{"actsFor":"owner"}`} {
		dana.post("/api/me/tokens", body).fails(400, "only expiresIn")
	}
	made := dana.post("/api/me/tokens", `{"expiresIn":"90d"}`).is(201, `{"name":"dana","role":"admin"}`)
	same(t, "how long it lasts", made.lasts("createdAt", "expiresAt").Round(time.Hour), 30*24*time.Hour)
	s.post(made.text("token"), "/api/tool-approvals/"+s.ask("")+"/approve", "").is(200, `{}`)

	unopened := invite("")
	s.do(owner, "DELETE", "/api/people/dana", "").is(200, `{}`)
	s.do(owner, "PUT", "/api/people/dana", `{"role":"owner"}`).is(200, `{"groups":[]}`)
	dana.get("/api/me").fails(401, "")
	s.get(made.text("token"), "/api/me").fails(401, "revoked")
	s.redeem(unopened).fails(401, "has been used")
}

func TestOwnTokensNeverOutlastTheOneThatMadeThem(t *testing.T) {
	s := start(t, hub.Config{})
	given := s.post(owner, "/api/tokens", `{"name":"brief","role":"member","expiresIn":"1h"}`)
	s.token("brief", "member", "") // The name stays.
	child := s.browserOf(s.post("", "/api/login", `{"token":"`+given.text("token")+`"}`)).post("/api/me/tokens", "")
	grandchild := s.post(child.text("token"), "/api/me/tokens", `{"expiresIn":"9d"}`).is(201, `{"expiresAt":"`+given.text("expiresAt")+`"}`)

	spare := s.post(child.text("token"), "/api/me/tokens", "").text("id")
	s.do(s.member, "DELETE", "/api/me/tokens/"+spare, "").fails(404, "no token")
	s.do(child.text("token"), "DELETE", "/api/me/tokens/"+spare, "").is(200, `{}`)
	if ids := s.get(child.text("token"), "/api/me/tokens").column("tokens", "id"); len(ids) != 4 || slices.Contains(ids, spare) {
		t.Errorf("their tokens are %v", ids)
	}
	s.do(owner, "DELETE", "/api/tokens/"+given.text("id"), "").is(200, `{}`)
	s.get(grandchild.text("token"), "/api/me").fails(401, "revoked")

	for range 49 {
		s.post(s.member, "/api/me/tokens", "").is(201, `{}`)
	}
	s.post(s.member, "/api/me/tokens", "").fails(409, "limit")
}

func TestOnlyAnAgentActsForSomeoneAndOnlyForAPerson(t *testing.T) {
	s := start(t, hub.Config{})
	made := s.post(owner, "/api/tokens", `{"name":"helper","role":"agent","actsFor":"viewer"}`).is(201, `{"actsFor":"viewer"}`)
	if who, err := s.hub.Authenticate(made.text("token")); err != nil || who.ActsFor != "viewer" {
		t.Errorf("%+v, %v", who, err)
	}
	s.get(owner, "/api/v1/journal?entry_type=token.created&limit=1").is(200, `{"entries":[{"payload":{"acts_for":"viewer"}}]}`)
	for fields, cause := range map[string]string{
		`"role":"agent","actsFor":"veiwer"`: "none named", `"role":"agent","actsFor":"bot"`: "none named", `"role":"admin","actsFor":"viewer"`: "only an agent",
		`"role":"agent","acts_for":"viewer"`: "actsFor", `"role":"agent","onBehalfOf":"viewer"`: "actsFor",
	} {
		s.post(owner, "/api/tokens", `{"name":"other",`+fields+`}`).fails(400, cause)
	}
}

func TestARotatedTokenActsForTheSamePerson(t *testing.T) {
	s := start(t, hub.Config{})
	create := func(more string) reply {
		return s.post(owner, "/api/tokens", `{"name":"helper","role":"agent"`+more+`}`)
	}
	create(`,"actsFor":"viewer"`).is(201, `{}`)
	s.post(create("").is(201, `{"actsFor":"viewer"}`).text("token"), "/api/tool-approvals", `{"toolName":"t"}`).is(201, `{"requestedBy":"viewer"}`)
	create(`,"actsFor":"reviewer"`).is(201, `{"actsFor":"reviewer"}`)
	create("").fails(400, "different people")
}

func TestASlipInANameMakesNoSecondPerson(t *testing.T) {
	s := start(t, hub.Config{})
	put := func(name, body string) reply { return s.do(owner, "PUT", "/api/people/"+name, body) }
	put("Reviewer", `{"role":"member"}`).fails(409, `there is "reviewer"`)
	put("jos%C3%A9", `{"role":"admin"}`).is(200, `{}`)
	s.post(owner, "/api/people/Jose%CC%81/invite", `{"role":"admin"}`).fails(409, "but there is")
	for _, name := range []string{"requester", "group:dba"} {
		put(name, `{"role":"admin"}`).fails(400, "reviewers")
	}
	put("reviewer", `{"name":"renamed","role":"admin"}`).fails(400, "renamed")
	s.post(owner, "/api/tokens", `{"name":"ann","role":"admin","groups":["dba"]}`).fails(400, "/api/people")
	same(t, "the people", s.get(owner, "/api/people").column("people", "name"), []string{"josé", "owner", "reviewer", "viewer"})
}
