package shell

import (
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// Expansion is the ways in which a program may get something other than a word's text.
type Expansion uint8

// The expansions.
const (
	Expands Expansion = 1 << iota // it holds a variable or a substitution
	Globs                         // it is a pattern for file names
	Splits                        // it may become several words, of any text
	Open                          // it may start with anything, a dash included
	Found                         // its {} is a file that find has found
)

// Literal makes a word that no shell expands.
func Literal(text string) Word { return Word{text: text} }

// Text is the word without its quotes.
func (w Word) Text() string { return w.text }

// Is reports whether the word has any of the expansions.
func (w Word) Is(some Expansion) bool { return w.expansion&some != 0 }

// WithText makes a word that expands as w does, such as the value cut from --name=value.
func (w Word) WithText(text string) Word {
	w.text = text
	return w
}

// Program is the word's base name in lower case, without ".exe".
func (w Word) Program() string { return programName(w.text) }

// literalExpansion reads unquoted text, with its backslashes.
func literalExpansion(text string) Expansion {
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case c == '{' && !strings.Contains(text, ",") && !strings.Contains(text, "..") && strings.Contains(text, "}"):
		case c == '*' || c == '?' || c == '{' || c == '[' && text != "[":
			if i == 0 {
				return Globs | Open
			}
			return Globs
		}
	}
	return 0
}

func partExpansion(part syntax.WordPart, quoted bool) Expansion {
	switch part := part.(type) {
	case *syntax.ProcSubst:
		return Expands
	case *syntax.CmdSubst:
		if printsCommit(part) {
			return Expands
		}
	case *syntax.ExtGlob:
		return Globs | Open
	case *syntax.ParamExp:
		if part.Param == nil || part.Param.Value == "@" || part.Index != nil {
			return Expands | Open | Splits
		}
		switch part.Param.Value {
		case "HOME", "PWD", "?", "#", "$":
			if part.Exp == nil && part.Repl == nil && part.Slice == nil {
				return Expands
			}
		}
	}
	if quoted {
		return Expands | Open
	}
	return Expands | Open | Splits
}

// printsCommit recognises $(git merge-base A B), whose output is never a flag.
func printsCommit(substitution *syntax.CmdSubst) bool {
	if len(substitution.Stmts) != 1 || len(substitution.Stmts[0].Redirs) > 0 {
		return false
	}
	call, ok := substitution.Stmts[0].Cmd.(*syntax.CallExpr)
	if !ok || len(call.Args) != 4 || call.Args[0].Lit() != "git" || call.Args[1].Lit() != "merge-base" {
		return false
	}
	return !slices.ContainsFunc(call.Args[2:], func(w *syntax.Word) bool { return w.Lit() == "" || strings.ContainsAny(w.Lit()[:1], `-\*?[{`) })
}
