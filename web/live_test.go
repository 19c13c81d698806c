package web_test

import (
	"fmt"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

func TestArrivalsAndDecisionsMoveNothing(t *testing.T) {
	h := startHub(t)
	above, mine := h.inRun(h.agent, "release", "echo above"), h.command("echo mine")
	p := h.open(rig.Owner)
	p.click(row(mine))
	p.sees(".command", "echo mine")
	p.write(".reason", "half a tho")
	p.hover(row(mine))
	places := map[string][2]float64{}
	for _, selector := range []string{row(mine), ".approve", ".reject", ".edit", ".raw", ".reason", "#to-history", "#logout"} {
		places[selector] = p.centre(selector)
	}

	// The arrival belongs in a group above the pointer.
	late := h.inRun(h.agent, "release", "echo late")
	p.sees(row(late), "echo late")
	h.Decide(above, "approve", "")
	h.Decide(mine, "reject", `{"reason":"Someone\nwas\nquicker"}`)
	p.sees(".verdict", "quicker")
	p.until(`document.title === '(1) Signoff'`)
	for selector, at := range places {
		equal(t, "the place of "+selector, p.position(selector), at)
	}
	p.press("ught")
	equal(t, "the reason", p.value(".reason"), "half a thought")
	p.off(".approve")

	p.hover("h1:not(.brand)")
	p.until(script(`!document.querySelector(%s)`, row(above)))
	p.sees(".row[aria-current]", "echo mine")
}

func TestRowsHoldStillOnAPhone(t *testing.T) {
	h := startHub(t)
	above, mine := h.command("echo above"), h.command("echo mine")
	p := newTab(t)
	p.adopt("phone-light")
	p.visit(h.loginLink(rig.Owner))
	at := p.centre(row(mine))
	h.Decide(above, "approve", "")
	p.until(`document.title === '(1) Signoff'`)
	equal(t, "the row's place", p.position(row(mine)), at)

	p.do(chromedp.TapXY(at[0], at[1]))
	p.sees(".command", "echo mine")
	p.click(".back")
	p.sees("#queue .row:only-child", "echo mine")
}

func TestDraftSurvivesALookAtAnotherRequest(t *testing.T) {
	h := startHub(t)
	first, second := h.command("echo first"), h.command("echo second")
	p := h.open(rig.Owner)
	p.write(".reason", "half a thought")
	p.show(second)
	equal(t, "the other request's reason", p.value(".reason"), "")
	p.show(first)
	equal(t, "the reason", p.value(".reason"), "half a thought")
}

func TestPageShowsAnOutageAndCatchesUpAfterARestart(t *testing.T) {
	h := startHub(t)
	mine, decided := h.command("echo mine"), h.command("echo decided")
	p := h.open(rig.Owner)
	p.refusals = true
	p.write(".reason", "kept")
	// Holds the stream back, so that what follows the restart can be learned only by listing again.
	eval[chromedp.Void](p, `{ const Real = EventSource; window.held = true; EventSource = function (url) { return new Real(held ? 'missing' : url); }; }`)
	h.Kill()
	p.sees("#state", "Offline")
	p.until(`document.title === '(offline) Signoff'`)
	p.click(".reject")
	p.sees(".problem", "did not answer")

	h.Restart()
	h.Decide(decided, "approve", "")
	missed := h.command("echo missed")
	eval[bool](p, `held = false`)
	p.sees("#state", "Live")
	p.sees(row(missed), "echo missed")
	p.until(script(`!document.querySelector(%s)`, row(decided)))
	p.click(".reject")
	equal(t, "the reason", h.settled(mine, wire.StatusRejected).Reason, "kept")
}

func TestHistoryIsSearchedAndShowsHowRunsEnded(t *testing.T) {
	h := startHub(t)
	old := h.command("migrate orders")
	h.Decide(old, "approve", "")
	for i := range 60 {
		h.Decide(h.command(fmt.Sprint("echo ", i)), "reject", "")
	}
	p := h.open(rig.Owner)
	p.click("#to-history")
	p.sees("#history .row:first-child", "echo 59")
	p.until(script(`(document.querySelector('#rows').scrollTop = 1e6, document.querySelector(%s))`, row(old)))

	ask := command("echo brief")
	ask.TimeoutMs = 50
	h.raise(h.agent, ask)
	p.sees("#history .row:first-child", "Expired")
	p.choose("#status", "expired")
	p.until(`document.querySelectorAll('#history .row').length === 1`)
	p.choose("#status", "settled")
	p.write("#q", "ORDERS")
	p.sees("#history .row:only-child", "migrate orders")
	p.click(row(old))
	p.sees(".verdict", "Approved by owner")
	h.ran(old, `{"ok":false,"error":"lock timeout","durationMs":61000}`)
	p.sees(".verdict", "failed after 1m 1s: lock timeout")
	p.sees(row(old), "Run failed")
	p.write("#q", "no such thing")
	p.sees("#list-end", "Nothing found")
}

func TestLongQueueIsCountedAndLoadsOnScrolling(t *testing.T) {
	h := startHub(t)
	p := h.open(rig.Owner)
	h.flood(730)
	last := h.command("echo last")
	for _, reload := range []bool{false, true} {
		if reload {
			p.do(chromedp.Reload())
		}
		p.until(`document.title === '(731) Signoff'`)
		p.sees("#list-end", "of 731 requests")
		p.until(script(`(document.querySelector('#rows').scrollTop = 1e6, document.querySelector(%s))`, row(last)))
		equal(t, "rows", len(p.texts("#queue .row")), 731)
	}
}

func TestManyHiddenTabsLeaveConnectionsForDeciding(t *testing.T) {
	const hidden = `window.away = true; Object.defineProperty(document, 'hidden', {get: () => away})`
	h := startHub(t)
	first := h.open(rig.Owner)
	var last *tab
	for range 6 {
		last = first.sibling()
		last.beforeLoad(hidden)
		last.visit(h.URL)
		last.sees("#state", "Paused")
	}
	id := h.command("true")
	eval[bool](last, `away = false; document.dispatchEvent(new Event('visibilitychange'))`)
	last.click(".approve")
	h.settled(id, wire.StatusApproved)
}

func TestDesktopNotificationComesOnlyWhenAskedFor(t *testing.T) {
	h := startHub(t)
	p := newTab(t)
	p.beforeLoad(`document.hasFocus = () => false; window.notes = [];
		window.Notification = class {
			static permission = 'granted';
			static requestPermission = async () => 'granted';
			constructor(title, { body }) { notes.push(Object.assign(this, { body })); }
			close() {}
		}`)
	p.visit(h.loginLink(rig.Owner))
	p.sees("#state", "Live")
	p.sees(row(h.ask("unannounced", `{}`)), "unannounced")
	p.click("#notify")
	p.sees("#notify[aria-pressed=true]", "Notify")
	id := h.command("echo secret")
	p.until(`notes.length`)
	equal(t, "notifications", eval[string](p, `notes.map((note) => note.body).join()`), "release-agent asks to run system_command")
	eval[chromedp.Void](p, `notes[0].onclick()`)
	p.sees(".facts", id)
}
