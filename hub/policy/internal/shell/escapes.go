package shell

import (
	"regexp"
	"slices"
	"strings"
	"sync"
)

const (
	controlSequence  = `\x1b\[[0-?]*[ -/]*[@-~]`
	titleSequence    = `\x1b\][^\x07\x1b]*(?:\x07|\x1b\\)`
	controlCharacter = `[\x00-\x08\x0b-\x1f\x7f]`
)

var (
	anyEscape = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(controlSequence + "|" + titleSequence + "|" + controlCharacter)
	})
	// A title may hold a path, so it stays in a word.
	wordEscape = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(controlSequence + "|" + controlCharacter)
	})
)

func withoutEscapes(text string) string {
	for i := range len(text) {
		if c := text[i]; c < ' ' && c != '\n' && c != '\t' || c == 0x7f {
			return anyEscape().ReplaceAllLiteralString(text, "")
		}
	}
	return text
}

// rereadWithEscapes reads text as a shell does, to which an escape is ordinary
// text: in "ls ESC[;rm x" it runs rm. The parts are kept only if they differ
// from those read since start.
func (r *reader) rereadWithEscapes(text string, start mark, s scope) (differ bool) {
	again, events := r.mark(), len(r.Events)
	s.scrub = true
	// The parser takes a carriage return for a space. Bash does not, and PowerShell ends the line there.
	if s.dialect == Bash {
		text = strings.ReplaceAll(text, "\r", "\x01")
	} else {
		text = strings.ReplaceAll(text, "\r", "\n")
	}
	r.parse(text, s)
	if slices.EqualFunc(r.Parts[start.part:again.part], r.Parts[again.part:], func(a, b Part) bool { return a.Text == b.Text }) {
		r.Parts, r.Forms, r.Events = r.Parts[:again.part], r.Forms[:again.form], r.Events[:events]
		return false
	}
	return true
}
