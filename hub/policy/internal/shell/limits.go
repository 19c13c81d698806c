package shell

import (
	"fmt"
	"strings"
)

// The limits on one command, with all the scripts inside it. A part or a word
// takes a hundred times the memory of its text, so a limit on bytes is not enough.
const (
	// MaxDepth is how deep commands may nest in one another.
	MaxDepth = 32

	maxParts = 10_000
	// These two are counted before a syntax tree is built. Quoted ones count too,
	// because only the parser could tell them apart.
	maxWords     = 200_000
	maxOperators = 100_000
)

// TooDeepError reports a command that nests beyond what [Read] follows.
type TooDeepError struct{}

func (TooDeepError) Error() string {
	return fmt.Sprintf("the command is nested too deeply to judge: the limit is %d levels, and fewer for a command that is very long or whose braces expand to much text", MaxDepth)
}

// tooLargeError reports a command that has more of something than [Read] keeps.
type tooLargeError struct {
	limit int
	of    string
}

func (e tooLargeError) Error() string {
	return fmt.Sprintf("the command is too large to judge: it has more than %d %s; send it as several commands", e.limit, e.of)
}

// stop ends the reading, and keeps the first cause.
func (r *reader) stop(cause error) {
	if r.err == nil {
		r.err = cause
	}
}

// within reports whether reading may go on with a count.
func (r *reader) within(count, limit int, of string) bool {
	if count > limit {
		r.stop(tooLargeError{limit, of})
	}
	return r.err == nil
}

// descend goes one level down, and reports whether reading may go on.
func (r *reader) descend(s *scope) bool {
	if s.depth++; s.depth > MaxDepth+1 {
		r.stop(TooDeepError{})
	}
	return r.err == nil
}

func (r *reader) spend(bytes int) bool {
	if r.budget -= bytes; r.budget < 0 {
		r.stop(TooDeepError{})
	}
	return r.err == nil
}

func (r *reader) countWords(n int) bool {
	r.words += n
	return r.within(r.words, maxWords, "words and quotation marks")
}

func (r *reader) mayParse(script string) bool {
	words := 0
	for i := range len(script) {
		switch script[i] {
		case ';', '&', '|', '<', '>', '(', '$', '`', '\n':
			r.operators++
		case '\'', '"':
			words++
		case ' ', '\t', '\r':
		default:
			if i == 0 || strings.IndexByte(" \t\r\n;&|<>('\"", script[i-1]) >= 0 {
				words++
			}
		}
	}
	return r.within(r.operators, maxOperators, "line ends and characters among ;&|<>($`") && r.countWords(words)
}
