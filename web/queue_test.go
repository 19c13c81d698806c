package web_test

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

// lists waits until the queue shows exactly these requests, in this order.
func (p *tab) lists(ids ...string) {
	p.t.Helper()
	p.until(script(`[...document.querySelectorAll('#queue .row')].map((e) => e.hash.split('=').pop()).join() === %s`, strings.Join(ids, ",")))
}

func TestQueueIsSortedByTimeLeftSearchedAndFiltered(t *testing.T) {
	h := startHub(t)
	harmless, destructive := h.command("ls -l"), h.command("rm -rf Build")
	voted := h.raise(h.Token("support", "agent"), call("refund", `{"note":"gr\u00f6\u00dfe"}`))
	h.Decide(voted, "approve", "")
	ask := command("./rollback build")
	ask.TimeoutMs = 4*60_000 + 50_000
	urgent := h.raise(h.agent, ask)
	p := h.open(rig.Owner)
	p.lists(urgent, harmless, destructive, voted)
	p.sees(".command", "rollback")
	p.sees(row(urgent), "m left")
	p.sees(row(destructive)+" .risky", "Deletes files")
	p.holds(row(harmless) + " .risky")

	p.choose("#order", "newest")
	p.lists(urgent, voted, destructive, harmless)
	p.choose("#order", "oldest")
	p.lists(harmless, destructive, voted, urgent)
	p.press("/", "build rm")
	p.lists(destructive)
	p.sees("#list-end", "1 of 4 requests")
	p.write("#find", "GRÖßE")
	p.lists(voted)
	p.choose("#find", "")
	p.choose("#effect", "deletes_files")
	p.lists(destructive)
	p.choose("#effect", "")
	p.choose("#agent", "support")
	p.lists(voted)
	p.choose("#agent", "")
	p.click("#mine")
	p.lists(harmless, destructive, urgent)
	equal(t, "the title", eval[string](p, "document.title"), "(4) Signoff")
}

func TestUrgentRequestBeyondTheFirstPageComesFirst(t *testing.T) {
	h := startHub(t)
	h.flood(150)
	ask := command("./rollback")
	ask.TimeoutMs = 200_000
	h.raise(h.agent, ask)
	h.open(rig.Owner).sees("#queue .row:first-child", "rollback")
}

func TestRequestOpensByItselfOnlyInAnEmptyQueue(t *testing.T) {
	h := startHub(t)
	p := h.open(rig.Owner)
	p.sees("#welcome", "Nothing")
	first := h.command("echo first")
	p.sees(".command", "echo first")
	p.click(".approve")
	p.sees("#welcome", "Nothing")
	h.settled(first, wire.StatusApproved)
	h.command("echo second")
	p.sees(".command", "echo second")
	p.sees(row(h.command("echo third")), "third")
	p.holds(".command", "echo second")
}

func TestConfirmationOnAPhoneCoversNothingAndNamesItsCall(t *testing.T) {
	h := startHub(t)
	first := h.command("echo first")
	h.command("echo second")
	p := newTab(t)
	p.adopt("phone-light")
	p.visit(h.loginLink(rig.Owner))
	p.click(row(first))
	p.click(".approve")
	p.sees(".command", "echo second")
	p.sees("#done", "Before this, you approved echo first")
	if !eval[bool](p, `((box) => box('nav').bottom <= box('#done').top && box('#done').bottom <= box('main').top)((s) => document.querySelector(s).getBoundingClientRect())`) {
		t.Error("the confirmation covers the tabs or the next request")
	}
	p.click(".back")
	p.until(`document.querySelector('#done').textContent === ''`) // A link's hashchange comes after its click.
}

func TestHistoryCatchesUpUnderARestingPointer(t *testing.T) {
	h := startHub(t)
	old := h.command("echo old")
	h.Decide(old, "reject", "")
	p := h.open(rig.Owner)
	p.click("#to-history")
	p.hover(row(old))
	h.Decide(h.command("echo new"), "reject", "")
	p.sees("#history .row:first-child", "echo new")

	p.press("/", "old", kb.Escape)
	p.sees("#history .row:only-child", "echo old")
	h.Decide(h.command("echo older"), "reject", "")
	p.sees("#history .row:first-child", "echo older")
}

func TestPageWorksUnderAPathAndLoadsEachViewWhenOpened(t *testing.T) {
	proxy := httptest.NewUnstartedServer(nil)
	t.Cleanup(proxy.Close)
	public := "http://" + proxy.Listener.Addr().String() + "/team/signoff"
	h := startHub(t, "--public-url", public)
	id := h.command("make && deploy production")
	target, _ := url.Parse(h.URL)
	// An address that is not relative gets a 404 here, which the console reports.
	proxy.Config.Handler = http.StripPrefix("/team/signoff", httputil.NewSingleHostReverseProxy(target))
	proxy.Start()
	p := newTab(t)
	p.visit(strings.Replace(h.loginLink(rig.Owner), h.URL, public, 1))
	p.sees(".part.asks", "deploy")
	p.click(".approve")
	h.settled(id, wire.StatusApproved)
	p.sees("#welcome", "SIGNOFF_URL="+public)
	for _, view := range []string{"history", "grants", "activity", "agents", "people", "account"} {
		loaded := script(`performance.getEntriesByType('resource').some(({name}) => name.endsWith(%s))`, "/assets/"+view+".js")
		equal(t, view+" is loaded before it is opened", eval[bool](p, loaded), false)
		p.click("#to-" + view)
		p.until(loaded + ` && document.querySelector('#history .row, .view h1')`)
	}
}
