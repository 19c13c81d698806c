package effect

import (
	"iter"
	"slices"
	"strings"
)

// sqlTokens gives words in lower case, single marks, and quoted text after a ' for a string or a " for a name.
// The text is plain if every database would split it the same way.
func sqlTokens(text string, mysql bool) (tokens []string, plain bool) {
	plain = !strings.Contains(text, `\`)
	inBrackets := false // SQLite quotes names so, and PostgreSQL does not
	for text != "" {
		c, size := text[0], 1
		switch {
		case c <= ' ':
		case isWordByte(c):
			for size < len(text) && isWordByte(text[size]) {
				size++
			}
			tokens = append(tokens, strings.ToLower(text[:size]))
		case c == '\'' || c == '"' || c == '`':
			body, closed := sqlQuoted(text, mysql)
			// PostgreSQL has no backticks, and takes what is between them for code.
			plain = plain && closed && !inBrackets && (c != '`' || !strings.ContainsFunc(body, func(r rune) bool { return r > 0x7f || !isWordByte(byte(r)) }))
			if size = min(len(body)+2, len(text)); c == '\'' {
				tokens = append(tokens, "'"+body)
			} else {
				tokens = append(tokens, `"`+strings.ToLower(body))
			}
		case mysql && (strings.HasPrefix(text, "/*!") || strings.HasPrefix(text, "/*M!")): // MySQL runs what is inside
			size = len(text) - len(strings.TrimLeft(text, "/*M!0123456789"))
		case strings.HasPrefix(text, "/*"):
			size, plain = lengthThrough(text, 2, "*/"), false
		case strings.HasPrefix(text, "-- ") || !mysql && strings.HasPrefix(text, "--") || mysql && c == '#':
			size, plain = lengthThrough(text, 1, "\n"), false
		default:
			inBrackets = c == '[' || inBrackets && c != ']'
			plain = plain && c != '$' && c != '#' && c != '{'
			tokens = append(tokens, text[:1])
		}
		text = text[size:]
	}
	return tokens, plain
}

// sqlQuoted takes a doubled quote for the end of one text and the start of the next, which hides the same things.
func sqlQuoted(text string, escapes bool) (body string, closed bool) {
	for i := 1; i < len(text); i++ {
		switch {
		case text[i] == text[0]:
			return text[1:i], true
		case text[i] == '\\' && escapes:
			i++
		}
	}
	return text[1:], false
}

func lengthThrough(text string, from int, end string) int {
	if at := strings.Index(text[from:], end); at >= 0 {
		return from + at + len(end)
	}
	return len(text)
}

func isWordByte(c byte) bool {
	return c == '_' || c > 0x7f || c >= '0' && c <= '9' || c|0x20 >= 'a' && c|0x20 <= 'z'
}

// isName reports whether a token may start a name: in brackets, or one that the shell fills in, too.
func isName(token string) bool {
	return token != "" && (isWordByte(token[0]) || strings.IndexByte(`"'[]${:`, token[0]) >= 0)
}

func tokenAt(tokens []string, i int) string {
	if i < 0 || i >= len(tokens) {
		return ""
	}
	return tokens[i]
}

func sqlStatements(tokens []string) iter.Seq[[]string] {
	return func(yield func([]string) bool) {
		for rest := tokens; len(rest) > 0; {
			end := slices.Index(rest, ";")
			if end < 0 {
				end = len(rest)
			}
			if end > 0 && !yield(rest[:end]) {
				return
			}
			rest = rest[min(end+1, len(rest)):]
		}
	}
}
