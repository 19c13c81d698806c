package web_test

import (
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

func TestReviewerLogsInApprovesAndRejects(t *testing.T) {
	h := startHub(t)
	p := newTab(t)
	p.visit(h.URL)
	p.write("#token", h.Token("oncall", "admin"))
	p.click("#login button")
	p.sees("#welcome", "SIGNOFF_URL="+h.URL)

	first, second := h.command("make release"), h.command("make clean")
	p.until(`document.title === '(2) Signoff'`)
	p.click(row(first))
	p.sees(".command", "make release")
	p.click(".approve")
	equal(t, "the decider", h.settled(first, wire.StatusApproved).DecidedBy, "oncall")

	p.sees(".command", "make clean")
	p.write(".reason", "Keep the build cache")
	p.click(".reject")
	equal(t, "the reason", h.settled(second, wire.StatusRejected).Reason, "Keep the build cache")
	p.sees("#welcome", "Nothing is waiting")
	p.until(`document.title === 'Signoff'`)
}

func TestLinkToSettledRequestSurvivesLoggingIn(t *testing.T) {
	h := startHub(t)
	id := h.command("make release")
	h.Decide(id, "reject", `{"reason":"Not on a Friday"}`)
	h.command("make clean")
	p := newTab(t)
	p.refusals = true
	p.visit(h.URL + "/#request=" + id)
	for _, refused := range []string{"not-a-token", h.agent} {
		before := p.text("#login-problem")
		p.write("#token", refused)
		p.press(kb.Enter)
		p.until(script(`document.querySelector('#login-problem').innerText !== %s`, before))
	}
	p.write("#token", rig.Owner)
	p.press(kb.Enter)
	p.sees(".verdict", "Rejected by owner")
	p.sees(".verdict", "Not on a Friday")
	p.sees("nav [aria-current]", "History")

	p.goTo("#request=tap_0000")
	p.sees("#detail", "cannot be shown")
}

func TestOneTimeLinkLeavesTheAddressBarAndWorksOnce(t *testing.T) {
	h := startHub(t)
	link := h.loginLink(rig.Owner)
	p := newTab(t)
	p.refusals = true
	p.visit(link)
	p.sees("#state", "Live")
	equal(t, "the address", eval[string](p, "location.href"), h.URL+"/")
	p.do(chromedp.Reload())
	p.sees("#state", "Live")

	p.click("#logout")
	p.sees("#login", "Log in")
	equal(t, "GET /api/me after logging out", eval[int](p, `fetch('api/me').then((reply) => reply.status)`), 401)
	p.goTo(link[len(h.URL)+1:])
	p.sees("#login-problem", "already used")
}

func TestRevokedTokenReturnsToLogin(t *testing.T) {
	h := startHub(t)
	var token wire.Token
	h.Must(rig.Owner, "POST", "/api/tokens", `{"name":"oncall","role":"admin"}`, &token)
	p := h.open(token.Token)
	p.refusals = true
	h.Must(rig.Owner, "DELETE", "/api/tokens/"+token.ID, "", nil)
	p.sees("#login-problem", "Your login has ended")
}
