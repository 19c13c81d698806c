package web_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

const samplePatch = `*** Begin Patch
*** Update File: cart/total.go
@@ func Total(
 	sum := 0
-	return sum
+	return sum + tax
*** Add File: cart/tax.go
+package cart
*** Delete File: cart/legacy.go
*** End Patch
`

// holds checks the text of each element that fits selector.
func (p *tab) holds(selector string, want ...string) {
	p.t.Helper()
	if got := p.texts(selector); !slices.Equal(got, want) {
		p.t.Errorf("%s holds %q, want %q", selector, got, want)
	}
}

func TestChainedCommandIsShownInPartsAndRawIsOneKeyAway(t *testing.T) {
	const text = `cd /srv && echo "a && b" | tee log; rm -rf production`
	h := startHub(t)
	h.command(text)
	p := h.open(rig.Owner)
	p.sees(".part.asks", "Made the rule ask")
	p.holds(".part .source", "cd /srv && ", `echo "a && b" | `, "tee log; ", "rm -rf production")
	p.holds(".part.asks .source", "rm -rf production")
	p.holds(".part .effects", "Deletes files")
	p.press("v")
	p.sees(".code", `"command":"cd /srv`)
	p.holds(".part")
}

func TestPartsThatDoNotAddUpAreNotShown(t *testing.T) {
	h := startHub(t)
	p := newTab(t)
	p.beforeLoad(`{
		const real = fetch;
		window.fetch = async (url, options) => {
			const reply = await real(url, options);
			if (!url.endsWith('/parts')) return reply;
			const text = (await reply.text()).replace(...change);
			return { ok: true, text: async () => (setTimeout(() => window.answered = true), text) };
		};
	}`)
	p.visit(h.loginLink(rig.Owner))
	p.sees("#state", "Live")
	for change, parts := range map[string]int{`['rm x', 'ls x']`: 0, `['"digest":"', '"digest":"0']`: 0, `['', '']`: 2} {
		eval[bool](p, `change = `+change+`; answered = false`)
		p.show(h.command("ls; rm x"))
		p.until(`answered`)
		equal(t, "the parts after "+change, len(p.texts(".part")), parts)
		p.holds(".command", "ls; rm x")
	}
}

func TestUnchangedLinesFoldAndOpen(t *testing.T) {
	lines := make([]string, 300)
	for i := range lines {
		lines[i] = fmt.Sprint("line ", i)
	}
	before := strings.Join(lines, "\n")
	h := startHub(t)
	h.ask("Edit", script(`{"path":"a","old_string":%s,"new_string":%s}`, before, strings.Replace(before, "line 200", "changed", 1)))
	p := h.open(rig.Owner)
	p.sees(".diff ins", "changed")
	p.holds(".diff > *", "Show 197 unchanged lines", "line 197", "line 198", "line 199", "line 200", "changed", "line 201", "line 202", "line 203", "Show 96 unchanged lines")
	p.click(".fold")
	p.click(".fold")
	p.holds(".diff > :not(ins)", lines...)

	long := strings.Repeat("word ", 380) + "\n"
	p.show(h.ask("Edit", script(`{"path":"a","old_string":%s,"new_string":%s}`, strings.Repeat(long, 5)+"a", strings.Repeat(long, 5)+"b")))
	if at := p.position(".diff del"); at[1] > p.position(".foot")[1]-30 {
		t.Errorf("the first change opens off screen, at %v", at)
	}
}

func TestPatchIsShownAsDiffs(t *testing.T) {
	h := startHub(t)
	p := h.open(rig.Owner)
	id := h.ask("apply_patch", script(`{"command":%s}`, samplePatch))
	p.show(id)
	p.sees(row(id), "update cart/total.go, add cart/tax.go")
	p.holds(".caption > :first-child", "update cart/total.go", "add cart/tax.go", "delete cart/legacy.go")
	p.holds(".diff del", "\treturn sum")
	p.holds(".diff ins", "\treturn sum + tax", "package cart")

	p.show(h.ask("git_apply", script(`{"patch":%s}`, "diff --git a/x b/x\n--- a/x\n+++ b/x\n@@ -1 +1 @@\n--- old\n+new\n--- a/y\n+++ /dev/null\n@@ -1 +0,0 @@\n-gone\n")))
	p.holds(".caption b", "b/x", "a/y")
	p.holds(".diff del", "-- old", "gone")

	// A shell would run these lines.
	p.show(h.command(samplePatch))
	p.holds(".diff")
	p.sees(".command", "*** Begin Patch")
}

func TestAlarmIsOnlyForCharactersThatCanMislead(t *testing.T) {
	h := startHub(t)
	p := h.open(rig.Owner)
	for _, c := range []struct {
		key   string
		alarm bool
		texts []string
	}{
		{"text", false, []string{
			"山田\u3000太郎", "\u3000本文 API\u3000です", "❤\ufe0f 1\ufe0f\u20e3", "👩🏽\u200d💻 🏳\ufe0f\u200d🌈", "می\u200cخواهم", "a\r\nb\r\n", "葛\U000e0100",
			"🏴\U000e0067\U000e0062\U000e0073\U000e0063\U000e0074\U000e007f",
		}},
		{"text", true, []string{"a\u3000b", "a\u200db", "a\ufe0f", "❤\ufe0f\ufe0f", "😀\u200d\u200d😀", "🏴\U000e0072\U000e006d\U000e007f", "a\rb", "مرحبا \u202eabc", "葛\U000e0100\U000e0101"}},
		{"command", false, []string{"git commit -m '修正\u3000README ✔\ufe0f'", "cat 山田\u3000太郎"}},
		{"command", true, []string{"rm -r 資料\u3000/tmp", "ls\u00a0-l", "ls\r"}},
	} {
		for _, text := range c.texts {
			alarm := eval[bool](p, script(`Promise.all([import('./assets/call.js'), import('./assets/json.js')])
				.then(([call, json]) => call.showCall(json.parse(%s), {tool: 't'}).querySelector('.warning') !== null)`, script(`{%s:%s}`, c.key, text)))
			equal(t, fmt.Sprintf("the alarm for the %s %+q", c.key, text), alarm, c.alarm)
		}
	}
}

// left returns where a word is drawn in the first element that fits selector.
func (p *tab) left(selector, word string) float64 {
	p.t.Helper()
	return eval[float64](p, script(`((word, walker, range) => {
		while (walker.nextNode() && !walker.currentNode.data.includes(word));
		const at = walker.currentNode.data.indexOf(word);
		range.setStart(walker.currentNode, at);
		range.setEnd(walker.currentNode, at + word.length);
		return range.getBoundingClientRect().x;
	})(%s, document.createTreeWalker(document.querySelector(%s), NodeFilter.SHOW_TEXT), new Range())`, word, selector))
}

func TestOrdinaryArabicReadsFromTheRight(t *testing.T) {
	const first, last = "شحن", "اليوم"
	const sentence = first + " طلب 12 " + last
	h := startHub(t)
	ask := call("task", script(`{"command":%s,"text":%s,"path":"a","content":%s}`, `git commit -m "`+sentence+`"`, first+" API "+last, `title = "`+sentence+`"`))
	ask.Message = sentence
	id := h.raise(h.agent, ask)
	p := h.open(rig.Owner)
	p.sees(".said", sentence)
	p.sees(row(id), sentence)
	for _, selector := range []string{".command", ".string", ".code:not(.command)", ".said", row(id)} {
		if p.left(selector, first) <= p.left(selector, last) {
			t.Errorf("%s reads from the left", selector)
		}
	}
	p.holds(".odd")

	for _, format := range []string{`sh -c "cp %s %s"`, `cp "\""%s %s""`} {
		id = h.command(fmt.Sprintf(format, first, last))
		p.show(id)
		p.sees(row(id), last)
		for _, selector := range []string{".command", row(id)} {
			if p.left(selector, first) >= p.left(selector, last) {
				t.Errorf("%s: in %s, the source and the target have changed places", format, selector)
			}
		}
	}
}

func TestNestedArgumentsNameComesFirst(t *testing.T) {
	const box = `((r) => [r.x, r.y, r.width])(document.querySelector(%s).getBoundingClientRect())`
	h := startHub(t)
	h.ask("post", script(`{"blocks":{"rows":[%s]}}`, strings.Repeat("a long value ", 400)))
	p := h.open(rig.Owner)
	p.sees(".call dt", "blocks")
	for _, look := range []string{"desktop-light", "phone-light"} {
		p.adopt(look)
		name, value := eval[[3]float64](p, script(box, ".call dt")), eval[[3]float64](p, script(box, ".call dd"))
		if name[1] > value[1] || value[2] < 320 {
			t.Errorf("%s: the name is at %v, and its value at %v", look, name, value)
		}
	}
}
