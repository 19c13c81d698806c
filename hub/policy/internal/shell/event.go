package shell

import (
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// Event is something that the command line makes the shell do. Parts are text
// for patterns; events keep the words apart, for working out what programs do.
type Event struct {
	Words   []Word
	Input   []string // here-documents and here-strings
	Part    int32    // the part that it belongs to, or -1
	Pipe    int32    // the first event whose output may be its input, or -1
	Kind    EventKind
	Dialect Dialect
	Fed     bool // xargs or find gives it operands
}

// EventKind says what an event's words are.
type EventKind uint8

// The kinds of event.
const (
	Runs     EventKind = iota // a program and its arguments
	Launches                  // the same, where later events are what it runs
	Sets                      // a variable's name, then the values that it may get
	Reads                     // a file
	Writes                    // a file
	Tests                     // nothing: a [[ test ]] that only compares
	Hides                     // nothing: syntax that can run or set what the text does not show
	Forks                     // nothing: from here on, an earlier cd may not be in force
)

func (r *reader) event(kind EventKind, part int, words []Word, s scope) *Event {
	r.Events = append(r.Events, Event{Kind: kind, Part: int32(part), Words: words, Pipe: s.pipe - 1, Dialect: s.dialect, Fed: s.fed})
	return &r.Events[len(r.Events)-1]
}

func (r *reader) hide(s scope) {
	if n := len(r.Events); n == 0 || r.Events[n-1].Kind != Hides {
		r.event(Hides, -1, nil, s)
	}
}

// record adds the events of the simple command that is the last part.
func (r *reader) record(kind EventKind, c simple, s scope) {
	part := len(r.Parts) - 1
	for _, set := range c.sets {
		r.event(Sets, part, set, s)
	}
	if len(c.words) == 0 {
		return
	}
	words := c.words
	if s.appends && kind == Runs {
		words = append(words[:len(words):len(words)], Word{text: "$@", expansion: Expands | Splits | Open})
	}
	r.event(kind, part, words, s).Input = c.input
	switch c.words[0].Program() {
	case "cd", "pushd", "popd", "chdir", "set-location", "sl", "push-location":
		r.moves++
	}
}

// replaced marks the words in which xargs or find puts what it has found.
func replaced(words []Word, placeholder string, with Word) []Word {
	out := make([]Word, len(words))
	for i, w := range words {
		if out[i] = w; strings.Contains(w.text, placeholder) {
			out[i].expansion |= with.expansion
			if !strings.HasPrefix(w.text, placeholder) {
				out[i].expansion &^= Open &^ w.expansion
			}
		}
	}
	return out
}

func (w Word) isFed() bool { return w.Is(Expands) && !w.dynamic }

// hides reports whether Bash evaluates the node in a way that can assign to a
// variable, or run a command that a variable holds.
func hides(node syntax.Node) bool {
	switch node := node.(type) {
	case *syntax.ArithmExp:
		return !constant(node.X)
	case *syntax.ArithmCmd, *syntax.LetClause, *syntax.CStyleLoop, *syntax.FuncDecl, *syntax.CoprocClause, *syntax.ArrayExpr:
		return true
	case *syntax.Assign:
		return node.Index != nil
	case *syntax.UnaryTest:
		return node.Op == syntax.TsVarSet || node.Op == syntax.TsRefVar
	case *syntax.BinaryTest:
		switch node.Op {
		case syntax.TsEql, syntax.TsNeq, syntax.TsLeq, syntax.TsGeq, syntax.TsLss, syntax.TsGtr:
			return !constant(node.X) || !constant(node.Y)
		}
	case *syntax.ParamExp:
		assigns := node.Exp != nil && (node.Exp.Op == syntax.AssignUnset || node.Exp.Op == syntax.AssignUnsetOrNull)
		return assigns || node.Excl || !constant(node.Index) || node.Slice != nil && (!constant(node.Slice.Offset) || !constant(node.Slice.Length))
	}
	return false
}

// constant reports whether arithmetic names no variable. It gives up on a long sum.
func constant(node syntax.Node) bool {
	for range 16 {
		switch n := node.(type) {
		case nil:
			return true
		case *syntax.Word:
			return n.Lit() != "" && strings.Trim(n.Lit(), "0123456789@*") == ""
		case *syntax.UnaryArithm:
			node = n.X
		case *syntax.ParenArithm:
			node = n.X
		case *syntax.BinaryArithm:
			if right, ok := n.Y.(*syntax.Word); !ok || !constant(right) {
				return false
			}
			node = n.X
		default:
			return false
		}
	}
	return false
}

// hidingRedirect finds {name}>, which sets a variable, and a file opened for
// reading as an output, which a write to /dev/stdout would then empty.
func hidingRedirect(redirect *syntax.Redirect) bool {
	if to := redirect.Word.Lit(); redirect.Op == syntax.DplOut && digits(strings.TrimSuffix(to, "-")) && to != "1" && to != "2" && to != "-" {
		return true
	}
	input := redirect.Op == syntax.RdrIn || redirect.Op == syntax.DplIn
	return redirect.N != nil && (!digits(redirect.N.Value) || input && redirect.N.Value != "0")
}
