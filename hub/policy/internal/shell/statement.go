package shell

import (
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

func (r *reader) statement(statement *syntax.Stmt, s scope) {
	start := r.mark()
	var c simple
	c.redirects, c.input = r.redirections(statement.Redirs, s)

	switch command := statement.Cmd.(type) {
	case nil:
	case *syntax.CallExpr:
		r.call(command, c, s)
	case *syntax.DeclClause:
		c.written = s.text(command)
		c.words = []Word{{text: command.Variant.Value}}
		for _, argument := range command.Args {
			c.words = append(c.words, Word{text: assignment(argument, s)})
		}
		r.run(c, s)
		r.search(command, s)
	case *syntax.TestClause, *syntax.ArithmCmd, *syntax.LetClause:
		text := s.text(command)
		r.add(Part{Text: text, Words: text, Short: text, Written: text, Top: !s.inner}, s)
		r.event(Tests, len(r.Parts)-1, nil, s)
		r.search(command, s)
	default:
		r.compound(command, s)
	}

	for _, redirect := range statement.Redirs {
		if file, ok := writtenFile(redirect, s); ok {
			r.write(redirect.Op.String(), file, s.between(redirect.Pos(), redirect.Word.End()), s)
		}
		if redirect.Op == syntax.RdrIn || redirect.Op == syntax.RdrInOut {
			r.event(Reads, -1, []Word{unquote(redirect.Word, s)}, s)
		}
		if hidingRedirect(redirect) {
			r.hide(s)
		}
		r.searchWord(redirect.Word, s)
		r.searchWord(redirect.Hdoc, s)
	}
	if text := s.between(statement.Pos(), end(statement)); r.spend(len(text)) {
		r.form(Source, text, start, s)
	}
}

func (r *reader) call(call *syntax.CallExpr, c simple, s scope) {
	c.written = s.text(call)
	for _, assign := range call.Assigns {
		r.assign(&c, assignment(assign, s))
	}
	c.words = make([]Word, 0, len(call.Args))
	for _, argument := range call.Args {
		if w := unquote(argument, s); w.text != "" || !s.scrub || argument.Lit() == "" {
			c.words = append(c.words, w)
		}
	}
	r.run(c, s)
	if slices.ContainsFunc(call.Args, func(w *syntax.Word) bool { return braceLists(w) > 0 }) {
		r.expandBraces(call.Args, c, s)
	}
	for _, assign := range call.Assigns {
		if assign.Index == nil && assign.Array == nil {
			r.searchWord(assign.Value, s)
		} else {
			r.search(assign, s)
		}
	}
	for _, argument := range call.Args {
		r.searchWord(argument, s)
	}
}

// compound reads the statements of a group, loop, condition or function.
func (r *reader) compound(command syntax.Command, s scope) {
	switch command := command.(type) {
	case *syntax.Block:
		r.list(command.Stmts, s)
	case *syntax.Subshell:
		r.list(command.Stmts, s)
	case *syntax.IfClause:
		for clause := command; clause != nil; clause = clause.Else {
			r.list(clause.Cond, s)
			r.list(clause.Then, s)
		}
	case *syntax.WhileClause:
		r.list(command.Cond, s)
		r.list(command.Do, s)
	case *syntax.ForClause:
		// "for PATH in ." changes what the body runs, as an assignment would.
		if loop, ok := command.Loop.(*syntax.WordIter); ok && loop.Name.Value == strings.ToUpper(loop.Name.Value) && len(loop.Name.Value) > 1 {
			var c simple
			r.assign(&c, loop.Name.Value+"=")
			r.run(c, s)
		}
		if loop, ok := command.Loop.(*syntax.WordIter); ok {
			set := []Word{{text: loop.Name.Value}}
			for _, item := range loop.Items {
				set = append(set, unquote(item, s))
			}
			r.event(Sets, -1, set, s)
		}
		r.search(command.Loop, s)
		r.list(command.Do, s)
	case *syntax.CaseClause:
		r.searchWord(command.Word, s)
		for _, item := range command.Items {
			for _, pattern := range item.Patterns {
				r.searchWord(pattern, s)
			}
			r.list(item.Stmts, s)
		}
	default:
		r.search(command, s)
	}
}
