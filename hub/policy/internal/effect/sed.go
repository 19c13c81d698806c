package effect

import (
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/shell"
)

// sedScript proves that a script has no command that runs a program, and records the files that it names.
func sedScript(a *analysis, text string) Set {
	s, is := sedReader{text}, ReadOnly
	for s.skip(" \t\n;{}!,$~+0123456789"); s.rest != ""; s.skip(" \t\n;{}!,$~+0123456789") {
		command, ok := s.take(), true
		switch command {
		case '/':
			ok = s.delimited('/', true)
			s.skip("IM")
		case '\\':
			ok = s.rest != "" && s.delimited(s.take(), true)
			s.skip("IM")
		case 's', 'y':
			if ok = s.rest != ""; ok {
				delimiter := s.take()
				ok = s.delimited(delimiter, command == 's') && s.delimited(delimiter, false)
				s.skip("gpiImM0123456789") // the flags w and e read as the commands of those names
			}
		case 'w', 'W':
			is = both(is, a.file(shell.Literal(strings.TrimSpace(s.until("\n"))), Write))
		case 'r', 'R':
			is = both(is, a.file(shell.Literal(strings.TrimSpace(s.until("\n"))), Read))
		case 'a', 'i', 'c', '#':
			// Text that goes on to another line or another -e is where versions of sed disagree.
			ok = !strings.HasSuffix(s.until("\n"), `\`)
		case ':', 'b', 't', 'T':
			s.skip(" \t")
			s.until("\n; \t}")
		default:
			ok = strings.IndexByte("pPdDnNgGhHxlqQzF=", command) >= 0
		}
		if !ok {
			return 0
		}
	}
	return is
}

type sedReader struct{ rest string }

func (s *sedReader) skip(set string) { s.rest = strings.TrimLeft(s.rest, set) }

func (s *sedReader) take() byte {
	c := s.rest[0]
	s.rest = s.rest[1:]
	return c
}

func (s *sedReader) until(stops string) string {
	end := strings.IndexAny(s.rest, stops)
	if end < 0 {
		end = len(s.rest)
	}
	text := s.rest[:end]
	s.rest = s.rest[end:]
	return text
}

// delimited passes the next unescaped delimiter. In a regular expression, one between brackets does not count.
func (s *sedReader) delimited(delimiter byte, regular bool) bool {
	for s.rest != "" && delimiter != '\\' && delimiter != '[' && delimiter < 0x80 {
		switch c := s.take(); {
		case c == delimiter:
			return true
		case c == '\\' && s.rest != "":
			s.take()
		case c == '[' && regular && !s.bracket():
			return false
		}
	}
	return false
}

func (s *sedReader) bracket() bool {
	s.rest = strings.TrimPrefix(strings.TrimPrefix(s.rest, "^"), "]")
	for s.rest != "" {
		c := s.take()
		if c == ']' {
			return true
		}
		if c == '[' && s.rest != "" && strings.IndexByte(":.=", s.rest[0]) >= 0 {
			_, s.rest, _ = strings.Cut(s.rest[1:], s.rest[:1]+"]")
		}
	}
	return false
}
