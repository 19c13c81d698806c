package shell

import (
	"path"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// redirections spells a statement's redirections, and returns the text that
// any of them puts on standard input.
func (r *reader) redirections(redirects []*syntax.Redirect, s scope) (spelled string, input []string) {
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
			input = append(input, r.hereDocument(redirect, target, s))
		}
	}
	return text.String(), input
}

func (r *reader) hereDocument(redirect *syntax.Redirect, delimiter string, s scope) string {
	body := redirect.Hdoc.Lit()
	if quoted := redirect.Word.Lit() != delimiter; !quoted {
		body = strings.ReplaceAll(unquoteParts(redirect.Hdoc.Parts, true, s).text, "\\\n", "")
	}
	// Bash finds the delimiter across continued lines, and in a substitution also
	// at the start of a line with a ")". The parser reads on past both.
	for line := range strings.Lines(body) {
		if redirect.Op == syntax.DashHdoc {
			line = strings.TrimLeft(line, "\t")
		}
		if rest, ok := strings.CutPrefix(line, delimiter); ok && (rest == "\n" || s.inner && strings.Contains(rest, ")")) {
			r.doubt("Bash may end a here-document earlier than it seems to")
			r.split(body, s)
			break
		}
	}
	return body
}

func writtenFile(redirect *syntax.Redirect, s scope) (Word, bool) {
	switch redirect.Op {
	case syntax.RdrIn, syntax.DplIn, syntax.Hdoc, syntax.DashHdoc, syntax.WordHdoc:
		return Word{}, false
	}
	file := unquote(redirect.Word, s)
	copiesDescriptor := redirect.Op == syntax.DplOut && digits(strings.TrimSuffix(file.text, "-"))
	return file, !copiesDescriptor && file.text != "/dev/null"
}

// write adds the part "> file", whichever operator writes to it.
func (r *reader) write(operator string, target Word, written string, s scope) {
	file := target.text
	text, cleaned := "> "+file, "> "+path.Clean(file)
	if strings.Contains(file, "..") {
		// Or "> /tmp/*" would grant a write to /tmp/../etc.
		text = cleaned
		if strings.ContainsAny(file, "~$`") {
			r.doubt(`it writes to a path that has both ".." and an expansion`)
		}
	}
	r.link = ">"
	r.add(Part{Text: text, Words: text, Short: cleaned, Written: written}, s, operator+" "+file)
	r.event(Writes, len(r.Parts)-1, []Word{target}, s)
}
