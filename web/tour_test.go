package web_test

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

var screenshots = flag.String("screenshots", "", "save a picture of every screen, at both sizes and in both colour schemes, in this `directory`")

// audit checks the screen with axe-core, and that nothing is wider than it.
func (p *tab) audit(axe, scene string) {
	p.t.Helper()
	if !eval[bool](p, `'axe' in window`) {
		eval[chromedp.Void](p, axe)
	}
	looks := []string{"desktop-light", "phone-dark"}
	if *screenshots != "" {
		looks = append(looks, "phone-light", "desktop-dark")
	}
	for _, look := range looks {
		p.adopt(look)
		findings := eval[[]string](p, `axe.run({preload: false, resultTypes: ['violations']}).then(({violations}) => violations
			.flatMap(({id, nodes}) => nodes.map((node) => id + ': ' + node.target)))`)
		findings = append(findings, eval[[]string](p, `[...document.querySelectorAll('html, .scroller, .panel, .bar, .foot, nav, button, dialog, #filter, #search')]
			.filter((e) => e.scrollWidth > e.clientWidth).map((e) => 'too wide: ' + e.className)`)...)
		if len(findings) > 0 {
			p.t.Errorf("%s, %s: %q", scene, look, findings)
		}
		if *screenshots != "" {
			picture, err := run(p, chromedp.CaptureScreenshot())
			if err == nil {
				err = os.WriteFile(filepath.Join(*screenshots, scene+"-"+look+".png"), picture, 0o600)
			}
			if err != nil {
				p.t.Fatal(err)
			}
		}
	}
	p.adopt("desktop-light")
}

func (p *tab) adopt(look string) {
	device, scheme, _ := strings.Cut(look, "-")
	if device == "phone" {
		p.do(chromedp.EmulateViewport(390, 780, chromedp.EmulateMobile, chromedp.EmulateTouch))
	} else {
		p.do(chromedp.EmulateViewport(1280, 760))
	}
	send(p, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}})
}

func loadAxe(t *testing.T) string {
	t.Helper()
	source, err := os.ReadFile(filepath.Join(rig.Root(), ".ci", "node_modules", "axe-core", "axe.min.js"))
	if err != nil {
		redistest.Missing(t, "axe-core (npm install in .ci)")
	}
	return string(source)
}

func TestEveryScreenIsAccessibleAndFits(t *testing.T) {
	axe := loadAxe(t)
	h := startHub(t)
	oncall, coder, support := h.Token("oncall", "admin"), h.Token("coding-agent", "agent"), h.Token("support-agent", "agent")
	p := newTab(t)
	p.visit(h.URL)
	p.sees("#login", "Log in")
	p.audit(axe, "login")
	p.write("#token", oncall)
	p.press(kb.Enter)
	p.sees("#welcome", "Nothing")
	p.audit(axe, "welcome")

	h.Dial(h.agent)
	h.Dial(coder)
	migrate := call("system_command", `{"command":"./migrate up --env production --to 0142","workingDir":"/srv/checkout","timeoutMs":120000}`)
	migrate.RunID, migrate.Message = "release-2.8.0", "Adds the index that the new order search needs. It took 41 s on staging."
	failed := h.raise(h.agent, migrate)
	h.Must(oncall, "POST", "/api/tool-approvals/"+failed+"/approve", `{"reason":"Checked against staging"}`, nil)
	h.ran(failed, `{"ok":false,"error":"could not obtain lock on relation \"orders\"","durationMs":30400}`)
	h.Decide(h.command("git push --force origin main"), "reject", `{"reason":"Open a pull request instead"}`)
	h.Decide(h.command("make test"), "approve", `{"remember":{"scope":"agent"}}`)
	unclaimed := h.command("kubectl -n production rollout restart deploy/checkout")
	h.Decide(unclaimed, "approve", "")

	h.offer(coder, "git log --oneline -5 -- deploy", "kubectl top pods -l app=checkout", "tar czf /tmp/old.tgz /var/backups/checkout")
	first := h.raise(h.agent, migrate)
	h.inRun(h.agent, migrate.RunID, "kubectl -n production set image deploy/checkout app=checkout:2.8.0")
	const preamble = "apiVersion: apps/v1\nkind: Deployment\nmetadata:\n  name: checkout\n  namespace: production\n  labels:\n    app: checkout\n"
	change := call("Edit", script(`{"file_path":"deploy/production/checkout.yaml","old_string":%s,"new_string":%s}`,
		preamble+"spec:\n  replicas: 6\n  strategy:\n    rollingUpdate:\n      maxUnavailable: 1\n  template:\n    spec:\n      containers:\n        - name: app\n          resources:\n            limits:\n              memory: 512Mi",
		preamble+"spec:\n  replicas: 10\n  strategy:\n    rollingUpdate:\n      maxUnavailable: 1\n  template:\n    spec:\n      containers:\n        - name: app\n          resources:\n            limits:\n              memory: 1Gi\n              cpu: 500m"))
	change.WorkingDir, change.Message = "/srv/checkout", "Checkout ran out of memory twice during last night's sale."
	edit := h.raise(coder, change)
	mail := h.raise(support, call("mail_send", `{"to":["billing@example.com"],"cc":"support@example.com","subject":"Your refund for order 88213",
		"body":"Hello,\n\nWe charged you twice on 3 March. The second charge is on its way back to your card.\n\nSupport"}`))
	refund := h.raise(support, call("refund", `{"order":88213,"amount":1249.90,"currency":"EUR","lines":[{"sku":"DESK-160","quantity":1}]}`))
	h.Decide(refund, "approve", "")
	odd := h.raise(coder, call("code_execution", script(`{"language":"python","code":%s}`, "import shutil\n\n# tidy up \u202e\u200b\nshutil.rmtree('/srv/c\u0430che')")))
	h.offer(h.agent, "kubectl logs deploy/checkout --since=10m", "ls /var/backups/checkout", "git tag --list")
	urgent := command("cd /srv/checkout && git fetch origin && git reset --hard v2.7.4 && kubectl -n production rollout undo deploy/checkout | tee undo.log")
	urgent.TimeoutMs, urgent.Message = 240_000, "Errors are at 12% since 2.8.0."
	chain := h.raise(h.agent, urgent)
	patch := h.raise(coder, call("apply_patch", script(`{"command":%s}`, samplePatch)))
	nested := h.raise(support, call("post_message", script(`{"text":"تم شحن طلبك رقم 88213 اليوم.","blocks":{"rows":[%s,"Shipped ❤️"]}}`, strings.Repeat("a long value ", 200))))
	p.sees(row(nested), "post_message")

	for scene, id := range map[string]string{"command": first, "diff": edit, "mail": mail, "quorum": refund, "hidden": odd, "chain": chain, "patch": patch, "nested": nested} {
		p.show(id)
		p.centre(".approve")
		p.until(`!document.querySelector('.presence').textContent.includes('unknown')`)
		if id == chain {
			p.sees(".part.asks", "rollout undo")
		}
		p.audit(axe, scene)
	}
	p.show(first)
	p.press("m", "e")
	p.centre(".approve")
	p.audit(axe, "edit")
	p.show(mail)
	p.click(".reject")
	p.sees("#done", "rejected")
	p.audit(axe, "decided")
	p.click(".run")
	p.sees(".approve[aria-disabled=false]", "these 2")
	p.audit(axe, "run")
	p.click("#to-queue")
	p.audit(axe, "queue")
	p.click("#to-history")
	p.click("#history " + row(failed))
	p.sees(".verdict", "lock")
	p.audit(axe, "history")
	p.show(unclaimed)
	p.write(".reason", "The wrong cluster")
	p.centre(".withdraw")
	p.audit(axe, "withdraw")
	p.click(".withdraw")
	p.sees(".verdict", "Withdrawn by oncall")
	p.audit(axe, "withdrawn")
	p.click("#to-grants")
	p.sees(".grant", "make test")
	p.audit(axe, "grants")
	p.press("?")
	p.audit(axe, "keys")

	body, _ := wire.Marshal(h.Request(first))
	link, _ := serveLink(t, 200, string(body), 0, "")
	p.visit(link)
	p.centre(".approve")
	p.audit(axe, "link")
}

func TestEveryTeamScreenIsAccessibleAndFits(t *testing.T) {
	axe := loadAxe(t)
	h := startHub(t, "--enroll")
	dba := h.person("data-lead", "dba", "oncall")
	h.person("developer")
	auditor, coder := h.Token("auditor", "member"), h.agentFor("developer")
	h.Dial(h.agent)
	h.offer(coder, "git status", "go test ./...", "rm -r build", "tar czf /tmp/old.tgz /var/backups/checkout")
	h.Decide(h.command("kubectl -n production delete pod checkout-7d9"), "approve", "")
	h.Decide(h.ask("refund", `{"amount":1249.90}`), "reject", "")
	h.command("terraform apply -var env=production")
	routed := h.raise(coder, call("migrate", `{"database":"orders","to":142}`))
	h.Must(dba, "POST", "/api/tool-approvals/"+routed+"/approve", "", nil)
	h.Must(rig.Owner, "POST", "/api/agents/developer-agent/pause", `{"reason":"It is looping."}`, nil)
	h.enroll("deploy-bot")

	front := h.offerSignOn()
	p := newTab(t)
	p.visit(front)
	p.sees("#sign-on", "sign-on")
	p.audit(axe, "sign-on")
	p.visit(h.loginLink(rig.Owner))
	p.show(routed)
	p.sees(".recent", "Blocked")
	p.audit(axe, "routed")
	p.click("#to-activity")
	p.sees(".chart", "calls")
	p.click(".entry:nth-child(5) summary")
	p.sees(".entry .command", "tar")
	p.audit(axe, "activity")
	p.click("#to-agents")
	p.sees(".enrolments", "deploy-bot")
	p.audit(axe, "agents")
	p.click(".accept")
	p.audit(axe, "enrolment")
	p.click(".leave")
	p.click("#to-people")
	p.sees(".people", "auditor")
	p.audit(axe, "people")
	p.click(".invite")
	p.write("[name=name]", "finance")
	p.audit(axe, "invite")
	p.click(".question .primary")
	p.sees(".secret", "login")
	p.audit(axe, "invited")
	p.click(".leave")
	p.click("#to-account")
	p.sees(".tokens", "Made")
	p.audit(axe, "account")

	p = h.open(auditor)
	p.sees(".foot", "As a member")
	p.audit(axe, "member")
}
