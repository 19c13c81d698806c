package shell

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"mvdan.cc/sh/v3/syntax"
)

// outline writes each part after its link, and an implied one in brackets.
func outline(c Command) string {
	var words []string
	for _, part := range c.Parts {
		if part.Implied {
			words = append(words, "["+part.Text+"]")
		} else {
			words = append(words, part.Link+"‹"+part.Text+"›")
		}
	}
	return strings.Join(words, " ")
}

func TestCommandIsReadIntoLinkedParts(t *testing.T) {
	for text, want := range map[string]string{
		`A=1 l"s"  'a b' | wc && x & y`: "‹A=1 ls a b› |‹wc› &&‹x› &‹y›",
		"a $(b; c) 2>>log":              "‹a $(b; c)› $(‹b› ;‹c› >‹> log›",
		"a || nice sh -c 'b | c'":       "‹a› ||‹b› |‹c›",
		"sudo env A=1 rm -fr a/ b":      "‹sudo env A=1 rm -fr a/ b› runs‹A=1 rm -fr a/ b› [rm -rf a] [rm -rf b]",
		"cp a{,.bak}":                   "‹cp a{,.bak}› [cp a a.bak]",
		"env":                           "‹env›",
		"\n# nothing\n":                 "",
	} {
		if c, err := Read(text, Bash); err != nil || c.Doubt != "" || outline(c) != want {
			t.Errorf("%q: got %s, doubt %q, error %v", text, outline(c), c.Doubt, err)
		}
	}
}

func TestOnlyRealCommentLinesLeaveTheRawText(t *testing.T) {
	for text, want := range map[string]string{
		"# a\nls # b\n  # c\nwc": "ls # b\nwc",
		"ls '\n# a\n'":           "ls '\n# a\n'",
		"cat <<E | wc\n# a\nE":   "cat <<E | wc\n# a\nE",
	} {
		if c, _ := Read(text, Bash); c.Raw != want {
			t.Errorf("%q: got %q", text, c.Raw)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{
		"a | b && `c \\`d\\``", "sudo env -S 'a b' >c", "find . -exec rm -rf {a,b} \\;", "sh <<E\n$(a)\nE", "cmd /c 'a & b'",
		"declare -a a[1]=(b) c", "case $a in b) ((c++));; esac", "a \x1b[0m\r\n(", "for A in ${b:-$(c)}; do [[ d ]]; done",
	} {
		f.Add(seed, uint8(Bash))
	}
	f.Fuzz(func(t *testing.T, text string, dialect uint8) {
		c, err := Read(text, Dialect(dialect%3))
		if errors.Is(err, TooDeepError{}) {
			return
		} else if err != nil {
			t.Fatal(err)
		}
		for _, form := range c.Forms {
			if form.From > form.To || int(form.To) > len(c.Parts) || form.Kind <= Variant && form.To != form.From+1 {
				t.Fatalf("form %+v of %d parts", form, len(c.Parts))
			}
		}
		if c.Doubt != "" || Dialect(dialect%3) != Bash || withoutEscapes(text) != text {
			return
		}
		// Without a doubt, no call that the parser finds anywhere may be missing.
		file, err := syntax.NewParser().Parse(strings.NewReader(text), "")
		if err != nil {
			t.Fatalf("no doubt, but %v", err)
		}
		for node := range syntax.Preorder(file) {
			if call, ok := node.(*syntax.CallExpr); ok && len(call.Args) > 0 {
				program := unquote(call.Args[0], scope{source: text}).text
				if !slices.ContainsFunc(c.Forms, func(form Form) bool { return strings.Contains(form.Text, program) && form.To > form.From }) {
					t.Fatalf("%q is missing from %s", program, outline(c))
				}
			}
		}
	})
}
