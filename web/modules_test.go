package web_test

import (
	"net/http/httptest"
	"testing"

	"github.com/signoff/signoff/web"
)

// property runs check, the body of a function that throws on a counterexample,
// 5,000 times. It can use the module as m, and pick(items) and some(items, max), which are seeded.
func property(t *testing.T, module, check string) {
	t.Parallel()
	server := httptest.NewServer(web.Handler())
	t.Cleanup(server.Close)
	p := newTab(t)
	p.refusals = true // There is no hub behind the page.
	p.visit(server.URL)
	eval[bool](p, script(`import(%s)`, "/assets/"+module)+`.then((m) => {
		let seed = 1;
		const below = (n) => (seed = (seed * 48271) % 2147483647) % n;
		const pick = (items) => items[below(items.length)];
		const some = (items, max) => Array.from({length: below(max + 1)}, () => pick(items));
		for (let i = 0; i < 5000; i++) {`+check+`}
		return true;
	})`)
}

func TestParserAgreesWithTheBrowsersOnWhatIsJSON(t *testing.T) {
	property(t, "json.js", `
		const valid = [...JSON.stringify({a: [1, -0.5, 1e21, 'x"\\', null], bcd: {efghi: true, '': []}})];
		valid.splice(below(valid.length), below(2), ...some([...'{}[]",:\\0e.- \n\u00a0'], 1));
		const text = valid.join('');
		const attempt = (read) => { try { return JSON.stringify(read()); } catch (error) { return error.name; } };
		const want = attempt(() => JSON.parse(text));
		if (attempt(() => m.decode(text)) !== want || attempt(() => JSON.parse(m.pretty(m.parse(text)))) !== want) throw new Error(text);`)
}

func TestDiffHoldsEveryLineOfBothTexts(t *testing.T) {
	property(t, "diff.js", `
		const size = i < 10 ? 5000 : 8;
		const [before, after] = [0, 1].map(() => some(['a', 'b', 'c', ''], size).join('\n'));
		const lines = m.diff(before, after);
		const without = (kind) => lines.filter((line) => line.kind !== kind).map((line) => line.text).join('\n');
		if (without('added') !== before || without('removed') !== after) throw new Error(JSON.stringify([before, after]));`)
}
