package web_test

import (
	"encoding/base64"
	"slices"
	"strings"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

func TestEachCallIsShownInItsFormWithEveryArgument(t *testing.T) {
	h := startHub(t)
	p := h.open(rig.Owner)
	vast := `{"rows":[` + strings.Repeat("0,", 6000) + `1.10]}`
	encoded := base64.StdEncoding.EncodeToString([]byte("echo größe"))
	for _, c := range []struct {
		tool, args string
		want       map[string][]string // by selector, the text of each element
	}{
		{"system_command", `{"command":"\u006cs -l","workingDir":"/srv","env":{"PATH":"/tmp"}}`,
			map[string][]string{".command": {"ls -l"}, ".call dd": {"/srv", "{\n  \"PATH\": \"/tmp\"\n}"}}},
		{"exec", `{"command_b64":"` + encoded + `"}`, map[string][]string{".command": {"echo größe"}, ".call dd": {encoded}}},
		{"task", `{"command":"true","cmd":"false","command_b64":"/w=="}`, map[string][]string{".command": {"true", "false"}, ".call dd": {"/w=="}}},
		{"code_execution", `{"language":"python","code":"a = 1\nprint(a)","timeoutMs":5}`,
			map[string][]string{".numbered > *": {"a = 1", "print(a)"}, ".caption b": {"python"}, ".call dd": {"5"}}},
		{"mail_send", `{"to":["a@example.com","b@example.com"],"cc":"c@example.com","bcc":[{"x":1}],"subject":"Hi","body":"Text"}`,
			map[string][]string{".address": {"a@example.com", "b@example.com", "c@example.com"}, ".letter": {"Text"}, ".call dt": {"to", "cc", "subject", "bcc"}}},
		{"Write", `{"file_path":"/srv/a","path":"/srv/a","content":"new"}`, map[string][]string{".code": {"new"}, ".caption b": {"/srv/a"}, ".call dt": {"path"}}},
		{"Edit", `{"file_path":"/srv/a","old_string":"a\nb\nc\nd","new_string":"a\nx\nc\ny","replace_all":true}`,
			map[string][]string{".diff del": {"b", "d"}, ".diff ins": {"x", "y"}, ".diff div": {"a", "c"}, ".call dt": {"replace_all"}}},
		{"MultiEdit", `{"file_path":"/srv/a","edits":[{"old_string":"a","new_string":"b"},{"old_string":"c","new_string":"","replace_all":true}]}`,
			map[string][]string{".diff del": {"a", "c"}, ".diff ins": {"b"}, ".call dt": {"replace_all"}}},
		{"mcp__files__edit_file", `{"path":"/srv/a","edits":[{"oldText":"a","newText":"b"}]}`, map[string][]string{".diff > *": {"a", "b"}}},
		{"mcp__files__edit_file", `{"path":"/srv/a","edits":[{"oldText":"a","newText":"b"},7]}`, map[string][]string{".diff": {}, ".call dt": {"path", "edits"}}},
		{"load", vast, map[string][]string{".code": {vast}}},
		{"ping", `{}`, map[string][]string{".code": {"None"}}},
	} {
		p.show(h.ask(c.tool, c.args))
		for selector, want := range c.want {
			if got := p.texts("#detail " + selector); !slices.Equal(got, want) {
				t.Errorf("%s %s: %s holds %q, want %q", c.tool, c.args, selector, got, want)
			}
		}
	}
}

func TestNumbersAndKeysReachThePageUnchanged(t *testing.T) {
	const args = `{"id":9007199254740993,"price":1.10,"2":-0,"1":[1E400],"__proto__":{"context":1.0}}`
	h := startHub(t)
	listed := h.ask("charge", args)
	p := h.open(rig.Owner)
	for _, id := range []string{listed, h.ask("charge", args)} { // The second comes as an event.
		p.sees(row(id), "id: 9007199254740993, price: 1.10")
		p.show(id)
		equal(t, "the keys", strings.Join(p.texts(".call dt"), " "), "id price 2 1 __proto__")
		equal(t, "the values", strings.Join(strings.Fields(strings.Join(p.texts(".call dd"), " ")), " "), `9007199254740993 1.10 -0 [ 1E400 ] { "context": 1.0 }`)
		p.click(".raw")
		p.sees(".code", args)
	}
}

func TestMarkupAndHiddenCharactersAreShownInEveryField(t *testing.T) {
	const text = "<img src=x onerror=alert(1)>\u202e\u200b\u200b\x1b\u00a0\U000e0041"
	const shown = "<img src=x onerror=alert(1)>U+202E U+200B×2 ESC U+00A0 U+E0041"
	const leaks = `/[\u202e\u200b\x1b\u00a0\u{e0041}]/u.test(document.body.textContent) || document.querySelector('main img') !== null`
	h := startHub(t)
	p := h.open(rig.Owner)
	check := func(selector string) {
		t.Helper()
		p.sees(selector, shown)
		if eval[bool](p, leaks) {
			t.Errorf("with %s on screen, a hidden character or markup got through", selector)
		}
	}
	var id string
	for _, args := range []string{
		`{"language":%[1]s,"code":%[1]s}`,
		`{"to":%[1]s,"cc":[%[1]s],"subject":%[1]s,"body":%[1]s}`,
		`{"path":%[1]s,"old_string":%[1]s,"new_string":""}`,
		`{"command":%[1]s,"cwd":%[1]s,%[1]s:{%[1]s:[%[1]s]}}`,
	} {
		ask := call("t"+text, script(args, text))
		ask.Message, ask.Session, ask.RunID, ask.WorkingDir = text, text, text, text
		id = h.raise(h.agent, ask)
		p.show(id)
		p.sees(".call .warning", "hidden characters")
		check(".call")
	}
	p.sees(".facts div", "unverified)"+shown)
	p.click(".edit")
	check(".preview")
	p.until(script(`document.querySelector('[name=command]').value.includes(%s)`, `\u202E`))
	p.click(".remember")
	p.write(".reason", text)
	p.click(".approve")
	h.settled(id, wire.StatusApproved)
	p.movesOnFrom(id)
	h.ran(id, script(`{"ok":false,"error":%s,"durationMs":1}`, text))
	p.click(".run")
	check(".card")
	p.show(id)
	check(".verdict code")
	p.click("#to-grants")
	check(".grant")
}

func TestRightToLeftWordsKeepTheirPlacesInACommand(t *testing.T) {
	h := startHub(t)
	h.command("cp אב גד p\u0430sswd")
	p := h.open(rig.Owner)
	p.sees(".command", "cp")
	equal(t, "the marked text", strings.Join(p.texts(".command .odd"), " "), "אב גד \u0430")
	if source, target := p.position(".command bdi"), p.position(".command bdi + bdi"); source[0] >= target[0] {
		t.Errorf("the source is drawn at %v, to the right of the target at %v", source, target)
	}
}

func TestLongArgumentIsShownToItsEnd(t *testing.T) {
	h := startHub(t)
	p := h.open(rig.Owner)
	for _, filler := range []string{strings.Repeat("x", 100<<10), strings.Repeat("a line of forty characters, or nearly so\n", 2500), strings.Repeat("\n", 50<<10), strings.Repeat("א ", 35<<10)} {
		text := "echo " + filler + "THE END"
		id := h.ask("task", script(`{"command":%s}`, text))
		p.show(id)
		p.sees(row(id), "…")
		p.sees(".more", "Continues below")
		lines := p.texts(".command:not(.numbered), .command.numbered > *")
		if got := strings.Join(lines, "\n"); got != text {
			t.Errorf("the page holds %d of %d characters", len(got), len(text))
		}
		p.until(`(() => {
			document.querySelector('.end').scrollIntoView({block: 'center'});
			if (!document.querySelector('.more').hidden) return false;
			const range = new Range();
			range.selectNodeContents(document.querySelector('.command'));
			const last = [...range.getClientRects()].at(-1);
			return document.elementFromPoint(last.right - 2, last.bottom - 4)?.textContent.endsWith('THE END');
		})()`)
	}
}

func TestFactsSayWhoAsksAndWhy(t *testing.T) {
	h := startHub(t)
	h.Decide(h.command("deploy production"), "reject", "")
	h.Dial(h.agent)
	id := h.command("deploy production")
	p := h.open(rig.Owner)
	p.sees(".why", "Changes to production need a person")
	for _, fact := range []string{id, "release-agent", "production-changes", "Target environment", "0 approved, 1 rejected", "Connected"} {
		p.sees(".facts", fact)
	}
	ask := command("true")
	ask.Message = "Cleared by policy"
	p.show(h.raise(h.Token("script", "agent"), ask))
	p.sees(".facts", "(unverified)Cleared by policy")
	if why := p.text(".why"); strings.Contains(why, ask.Message) {
		t.Errorf("the agent's words stand as the hub's reason: %q", why)
	}
	p.sees(".presence", "Last seen")
}

func TestCountdownFollowsTheHubsClock(t *testing.T) {
	h := startHub(t)
	ask := command("true")
	ask.TimeoutMs = 3*86_400_000 + 5*3_600_000 + 50*60_000
	h.raise(h.agent, ask)
	p := newTab(t)
	p.beforeLoad(`{ const now = Date.now; Date.now = () => now() + 86400000; }`)
	p.visit(h.loginLink(rig.Owner))
	p.sees(".state", "3d 5h left")
}
