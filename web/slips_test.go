package web_test

import (
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

// intercept answers the page's requests to a path with a JavaScript expression, in which pass() asks the hub.
func (p *tab) intercept(path, answer string) {
	p.t.Helper()
	eval[chromedp.Void](p, script(`{
		const real = fetch;
		window.fetch = (url, options) => ((pass) => url.includes(%s) ? `, path)+answer+` : pass())(() => real(url, options));
	}; undefined`)
}

func TestDialogOutlastsDoubleClicksAndKeys(t *testing.T) {
	h := startHub(t)
	h.person("finance")
	p := h.open(rig.Owner)
	p.click("#to-people")
	p.click(".people .item:first-child .reject")
	at := p.centre(".question .primary")
	p.do(chromedp.MouseClickXY(at[0], at[1], chromedp.ClickCount(2)))
	equal(t, "half a double click confirms", eval[bool](p, `document.querySelector('.question .primary')?.ariaDisabled !== null`), false)
	p.click(".leave")

	p.intercept("/invite", `new Promise((go) => window.release = go).then(pass)`)
	p.click(".invite")
	p.press("sales", kb.Enter)
	p.off(".leave")
	p.press(kb.Escape)
	eval[chromedp.Void](p, `release()`)
	p.sees(".secret", "#login=")
	p.press(kb.Enter)
	equal(t, "the link outlasts a second Enter", eval[bool](p, `Boolean(document.querySelector('.question[open] .secret'))`), true)
}

func TestPeopleKeepTheirGroupsAndNamesStayDistinct(t *testing.T) {
	h := startHub(t)
	token := h.person("finance", "On Call", "cn=dba,ou=it")
	p := h.open(rig.Owner)
	p.click("#to-people")
	for _, c := range [][3]string{{"", "", `["On Call","cn=dba,ou=it"]`}, {"groups", "Night Shift, dba,", `["Night Shift","dba"]`}} {
		p.click(".people .item:first-child .change")
		p.answer(c[0], c[1])
		if _, me := h.Do(token, "GET", "/api/me", ""); !strings.Contains(me, c[2]) {
			t.Errorf("the person is %s, want the groups %s", me, c[2])
		}
	}
	p.click(".invite")
	for name, refusal := range map[string]string{"Finance": "Someone has that name", "..": "more than dots"} {
		p.write("[name=name]", name)
		p.click(".question .primary")
		p.sees(".question .problem", refusal)
	}
	p.write("[name=name]", "sales")
	p.click(".question .primary")
	p.sees(".people", "Has not logged in")
}

func TestRejectingAnEnrolmentNamesItsCode(t *testing.T) {
	h := startHub(t, "--enroll")
	_, out := h.enroll("laptop")
	p := h.open(rig.Owner)
	p.click("#to-agents")
	p.click(".enrolments .reject")
	out.Await(t, p.text(".question .secret"))
}

func TestQueueSearchFindsAnIDOnlyByALongPiece(t *testing.T) {
	h := startHub(t)
	wanted, other := h.command("brew tap"), h.command("ls")
	p := h.open(rig.Owner)
	p.write("#find", "tap") // Every id starts so.
	p.lists(wanted)
	p.write("#find", other[len(other)-8:])
	p.lists(other)
}

func TestPatchSaysWhichFilesMoveAndGo(t *testing.T) {
	h := startHub(t)
	p := h.open(rig.Owner)
	for patch, want := range map[string][]string{
		"*** Begin Patch\n*** Update File: a.py\n*** Move to: /etc/cron.d/a\n@@\n-b\n+c\n*** End Patch":            {"move a.py to /etc/cron.d/a"},
		"--- a/y\n+++ /dev/null\t1970-01-01\n@@ -1 +0,0 @@\n-gone\n":                                               {"delete a/y"},
		"diff --git a/m b/n\nrename from m\nrename to n\ndiff --git a/x b/x\n--- a/x\n+++ b/x\n@@\n+rename to z\n": {"move m to n", "patch b/x"},
	} {
		id := h.ask("git_apply", script(`{"patch":%s}`, patch))
		p.show(id)
		p.holds(".caption > :first-child", want...)
		p.sees(row(id), strings.Join(want, ", "))
	}
}

func TestActivityRecoversFromAnOutageAndExplainsItsFilters(t *testing.T) {
	h := startHub(t)
	h.offer(h.agent, "ls /var/backups")
	p := h.open(rig.Owner)
	p.intercept("api/", `(window.back ? pass() : Promise.reject(new Error()))`)
	p.goTo("#view=activity&days=5")
	p.sees(".figures", "did not answer")
	eval[bool](p, `window.back = true`)
	p.sees(".entry", "protect-backups · Only reads")
	p.sees(".chart.calls", "1 call")
	equal(t, "the period for one that is not offered", p.value("[name=days]"), "30")
	equal(t, "the names offered", eval[string](p, `[...document.querySelectorAll('[list]')].flatMap((e) => [...e.list.options].map((o) => o.value)).join()`), "release-agent,protect-backups")
	p.write("[name=agent]", "release")
	p.sees(".view", "take a whole name")
	p.sees(".scope", "count all calls")
}
