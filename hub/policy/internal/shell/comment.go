package shell

import (
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// parseAsBash corrects the parser, which lets a backslash at the end of a
// comment join the next line to the command before. Bash runs that line by itself.
func (r *reader) parseAsBash(s *scope) (list []*syntax.Stmt, err error) {
	// Ending one comment can change what the text after it is.
	for range 3 {
		list, err = statements(s.source)
		mended := r.endComments(s.source, list)
		if mended == s.source {
			return list, err
		}
		s.source = mended
	}
	r.doubt("too many of its comments end in a backslash")
	return list, err
}

// endComments blanks the backslash that ends a comment.
func (r *reader) endComments(text string, list []*syntax.Stmt) string {
	if !strings.Contains(text, "\\\n") || !strings.Contains(text, "#") {
		return text
	}
	inWord := r.wordBytes(text, list)
	mended, inComment := []byte(text), false
	for i := range len(text) {
		switch {
		case text[i] == '#' && !inWord[i] && (i == 0 || strings.IndexByte(" \t\n;&|()<>`", text[i-1]) >= 0):
			inComment = true
		case text[i] == '\n' && inComment:
			if inComment = false; text[i-1] == '\\' {
				mended[i-1] = ' '
			}
		}
	}
	return string(mended)
}

// wordBytes marks the text in which a "#" is an ordinary character.
func (r *reader) wordBytes(text string, list []*syntax.Stmt) []bool {
	marks := make([]bool, len(text))
	depth := 0
	for _, statement := range list {
		syntax.Walk(statement, func(node syntax.Node) bool {
			switch node.(type) {
			case nil:
				depth--
				return false
			case *syntax.Lit, *syntax.SglQuoted:
				for i := int(node.Pos().Offset()); i < min(int(node.End().Offset()), len(text)); i++ {
					marks[i] = true
				}
			}
			if depth == maxFrames {
				r.doubt("it is too long to tell its comments apart")
				return false
			}
			depth++
			return true
		})
	}
	return marks
}

// withoutCommentLines drops the comment lines between statements.
func withoutCommentLines(text string, list []*syntax.Stmt) string {
	// The body of a here-document may lie between statements too.
	if !strings.Contains(text, "#") || strings.Contains(text, "<<") {
		return text
	}
	var kept strings.Builder
	offset := 0
	for line := range strings.Lines(text) {
		for len(list) > 0 && int(list[0].End().Offset()) <= offset {
			list = list[1:]
		}
		inside := len(list) > 0 && int(list[0].Pos().Offset()) <= offset
		if inside || !strings.HasPrefix(strings.TrimLeft(line, " \t"), "#") {
			kept.WriteString(line)
		}
		offset += len(line)
	}
	return kept.String()
}
