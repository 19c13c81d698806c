package shell

import (
	"path"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// redirections spells a statement's redirections, and returns the text that
// any of them puts on standard input.
func redirections(redirects []*syntax.Redirect, s scope) (spelled string, input []string) {
	var text strings.Builder
	for _, redirect := range redirects {
		target := unquote(redirect.Word, s).text
		text.WriteByte(' ')
		if redirect.N != nil {
			text.WriteString(redirect.N.Value)
		}
		text.WriteString(redirect.Op.String())
		if redirect.Op != syntax.DplIn && redirect.Op != syntax.DplOut {
			text.WriteByte(' ')
		}
		text.WriteString(target)

		if redirect.Op == syntax.WordHdoc {
			input = append(input, target)
		} else if redirect.Hdoc != nil {
			input = append(input, hereDocument(redirect, s))
		}
	}
	return text.String(), input
}

func hereDocument(redirect *syntax.Redirect, s scope) string {
	if delimiter := redirect.Word.Lit(); delimiter == "" || strings.Contains(delimiter, `\`) {
		return redirect.Hdoc.Lit()
	}
	return unquoteParts(redirect.Hdoc.Parts, true, s).text
}

func writtenFile(redirect *syntax.Redirect, s scope) (string, bool) {
	switch redirect.Op {
	case syntax.RdrIn, syntax.DplIn, syntax.Hdoc, syntax.DashHdoc, syntax.WordHdoc:
		return "", false
	}
	file := unquote(redirect.Word, s).text
	copiesDescriptor := redirect.Op == syntax.DplOut && digits(strings.TrimSuffix(file, "-"))
	return file, !copiesDescriptor && file != "/dev/null"
}

// write adds the part "> file", whichever operator writes to it.
func (r *reader) write(operator, file, written string, s scope) {
	text, cleaned := "> "+file, "> "+path.Clean(file)
	if strings.Contains(file, "..") {
		// Or "> /tmp/*" would grant a write to /tmp/../etc.
		text = cleaned
	}
	r.link = ">"
	r.add(Part{Text: text, Words: text, Short: cleaned, Written: written}, s, operator+" "+file)
}
