package words

import (
	"slices"
	"strings"
	"testing"
)

func TestASearchIsWordsAndQuotedPhrases(t *testing.T) {
	for search, want := range map[string][]string{
		" \t":                      nil,
		"Push  MAIN\tÉ":            {"push", "main", "é"},
		`"git push" main "x"`:      {"git push", "main", "x"},
		`say "hi`:                  {"say", `"hi`},
		`"env":"prod" ""`:          {`"env":"prod"`, `""`},
		`"`:                        {`"`},
		strings.Repeat("a b ", 20): append(strings.Fields(strings.Repeat("a b ", 8))[:15], "b"+strings.Repeat(" a b", 12)),
	} {
		if got := Split(search); !slices.Equal(got, want) {
			t.Errorf("%q: %q", search, got)
		}
	}
}
