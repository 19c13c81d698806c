package effect

import (
	"slices"
	"strings"
	"sync"

	"github.com/signoff/signoff/hub/policy/internal/shell"
)

// invocation is a program's arguments, taken apart as the program would.
type invocation struct {
	program  *program // the last subcommand
	given    []given
	operands []shell.Word
	dashes   int // how many operands come before "--", or -1
	fed      bool

	path    []string // the subcommands
	tail    int      // where the words after them start
	unknown bool     // a subcommand is not in the data
	unsure  bool     // the words may be read another way
	help    bool
	skipped bool // a flag is not in the data
	count   int  // of the words

	rest       []shell.Word // not read yet
	mayBeValue bool         // the word before was an unknown flag
	strayValue bool         // an operand may be such a flag's value
}

var invocations = sync.Pool{New: func() any { return new(invocation) }}

// release keeps the room of a short command's lists for the next, and none of its text.
func (in *invocation) release() {
	if cap(in.given)+cap(in.operands)+cap(in.path) > 64 {
		return
	}
	clear(in.given[:cap(in.given)])
	clear(in.operands[:cap(in.operands)])
	clear(in.path[:cap(in.path)])
	*in = invocation{given: in.given, operands: in.operands, path: in.path}
	invocations.Put(in)
}

// given is a flag on the command line.
type given struct {
	flag     *flag
	value    shell.Word
	valued   bool
	off      bool // as in --no-force or --force=false
	doubtful bool // it may be the value of an unknown flag
}

func (in *invocation) parse(p *program, words []shell.Word) {
	*in = invocation{program: p, rest: words, count: len(words), dashes: -1, given: in.given[:0], operands: in.operands[:0], path: in.path[:0]}
	if p.style == tar && len(words) > 0 && !strings.HasPrefix(words[0].Text(), "-") {
		in.oldStyle(in.next())
	}
	for len(in.rest) > 0 {
		w := in.next()
		text, flagsEnded := w.Text(), in.dashes >= 0 || in.program.style == posix && len(in.operands) > 0
		switch {
		case flagsEnded:
		case text == "--":
			in.dashes = len(in.operands)
			in.unsure = in.unsure || in.mayBeValue && in.program.careful && slices.ContainsFunc(in.rest, mayBeFlag)
			continue
		case in.readFlag(w):
			continue
		}
		if in.program.careful && w.Is(shell.Splits|shell.Open) && !flagsEnded {
			in.unsure = true
		}
		if len(in.operands) == 0 && in.program.commands != nil && in.descend(w) {
			in.tail = len(words) - len(in.rest)
			continue
		}
		in.strayValue, in.mayBeValue = in.strayValue || in.mayBeValue, false
		in.operands = append(in.operands, w)
		if in.takesRest() {
			in.operands, in.rest = append(in.operands, in.rest...), nil
		}
	}
}

func mayBeSeveral(w shell.Word) bool { return w.Is(shell.Splits | shell.Globs | shell.Found) }

func mayBeFlag(w shell.Word) bool {
	return strings.HasPrefix(w.Text(), "-") || w.Is(shell.Open|shell.Splits)
}

func (in *invocation) next() shell.Word {
	w := in.rest[0]
	in.rest = in.rest[1:]
	return w
}

// bare reports whether a command has nothing beside its request for help that could still take effect.
func (in *invocation) bare() bool {
	if in.program.parent == nil {
		return in.count == 1
	}
	return !in.skipped && (len(in.operands) == 0 || len(in.operands) == 1 && in.operands[0].Text() == "help")
}

// takesRest reports whether the last operand starts a command, whose flags are its own.
func (in *invocation) takesRest() bool {
	operands, i := in.program.operands, len(in.operands)-1
	return i < len(operands) && operands[i].rest
}

// descend takes a word for a subcommand, and reports false if it is an operand.
func (in *invocation) descend(w shell.Word) bool {
	p, mayBeValue := in.program, in.mayBeValue
	in.mayBeValue, in.unsure = false, in.unsure || mayBeValue || w.Is(shell.Expands|shell.Globs) && p.operands == nil
	switch sub := p.command(w.Text()); {
	case sub != nil:
		in.program = sub
	case p.operands != nil:
		return false
	case mayBeValue:
		return true
	case !p.deep:
		in.unknown = true
		return false
	}
	in.path = append(in.path, w.Text())
	return true
}

// outcome picks what the program does with these arguments.
func (in *invocation) outcome() *outcome {
	p := in.program
	for i := range p.cases {
		c := &p.cases[i]
		// A case is lenient if it takes an effect away, or proves that the program only reads.
		lenient := c.is&harms == 0 && p.is&ReadOnly == 0 && (c.is&ReadOnly != 0 || p.harmful)
		for _, g := range in.given {
			in.unsure = in.unsure || g.value.Is(shell.Expands|shell.Globs) && c.condition.testsValues(g.flag)
		}
		if c.condition.testsValues(nil) && slices.ContainsFunc(in.operands, func(w shell.Word) bool { return w.Is(shell.Expands) }) {
			in.unsure = true
		}
		if c.condition.countsOperands() && slices.ContainsFunc(in.operands, mayBeSeveral) {
			in.unsure = true
		}
		if c.condition.holds(in, lenient) {
			return c
		}
		// A later case proves nothing if this one may have held.
		in.unsure = in.unsure || lenient && c.is&ReadOnly == 0 && c.condition.holds(in, false)
	}
	return &p.outcome
}

// plain spells the command without the options before its subcommands, or is empty if it has none.
func (in *invocation) plain(name string, words []shell.Word) string {
	tail, path := words[in.tail:], in.path
	if in.unknown && len(path) == 0 {
		tail = words[slices.Index(words, in.operands[0]):]
	} else if len(path) == 0 {
		return ""
	}
	if len(path)+len(tail) == len(words) {
		return ""
	}
	all := append([]string{name}, path...)
	for _, w := range tail {
		all = append(all, w.Text())
	}
	return strings.Join(all, " ")
}
