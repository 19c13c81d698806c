package shell

import (
	"slices"

	"mvdan.cc/sh/v3/syntax"
)

// longestSequence is how many neighbouring statements make a form of their
// own, so that "ls; " in front does not hide "curl x | sh" from its pattern.
const longestSequence = 4

// step is a statement with no operator at its top.
type step struct {
	statement *syntax.Stmt
	link      string
	end       syntax.Pos
	firstPart int
}

func (r *reader) list(list []*syntax.Stmt, s scope) {
	if len(list) == 0 || !r.descend(&s) {
		return
	}
	steps := make([]step, 0, 4)
	link := r.link
	for _, statement := range list {
		steps = flatten(steps, statement, link)
		if link = ";"; statement.Background {
			link = "&"
		}
	}
	pipeline, outer, movesBefore := 0, s.pipe, r.moves
	var source int32
	for i := range steps {
		if r.err != nil {
			return
		}
		step := &steps[i]
		r.link, step.firstPart, step.end = step.link, len(r.Parts), end(step.statement)
		if s.pipe = outer; i == pipeline {
			source = int32(len(r.Events)) + 1
		} else if outer == 0 {
			s.pipe = source
		}
		moves := r.moves
		r.statement(step.statement, s)
		if r.moves > movesBefore && !keepsDirectory(steps[i:], r.moves > moves) {
			r.event(Forks, -1, nil, s)
		}

		for first := max(0, i+1-longestSequence); first < i; first++ {
			r.sequence(steps[first:i+1], s)
		}
		if i+1 == len(steps) || steps[i+1].link != "|" && steps[i+1].link != "|&" {
			if i+1-pipeline > longestSequence {
				r.sequence(steps[pipeline:i+1], s)
			}
			pipeline = i + 1
		}
	}
}

// keepsDirectory reports whether the second step runs only where the changes of directory so far have led.
func keepsDirectory(steps []step, moved bool) bool {
	switch {
	case len(steps) == 1:
		return false
	case moved:
		own := steps[0]
		return steps[1].link == "&&" && own.link != "||" && own.link != "|" && own.link != "|&" && !own.statement.Negated
	}
	return steps[1].link == "&&" || steps[1].link == "|"
}

func (r *reader) sequence(steps []step, s scope) {
	text := s.between(steps[0].statement.Pos(), steps[len(steps)-1].end)
	r.form(Sequence, text, mark{part: steps[0].firstPart, form: len(r.Forms)}, s)
}

// flatten loops down the left side, because a chain of operators is as deep as it is long.
func flatten(steps []step, statement *syntax.Stmt, link string) []step {
	chain := make([]*syntax.BinaryCmd, 0, 4)
	for {
		binary, ok := statement.Cmd.(*syntax.BinaryCmd)
		if !ok || len(statement.Redirs) > 0 {
			break
		}
		chain, statement = append(chain, binary), binary.X
	}
	steps = append(steps, step{statement: statement, link: link})
	for _, binary := range slices.Backward(chain) {
		steps = flatten(steps, binary.Y, binary.Op.String())
	}
	return steps
}

// end leaves out a closing ";" and the body of a here-document.
func end(statement *syntax.Stmt) syntax.Pos {
	at := statement.Pos()
	if statement.Cmd != nil {
		at = statement.Cmd.End()
	}
	for _, redirect := range statement.Redirs {
		if next := redirect.Word.End(); next.After(at) {
			at = next
		}
	}
	return at
}
