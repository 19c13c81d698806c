package shell

import (
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// Step is the stretch of a command line between two of its outermost operators.
type Step struct {
	Text    string // with the operator, blanks and comments around it
	Command string // without them
	Link    string // the operator after it, or a line end
}

// Steps cuts a Bash command line that [Read] has accepted. The texts add up to
// the line exactly. It returns nil for a line that does not parse.
func Steps(text string) []Step {
	list, err := statements(text)
	if err != nil {
		return nil
	}
	var all []step
	link := "\n"
	for _, statement := range list {
		all = flatten(all, statement, link)
		if link = "\n"; statement.Background {
			link = "&"
		}
	}
	var steps []Step
	cut, first, bodyEnd := 0, 0, 0
	for i, s := range all {
		bodyEnd = max(bodyEnd, endOfDocuments(s.statement, len(text)))
		start, stop, next, link := int(all[first].statement.Pos().Offset()), int(end(s.statement).Offset()), len(text), "\n"
		if i+1 < len(all) {
			next, link = int(all[i+1].statement.Pos().Offset()), all[i+1].link
			if next < bodyEnd {
				continue // a here-document stays with the command that reads it
			}
		}
		if bodyEnd > stop {
			stop, link = bodyEnd, "\n"
		}
		if start < cut || stop < start || next < stop || next > len(text) {
			return nil
		}
		// A comment on a line of its own is about what follows.
		if at := strings.IndexByte(text[stop:next], '\n'); at >= 0 && i+1 < len(all) {
			next = stop + at + 1
		}
		steps = append(steps, Step{Text: text[cut:next], Command: text[start:stop], Link: link})
		cut, first = next, i+1
	}
	return steps
}

// endOfDocuments returns where the statement's last here-document ends, or 0.
// The parser keeps no position for an empty one, which then lasts to the limit.
func endOfDocuments(statement *syntax.Stmt, limit int) (at int) {
	syntax.Walk(statement, func(node syntax.Node) bool {
		if r, ok := node.(*syntax.Redirect); ok && (r.Op == syntax.Hdoc || r.Op == syntax.DashHdoc) {
			if r.Hdoc == nil {
				at = limit
			} else {
				at = max(at, int(r.Hdoc.End().Offset()))
			}
		}
		return true
	})
	return at
}

// Join spells the steps that are kept as a command line. Two of them share a pipe only if they did before.
func Join(steps []Step, kept []bool) string {
	var line strings.Builder
	link := ""
	for i, s := range steps {
		switch {
		case kept[i] && link == "\n":
			line.WriteString(link + s.Command)
		case kept[i] && link != "":
			line.WriteString(" " + link + " " + s.Command)
		case kept[i]:
			line.WriteString(s.Command)
		case link != "|" && link != "|&":
			continue
		}
		link = s.Link
	}
	return line.String()
}
