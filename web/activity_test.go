package web_test

import (
	"fmt"
	"testing"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

func TestRequestShowsWhatItsAgentDidJustBefore(t *testing.T) {
	h := startHub(t)
	h.offer(h.agent, "echo 1", "echo 2", "echo 3", "echo 4", "echo 5", "ls /var/backups")
	h.offer(h.Token("other", "agent"), "echo foreign")
	id := h.command("deploy production")
	p := h.open(rig.Owner)
	h.offer(h.agent, "echo afterwards")
	p.click("#to-grants")
	p.show(id)
	p.sees(".recent", "Blocked")
	p.holds(".recent code", "Bash ls /var/backups", "Bash echo 5", "Bash echo 4", "Bash echo 3", "Bash echo 2")
	p.click(".recent h2 a")
	p.sees(".entry", "echo afterwards")
	equal(t, "the agent's calls", len(p.texts(".entry")), 8)
}

func TestActivityListsEveryCallAndSaysWhyOneWasBlocked(t *testing.T) {
	h := startHub(t)
	for i := range 60 {
		h.offer(h.agent, fmt.Sprint("echo ", i))
	}
	h.offer(h.agent, "rm -r /var/backups/\u202e<img src=x>")
	asked := h.command("deploy production")
	h.Decide(asked, "reject", "")
	p := h.open(rig.Owner)
	p.press("4")
	p.sees(".chart.calls", "62 calls")
	p.sees(".chart.prompts", "1 prompt")
	p.holds(".figures td", "production-changes", "1", "0", "1")
	equal(t, "the tallest bar", eval[int](p, `Math.max(...[...document.querySelectorAll('.prompts i')].map((e) => e.offsetHeight))`) > 50, true)
	p.click(".older")
	p.until(`document.querySelectorAll('.entry').length === 62`)

	p.choose("[name=verdict]", "deny")
	for _, text := range []string{"Blocked", "U+202E<img src=x>", "protect-backups", "Deletes files", "Backups are never touched"} {
		p.sees(".entry:only-child", text)
	}
	h.offer(h.agent, "ls /var/backups")
	p.click(".newer")
	p.sees(".entry:first-child", "ls /var/backups")

	p.click(".figures a")
	p.sees(".entry:only-child", "deploy production")
	p.click(".entry summary")
	p.click(".entry a")
	p.sees(".facts", asked)

	p.click("#to-activity")
	p.write("[name=q]", "echo 59")
	p.sees(".entry:only-child", "echo 59")
	p.write("[name=q]", "no such thing")
	p.sees(".view", "Nothing found")
}
