package web_test

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

// person makes an admin in these groups, and returns a token.
func (h *hub) person(name string, groups ...string) string {
	h.t.Helper()
	token := h.Token(name, "admin")
	h.Must(rig.Owner, "PUT", "/api/people/"+name, script(`{"role":"admin","groups":%s}`, append([]string{}, groups...)), nil)
	return token
}

// agentFor makes an agent that acts for a person, and returns its token.
func (h *hub) agentFor(person string) string {
	h.t.Helper()
	var token wire.Token
	h.Must(rig.Owner, "POST", "/api/tokens", script(`{"name":%s,"role":"agent","actsFor":%s}`, person+"-agent", person), &token)
	return token.Token
}

func TestPersonIsInvitedMakesATokenAndIsChangedAndRemoved(t *testing.T) {
	h := startHub(t)
	owner := h.open(rig.Owner)
	owner.click("#to-people")
	owner.click(".invite")
	owner.write("[name=name]", "owner")
	owner.click(".question .primary")
	owner.sees(".question .problem", "Someone has that name")
	owner.write("[name=name]", "finance")
	owner.write("[name=groups]", "billing, audit")
	owner.click(".question .primary")
	owner.sees(".secret", "#login=")
	link := owner.text(".secret")
	owner.click(".leave")

	p := newTab(t)
	p.refusals = true
	p.visit(link)
	p.click("#to-account")
	p.sees(".view", "admin of the workspace default")
	p.sees(".view", "billing")
	equal(t, "an admin is offered People", eval[bool](p, `document.querySelector('#to-people').checkVisibility()`), false)
	p.click(".mint")
	p.click(".question .primary")
	p.sees(".question", "not shown again")
	token := p.text(".secret")
	p.click(".leave")
	me := func() string { _, reply := h.Do(token, "GET", "/api/me", ""); return reply }
	if !strings.Contains(me(), `"finance"`) {
		t.Fatalf("the new token is %s", me())
	}

	const finance = ".people .item:first-child"
	owner.sees(finance, "finance")
	owner.click(finance + " .change")
	owner.choose("[name=role]", "member")
	owner.answer("groups", "sales")
	owner.sees(finance, "In sales")
	if !strings.Contains(me(), `"member"`) {
		t.Errorf("after the change the token is %s", me())
	}

	p.until(`document.querySelectorAll('.tokens .item').length === 2 && document.querySelector('.view').textContent.includes('member of')`)
	p.click(".tokens .item:last-child .reject")
	p.answer("", "")
	status, _ := h.Do(token, "GET", "/api/me", "")
	equal(t, "the status for a revoked token", status, http.StatusUnauthorized)

	owner.click(finance + " .reject")
	owner.answer("", "")
	owner.sees(".people .item:only-child", "owner")
	p.sees("#login-problem", "Your login has ended")
}

func TestMemberReadsEverythingAndIsOfferedNoDecision(t *testing.T) {
	const offers = ".controls, .withdraw, .revoke, .pause, .reject, #to-people"
	h := startHub(t)
	approved := h.command("make test")
	h.Decide(approved, "approve", `{"remember":{"scope":"agent"}}`)
	first := h.inRun(h.agent, "release", "make && deploy production")
	h.inRun(h.agent, "release", "make clean")
	token := h.Token("auditor", "member")
	p := h.open(token)
	check := func(selector, text string) {
		t.Helper()
		p.sees(selector, text)
		if eval[bool](p, script(`[...document.querySelectorAll(%s)].some((e) => e.checkVisibility())`, offers)) {
			t.Errorf("beside %q, a member is offered an act", text)
		}
	}
	check(".part.asks", "deploy")
	p.click(".run")
	check(".card", "make clean")
	p.show(approved)
	check(".verdict", "Approved")
	for view, text := range map[string]string{"grants": "make test", "activity": "make clean", "agents": "2 pending"} {
		p.click("#to-" + view)
		check(".view", text)
	}

	// The page follows a change of role.
	p.show(first)
	h.Must(rig.Owner, "PUT", "/api/people/auditor", `{"role":"admin"}`, nil)
	p.click(".approve")
	h.settled(first, wire.StatusApproved)
}

func TestRoutedRequestSaysWhoCanApproveAndWhoHas(t *testing.T) {
	h := startHub(t)
	dba, developer := h.person("data", "dba"), h.person("developer")
	routed := h.raise(h.agentFor("developer"), call("migrate", `{"to":142}`))
	plain := h.command("true")
	p := h.open(developer)
	p.show(routed)
	for _, fact := range []string{"Acting fordeveloper", "group:dba", "group:security", "also group:oncall"} {
		p.sees(".facts", fact)
	}
	p.sees(row(routed), "nobody can approve")
	p.sees(".progress .warning", "Nobody can approve")
	p.centre(".reject")
	p.off(".approve")
	p.click("#mine")
	p.lists(plain)

	h.Must(dba, "POST", "/api/tool-approvals/"+routed+"/approve", "", nil)
	p.sees(".demand", "group:dba ✓ data")
	p.sees(".quorum", "1 of 2")
	h.Must(rig.Owner, "PUT", "/api/people/developer", `{"role":"admin","groups":["security"]}`, nil)
	p.lists(plain, routed)
	p.sees(".progress", "Waiting for 1 from group:security")
	p.click(".approve")
	h.settled(routed, wire.StatusApproved)

	p.sees(".facts", plain)
	h.Decide(plain, "reject", "")
	p.click("#to-history")
	p.sees("#history .row", "true")
	p.click("#decided")
	p.sees("#history .row:only-child", "142")
}

func TestEscalationShowsWhenItHappens(t *testing.T) {
	h := startHub(t)
	h.person("data", "dba")
	p := h.open(h.person("pager", "oncall"))
	id := h.ask("failover", `{}`)
	p.sees(".demand", "Escalated to group:oncall")
	p.sees(row(id), "escalated")
	p.click(".approve")
	h.settled(id, wire.StatusApproved)
}

// offerSignOn puts a stand-in for single sign-on in front of the hub, which logs in whoever follows the link.
func (h *hub) offerSignOn() string {
	target, _ := url.Parse(h.URL)
	mux := http.NewServeMux()
	mux.Handle("/", httputil.NewSingleHostReverseProxy(target))
	mux.HandleFunc("GET /api/login", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte(`{"signOn":true}`)) })
	mux.HandleFunc("GET /auth/login", func(w http.ResponseWriter, r *http.Request) {
		front := rig.Client{T: h.t, URL: "http://" + r.Host} // A cookie is named after the port.
		reply := front.Open("", "POST", "/api/login", script(`{"token":%s}`, rig.Owner), "Origin", front.URL, "Content-Type", "application/json")
		defer reply.Body.Close()
		w.Header()["Set-Cookie"] = reply.Header["Set-Cookie"]
		http.Redirect(w, r, "/#"+r.FormValue("next"), http.StatusSeeOther)
	})
	server := httptest.NewServer(mux)
	h.t.Cleanup(server.Close)
	return server.URL
}

func TestSignOnReturnsToTheRequestThatWasLinked(t *testing.T) {
	h := startHub(t)
	h.command("echo first")
	id := h.command("echo linked")
	front := h.offerSignOn() // Before the tab, whose event stream would keep it from closing.
	p := newTab(t)
	p.visit(front + "/#request=" + id)
	p.click("#sign-on")
	p.sees(".command", "echo linked")
}
