package web_test

import (
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

// deaf keeps a tab from hearing of changes to requests, as if the events were still on their way.
const deaf = `{
	const { set } = Object.getOwnPropertyDescriptor(EventSource.prototype, 'onmessage');
	Object.defineProperty(EventSource.prototype, 'onmessage', {
		set(handle) { set.call(this, (event) => event.data.includes('"approval.') || handle(event)); },
	});
}`

func TestEditOfOneFieldKeepsTheOthersExactly(t *testing.T) {
	h := startHub(t)
	id := h.ask("charge", `{"id":9007199254740993,"price":1.10,"2":"a\r\nb","__proto__":[1E2],"note":"old"}`)
	p := h.open(rig.Owner)
	p.click(".edit")
	p.write("[name=note]", `"new"`)
	p.sees(".preview", `"new"`)
	p.click(".approve")
	equal(t, "what runs", string(h.settled(id, wire.StatusApproved).ApprovedContext),
		`{"id":9007199254740993,"price":1.10,"2":"a\r\nb","__proto__":[1E2],"note":"\"new\""}`)
	p.sees("#welcome", "Nothing")
	p.show(id)
	p.sees(".edited", "Edited by owner")
	p.sees(".diff del", `"note": "old"`)
}

func TestBadEditIsExplainedAndStaysPending(t *testing.T) {
	h := startHub(t)
	id := h.ask("system_command", `{"command":"ls /var/tmp","timeoutMs":9007199254740993}`)
	p := h.open(rig.Owner)
	p.refusals = true
	p.click(".edit")
	p.write("[name=timeoutMs]", `1, "more": 2`)
	p.click(".approve")
	p.sees(".problem", "The value of timeoutMs is not valid JSON")
	p.write("[name=timeoutMs]", `9007199254740995`)
	p.click(".whole")
	whole := p.value("textarea")
	for edit, want := range map[string]string{
		"{\n\"command\": ls}": "expected a value at line 2, column 12",
		`{"a":1,"\u0061":2}`:  "is repeated",
		`["ls"]`:              "must be a JSON object",
		strings.Replace(whole, "/var/tmp", "/var/backups", 1): "Backups are never touched",
	} {
		p.write("textarea", edit)
		p.click(".approve")
		p.sees(".problem", want)
		equal(t, "the edit", p.value("textarea"), edit)
		h.stillPending(id)
	}
	p.write("textarea", whole)
	p.click(".approve")
	equal(t, "what runs", strings.Join(strings.Fields(string(h.settled(id, wire.StatusApproved).ApprovedContext)), ""),
		`{"command":"ls/var/tmp","timeoutMs":9007199254740995}`)
}

func TestOnlyWhatTheHubAcceptsIsOffered(t *testing.T) {
	h := startHub(t)
	ask := command("true")
	ask.Editable, ask.Mode = false, "required"
	h.raise(h.agent, ask)
	p := h.open(rig.Owner)
	p.centre(".approve")
	equal(t, "Edit buttons", len(p.texts(".edit")), 0)
	p.off(".remember")
	p.show(h.ask("charge", `{"order":{"amount":1,"Amount":5000}}`))
	p.centre(".approve")
	p.off(".remember")
	p.show(h.command("true"))
	equal(t, "scopes without a session", strings.Join(p.texts("[name=scope] option"), ","), "from this agent")
}

func TestRememberedApprovalIsListedAndRevoked(t *testing.T) {
	h := startHub(t)
	ask := command("make test")
	ask.Session = "nightly"
	id := h.raise(h.agent, ask)
	p := h.open(rig.Owner)
	p.click(".remember")
	p.choose("[name=for]", "1h")
	p.click(".approve")
	h.settled(id, wire.StatusApproved)
	var list wire.Grants
	h.Must(rig.Owner, "GET", "/api/grants", "", &list)
	if len(list.Grants) != 1 {
		t.Fatalf("grants: %+v", list)
	}
	equal(t, "the scope", list.Grants[0].Scope, "session")
	equal(t, "the grant's life", list.Grants[0].ExpiresAt.Sub(list.Grants[0].CreatedAt).Round(time.Minute), time.Hour)

	p.sees("#welcome", "Nothing")
	p.show(h.raise(h.agent, ask))
	p.sees(".verdict", "through a grant")
	p.click("#to-grants")
	p.sees(".grant", "make test")
	p.click(".revoke")
	p.sees(".revoke", "Revoked")
	h.stillPending(h.raise(h.agent, ask))
}

func TestQuorumShowsProgressAndAnEditMustBeRead(t *testing.T) {
	h := startHub(t)
	id := h.ask("refund", `{"amount":900}`)
	first, second := h.open(h.Token("oncall", "admin")), h.open(h.Token("finance", "admin"))
	first.off(".remember")
	first.click(".approve")
	second.sees(".quorum", "1 of 2 approvals · oncall")
	first.sees(".quorum", "1 of 2 approvals · oncall")
	first.off(".approve")

	second.click(".edit")
	second.write("[name=amount]", "90")
	second.click(".approve")
	second.sees(".edited", "finance")
	first.sees(".quorum", "1 of 2 approvals · finance")
	first.off(".approve")
	first.click(".outdated button")
	first.sees(".diff ins", `"amount": 90`)
	first.click(".approve")
	equal(t, "what runs", string(h.settled(id, wire.StatusApproved).ApprovedContext), `{"amount":90}`)
	second.sees(".verdict", "Approved by")
}

func TestApprovalOfArgumentsEditedMeanwhileIsRefused(t *testing.T) {
	h := startHub(t)
	id := h.ask("refund", `{"amount":9}`)
	p := newTab(t)
	p.refusals = true
	p.beforeLoad(deaf)
	p.visit(h.loginLink(h.Token("oncall", "admin")))
	p.centre(".approve")
	h.Decide(id, "approve", `{"args":{"amount":9000}}`)
	p.click(".approve")
	p.sees(".outdated", "were edited")
	h.stillPending(id)
}

func TestLoserOfTwoRacingTabsIsToldWhoWon(t *testing.T) {
	h := startHub(t)
	id := h.command("make release")
	winner := h.open(rig.Owner)
	loser := winner.sibling()
	loser.refusals = true
	loser.beforeLoad(deaf)
	loser.visit(h.URL)
	loser.centre(".approve")
	winner.write(".reason", "Wrong branch")
	winner.click(".reject")
	h.settled(id, wire.StatusRejected)
	loser.click(".approve")
	loser.sees(".problem", "your decision was not recorded")
	loser.sees(".verdict", "Wrong branch")
	loser.off(".approve")
}

func TestApproveTheseCoversOnlyTheCallsOnScreen(t *testing.T) {
	h := startHub(t)
	first := h.inRun(h.agent, "release", "make build")
	foreign := h.inRun(h.Token("other", "agent"), "release", "make mischief")
	second := h.inRun(h.agent, "release", "make push")
	p := h.open(rig.Owner)
	p.click(".run")
	p.sees(".approve", "Approve these 2")
	at := p.centre(".approve")
	late := h.inRun(h.agent, "release", "make destroy")
	p.sees(".others", "1 other request")
	equal(t, "the button's place", p.position(".approve"), at)
	equal(t, "the calls", strings.Join(p.texts(".command"), ","), "make build,make push")
	p.click(".approve")
	h.settled(first, wire.StatusApproved)
	h.settled(second, wire.StatusApproved)
	p.sees(".approve", "Nothing to approve")
	p.click(".others button")
	p.sees(".command", "make destroy")
	h.stillPending(late)
	h.stillPending(foreign)
}

func TestDoubleClickDoesNotApproveTheNextRequest(t *testing.T) {
	h := startHub(t)
	first, second := h.command("echo first"), h.command("echo second")
	p := h.open(rig.Owner)
	at := p.centre(".approve")
	// Clicks in the very task that brings the second request on screen.
	eval[chromedp.Void](p, `new MutationObserver(() => document.querySelector('.approve')?.click()).observe(document.querySelector('#detail'), {childList: true})`)
	p.do(chromedp.MouseClickXY(at[0], at[1]))
	h.settled(first, wire.StatusApproved)
	p.sees(".command", "echo second")
	p.centre(".approve")
	p.do(chromedp.MouseClickXY(at[0], at[1], chromedp.ClickCount(2)))
	p.click(".reject")
	h.settled(second, wire.StatusRejected)
}

func TestKeyboardAloneDecides(t *testing.T) {
	h := startHub(t)
	first, second, third := h.command("echo first"), h.command("echo second"), h.command("echo third")
	p := h.open(rig.Owner)
	p.press("jjk")
	p.sees(".command", "echo second")
	p.centre(".approve")
	p.press("a", kb.Enter)
	h.settled(second, wire.StatusApproved)

	p.sees(".command", "echo third")
	p.centre(".reject")
	p.press("r", "a major jump", kb.Enter)
	equal(t, "the reason", h.settled(third, wire.StatusRejected).Reason, "a major jump")

	p.sees(".command", "echo first")
	p.centre(".approve")
	p.press("e", kb.End, " again", kb.Escape, "a", kb.Enter)
	equal(t, "what runs", string(h.settled(first, wire.StatusApproved).ApprovedContext), `{"command":"echo first again"}`)

	p.sees("#welcome", "Nothing")
	p.press("/", "third")
	p.until(`document.querySelectorAll('#history .row').length === 1`)
	p.press(kb.Escape, "j")
	p.sees(".verdict", "a major jump")
	eval[chromedp.Void](p, `navigator.clipboard.writeText = async (text) => { window.copied = text; }`)
	p.press("c")
	equal(t, "the copied link", eval[string](p, "copied"), h.URL+"/#request="+third)
	p.press("?")
	p.sees("#keys", "Next, previous")
}

func TestTheEnterThatConfirmsAnInputMethodDecidesNothing(t *testing.T) {
	h := startHub(t)
	id := h.command("true")
	p := h.open(rig.Owner)
	p.centre(".reject")
	p.press("r")
	// An Enter that got through would turn the buttons off at once, while the decision is sent.
	enter := func(marks string) bool {
		return eval[bool](p, `document.activeElement.dispatchEvent(new KeyboardEvent('keydown', {key: 'Enter', bubbles: true, cancelable: true, `+marks+`})),
			document.querySelector('.reject').ariaDisabled === 'true'`)
	}
	equal(t, "decided by Safari's Enter", enter("keyCode: 229"), false)
	equal(t, "decided while composing", enter("isComposing: true"), false)
	h.stillPending(id)
	equal(t, "decided by a plain Enter", enter("keyCode: 13"), true)
	h.settled(id, wire.StatusRejected)
}

func TestAnUnclaimedApprovalIsWithdrawn(t *testing.T) {
	h := startHub(t)
	id, used := h.command("echo unclaimed"), h.command("echo claimed")
	h.Decide(id, "approve", "")
	h.Decide(used, "approve", "")
	p := h.open(rig.Owner)
	p.show(used)
	p.centre(".withdraw")
	h.ran(used, `{"ok":true}`)
	p.until(`!document.querySelector('.withdraw').checkVisibility()`)

	p.show(id)
	p.write(".reason", "wrong row")
	p.click(".withdraw")
	p.sees(".verdict", "Withdrawn by owner")
	p.sees(".verdict", "wrong row")
	p.sees(row(id), "Withdrawn")
	equal(t, "the reason at the hub", h.Request(id).WithdrawReason, "wrong row")
}
