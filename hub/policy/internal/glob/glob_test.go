package glob

import (
	"path"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestPatternsMatchByTheirForm(t *testing.T) {
	for _, c := range []struct {
		glob    *Glob
		yes, no []string
	}{
		{Path("/a/*.g?"), []string{"/a/.go", `\a\b.gé`}, []string{"/a/b/c.go", "/a/b.gox", "/A/b.go"}},
		{Path("**/a/**/b"), []string{"a/x/b", "/y/a/x/\n/b"}, []string{"a/b", "ya/x/b"}},
		{Path("[^a-c]{x,y}"), []string{"d{x,y}"}, []string{"b{x,y}", "dx"}},
		{Path("a[b"), nil, []string{"a[b", "ab"}},
		{Path("ab**ba"), []string{"abba"}, []string{"aba"}},
		{Text("*"), []string{"", "a/b"}, nil},
		{Text("ls *"), []string{"ls a/b"}, []string{"ls"}},
		{Text("l? *"), []string{"l? a/b", "ls a"}, []string{"ls a/b"}},
		{Text("*a?*b"), []string{"/a?/b/"}, []string{"axb", "ba?"}},
		{Text("mv * b"), []string{"mv x y b"}, []string{"mv x/y b"}},
		{Text("**a*"), []string{"/ab"}, []string{"a/b"}},
	} {
		for want, subjects := range map[bool][]string{true: c.yes, false: c.no} {
			for _, subject := range subjects {
				if c.glob.Match(subject) != want {
					t.Errorf("%q on %q: want %v", c.glob, subject, want)
				}
			}
		}
	}
}

// A matcher that backtracks would not finish.
func TestManyStarsDoNotBacktrack(t *testing.T) {
	if Path(strings.Repeat("**a*", 30) + "[b]").Match(strings.Repeat("a", 20_000)) {
		t.Error("matched without a b")
	}
}

// backtrack is the definition of a path pattern, with path.Match for single characters.
func backtrack(pattern, subject string) bool {
	if pattern == "" {
		return subject == ""
	}
	first, size := utf8.DecodeRuneInString(subject)
	if rest := strings.TrimLeft(pattern, "*"); rest != pattern {
		crosses := len(pattern)-len(rest) > 1
		return backtrack(rest, subject) || size > 0 && (crosses || first != '/') && backtrack(pattern, subject[size:])
	}
	_, length := utf8.DecodeRuneInString(pattern)
	if pattern[0] == '[' {
		length = strings.IndexByte(pattern, ']') + 1
	}
	fits, _ := path.Match(pattern[:length], subject[:size])
	return size > 0 && fits && backtrack(pattern[length:], subject[size:])
}

func FuzzGlob(f *testing.F) {
	for _, seed := range [][2]string{{"**/a*", "b/ab"}, {"[^a-c]?", "dé"}, {"a**b*c", "a/bxc"}, {"[z-a]*", "[z-a]"}, {"*a*b", "xaybz"}} {
		f.Add(seed[0], seed[1])
	}
	f.Fuzz(func(t *testing.T, pattern, subject string) {
		asPath, asText := Path(pattern), Text(pattern)
		for _, g := range []*Glob{asPath, asText} {
			if g.Match(subject) && !strings.Contains(slashed(subject), g.Literal()) {
				t.Fatalf("%q fits without the literal %q", subject, g.Literal())
			}
		}
		if len(pattern) > 12 || len(subject) > 16 || !utf8.ValidString(pattern) || !utf8.ValidString(subject) {
			return
		}
		pattern, subject = slashed(pattern), slashed(subject)
		rest, leading := strings.CutPrefix(pattern, "**/")
		if want := backtrack(pattern, subject) || leading && backtrack(rest, subject); asPath.Match(subject) != want {
			t.Fatalf("%q on %q: want %v", pattern, subject, want)
		}
	})
}
