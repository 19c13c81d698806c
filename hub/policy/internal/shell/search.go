package shell

import (
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// maxSyntaxDepth stops the walk of a tree that is deep without nesting commands, such as 1+1+1+….
const maxSyntaxDepth = 500

// searchWord reads the commands that expanding an ordinary word would run.
func (r *reader) searchWord(w *syntax.Word, s scope) {
	if w != nil {
		r.searchParts(w.Parts, s)
	}
}

func (r *reader) searchParts(parts []syntax.WordPart, s scope) {
	for _, part := range parts {
		switch part := part.(type) {
		case *syntax.Lit, *syntax.SglQuoted:
		case *syntax.DblQuoted:
			r.searchParts(part.Parts, s)
		default:
			r.search(part, s)
		}
	}
}

// search reads the commands anywhere below a node. Quotes protect nothing
// here: Bash evaluates subscripts, arithmetic and some expansions a second time.
func (r *reader) search(root syntax.Node, s scope) {
	syntax.Walk(root, func(node syntax.Node) bool {
		if hides(node) {
			r.hide(s)
		}
		switch node := node.(type) {
		case nil:
			r.syntax--
			return false
		case *syntax.Stmt:
			r.list([]*syntax.Stmt{node}, s)
			return false
		case *syntax.CmdSubst:
			r.substitution("$(", node.Stmts, s)
			if node.Backquotes {
				r.backticks(s.between(node.Left, node.Right), s)
			}
			return false
		case *syntax.ProcSubst:
			r.substitution(node.Op.String(), node.Stmts, s)
			return false
		case *syntax.Lit:
			r.suspect(strings.ReplaceAll(node.Value, `\`, ""), s)
		case *syntax.SglQuoted:
			r.suspect(singleQuoted(node), s)
		case *syntax.ExtGlob:
			if strings.ContainsAny(node.Pattern.Value, `:'"{+`) {
				r.doubt("zsh could run the qualifier of a file pattern")
			}
		case *syntax.ParamExp:
			if e := node.Exp; e != nil && e.Op == syntax.OtherParamOps && e.Word != nil && e.Word.Lit() == "P" {
				r.doubt("it expands a variable as a prompt, which can run commands")
			}
		}
		if r.syntax++; r.syntax > maxSyntaxDepth {
			r.stop(TooDeepError{})
		}
		return r.err == nil
	})
}

func (r *reader) substitution(link string, list []*syntax.Stmt, s scope) {
	r.link, s.inner = link, true
	r.list(list, s)
}

// backticks allows for Bash, which ends them at the next one whatever the
// quotes, and takes a level of backslashes off before it parses the text.
func (r *reader) backticks(text string, s scope) {
	text = strings.TrimPrefix(text, "`")
	if strings.Contains(text, "`") || strings.Contains(text, `\\`) || strings.Contains(text, "<<") {
		r.doubt("it has a backtick, a double backslash or a here-document between backticks")
		s.inner = true
		r.split(text, s)
	}
}

func (r *reader) suspect(text string, s scope) {
	if strings.Contains(text, "$(") || strings.Contains(text, "<(") || strings.Contains(text, ">(") || strings.Contains(text, "`") {
		r.doubt("it holds a quoted substitution where Bash may still run it")
		s.inner = true
		r.split(text, s)
	}
}
