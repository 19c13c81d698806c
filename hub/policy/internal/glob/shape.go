package glob

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// shape is literal pieces with wildcards between them. The first piece starts
// the subject and the last ends it; either may be empty.
type shape struct {
	pieces []string
	// exact is nil when every wildcard matches any text, so that the pieces decide alone.
	exact *regexp.Regexp
}

func (s *shape) match(subject string) bool {
	last := len(s.pieces) - 1
	if last == 0 {
		return subject == s.pieces[0]
	}
	rest, ok := strings.CutPrefix(subject, s.pieces[0])
	if !ok {
		return false
	}
	if rest, ok = strings.CutSuffix(rest, s.pieces[last]); !ok {
		return false
	}
	for _, piece := range s.pieces[1:last] {
		if _, rest, ok = strings.Cut(rest, piece); !ok {
			return false
		}
	}
	return s.exact == nil || s.exact.MatchString(subject)
}

func (s *shape) needs(text string) bool {
	return slices.ContainsFunc(s.pieces, func(piece string) bool { return strings.Contains(piece, text) })
}

// compile reads the syntax of [path.Match], without escapes and with **.
func compile(pattern string) (s shape, ok bool) {
	var expr strings.Builder
	narrow := false
	for {
		at := strings.IndexAny(pattern, "*?[")
		if at < 0 {
			at = len(pattern)
		}
		s.pieces = append(s.pieces, pattern[:at])
		expr.WriteString(regexp.QuoteMeta(pattern[:at]))
		pattern = pattern[at:]

		var wildcard string
		switch {
		case pattern == "" && !narrow:
			return s, true
		case pattern == "":
			var err error
			s.exact, err = regexp.Compile(`(?s)^` + expr.String() + `$`)
			return s, err == nil
		case strings.HasPrefix(pattern, "**"):
			wildcard, pattern = `.*`, strings.TrimLeft(pattern, "*")
		case pattern[0] == '*':
			wildcard, pattern = `[^/]*`, pattern[1:]
		case pattern[0] == '?':
			wildcard, pattern = `[^/]`, pattern[1:]
		default:
			if wildcard, pattern, ok = class(pattern[1:]); !ok {
				return s, false
			}
		}
		expr.WriteString(wildcard)
		narrow = narrow || wildcard != `.*`
	}
}

// class translates the text after a "[" into a regular expression.
func class(pattern string) (expr, rest string, ok bool) {
	pattern, negated := strings.CutPrefix(pattern, "^")
	var ranges strings.Builder
	for first := true; first || !strings.HasPrefix(pattern, "]"); first = false {
		var low, high rune
		if low, pattern, ok = member(pattern); !ok {
			return "", "", false
		}
		high = low
		if after, isRange := strings.CutPrefix(pattern, "-"); isRange {
			if high, pattern, ok = member(after); !ok {
				return "", "", false
			}
		}
		if low <= high {
			fmt.Fprintf(&ranges, `\x{%x}-\x{%x}`, low, high)
		}
	}
	switch {
	case ranges.Len() == 0:
		return ".", pattern[1:], negated
	case negated:
		return "[^" + ranges.String() + "]", pattern[1:], true
	}
	return "[" + ranges.String() + "]", pattern[1:], true
}

func member(pattern string) (r rune, rest string, ok bool) {
	r, size := utf8.DecodeRuneInString(pattern)
	return r, pattern[size:], size > 0 && r != '-' && r != ']'
}
