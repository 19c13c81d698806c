package shell

import (
	"slices"
	"strings"

	"mvdan.cc/sh/v3/expand"
	"mvdan.cc/sh/v3/syntax"
)

// Brace expansion is exponential, so it is followed only this far.
const (
	maxBraces     = 16
	maxBraceWords = 256
)

// expandBraces implies the command that "rm -rf /{etc,usr}" stands for.
func (r *reader) expandBraces(arguments []*syntax.Word, c simple, s scope) {
	const tooMany = "its braces expand to too many words"
	c.words = nil
	for _, argument := range arguments {
		// SplitBraces rewrites the word, which is still to be searched.
		copied := &syntax.Word{Parts: slices.Clone(argument.Parts)}
		braces := braceLists(argument)
		if braces > maxBraces {
			r.doubt(tooMany)
		}
		if braces == 0 || braces > maxBraces || !syntax.SplitBraces(copied) {
			c.words = append(c.words, unquote(argument, s))
			continue
		}
		count := 0
		for expanded, err := range expand.BracesSeq(&expand.Config{}, copied) {
			if count++; err != nil || count > maxBraceWords {
				r.doubt(tooMany)
				break
			}
			w := unquote(expanded, s)
			if !r.countWords(1) || !r.spend(len(w.text)+1) {
				return
			}
			if w.text != "" {
				c.words = append(c.words, w)
			}
		}
	}
	s.implied = true
	link := r.link
	r.run(c, s)
	r.link = link
}

// braceLists counts the unquoted opening braces of a word that has a list or range.
func braceLists(w *syntax.Word) int {
	braces, list := 0, false
	for _, part := range w.Parts {
		if literal, ok := part.(*syntax.Lit); ok {
			braces += strings.Count(literal.Value, "{")
			list = list || braces > 0 && (strings.Contains(literal.Value, ",") || letterRange(literal.Value))
		}
	}
	if !list {
		return 0
	}
	return braces
}

// letterRange finds the likes of {a..c}. Numbers spell no command, and their ranges are often long.
func letterRange(text string) bool {
	before, _, found := strings.Cut(text, "..")
	return found && len(before) >= 2 && before[len(before)-2] == '{' && !digits(before[len(before)-1:])
}
