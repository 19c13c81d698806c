package web_test

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

// answer fills in one box of the open dialog, confirms it, and waits until it has closed.
func (p *tab) answer(name, text string) {
	p.t.Helper()
	if name != "" {
		p.write(".question [name="+name+"]", text)
	}
	p.click(".question .primary")
	p.until(`!document.querySelector('.question')`)
}

// verdictFor returns the hub's reply to a call that policy allows.
func (h *hub) verdictFor(token string) string {
	h.t.Helper()
	_, reply := h.Do(token, "POST", "/api/tool-approvals", `{"toolName":"ping","requiresApproval":false}`)
	return reply
}

// enroll starts an agent's enrolment, and returns its command and what it prints.
func (h *hub) enroll(name string) (*exec.Cmd, *rig.Output) {
	h.t.Helper()
	cmd, out := rig.Command(h.t, "enroll", name, "--url", h.URL), &rig.Output{}
	cmd.Stdout, cmd.Stderr = out, out
	if err := cmd.Start(); err != nil {
		h.t.Fatal(err)
	}
	h.t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	return cmd, out
}

func TestAgentIsPausedResumedAndItsRequestsRejected(t *testing.T) {
	h := startHub(t)
	first, second := h.command("echo first"), h.command("echo second")
	other := h.Token("support", "agent")
	kept := h.raise(other, command("echo kept"))
	p := h.open(h.Token("oncall", "admin"))
	const mine = ".agents .item:first-child"
	check := func(token, want string) {
		t.Helper()
		if reply := h.verdictFor(token); !strings.Contains(reply, want) {
			t.Errorf("the agent hears %s, want %q", reply, want)
		}
	}
	p.click("#to-agents")
	p.sees(mine, "2 pending")
	p.click(mine + " .pause")
	p.press(kb.Escape)
	check(h.agent, "allowed")
	p.click(mine + " .pause")
	p.press("looping 1", kb.Enter) // The 1 is no shortcut here.
	p.sees(mine+" .warning", "looping 1")
	check(h.agent, "paused by oncall: looping 1")
	check(other, "allowed")

	p.click(mine + " .reject")
	p.answer("reason", "Start again")
	equal(t, "the reason", h.settled(first, wire.StatusRejected).Reason, "Start again")
	h.settled(second, wire.StatusRejected)
	h.stillPending(kept)
	p.sees("#toast", "You rejected 2 requests")

	p.click(".heading .pause")
	p.answer("reason", "incident")
	p.sees(".warning", "whole workspace")
	check(other, "incident")
	p.click(".heading .pause")
	p.answer("", "")
	p.sees(".heading .pause", "Pause all")
	check(other, "allowed")
	check(h.agent, "looping")
	p.click(mine + " .pause")
	p.answer("", "")
	check(h.agent, "allowed")
}

func TestEnrolmentIsAcceptedOrRejectedByItsCode(t *testing.T) {
	h := startHub(t, "--enroll")
	p := h.open(rig.Owner)
	p.refusals = true
	p.click("#to-agents")
	cmd, out := h.enroll("deploy-bot")
	p.click(".enrolments .accept")
	out.Await(t, p.text(".question .secret"))
	p.write("[name=actsFor]", "nobody")
	p.click(".question .primary")
	p.sees(".question .problem", "nobody")
	p.answer("actsFor", "owner")
	if err := cmd.Wait(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}

	_, out = h.enroll("stranger")
	p.sees(".enrolments .item:only-child", "stranger")
	p.click(".enrolments .reject")
	p.answer("reason", "Not one of ours")
	out.Await(t, "Not one of ours")
}
