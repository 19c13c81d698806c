package effect

import (
	"slices"
	"strings"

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

// readFlag reports false if the word is no flag.
func (in *invocation) readFlag(w shell.Word) bool {
	text, s := w.Text(), in.program.style
	switch {
	case s == assigning && strings.Contains(text, "="):
		in.long(w, "=")
	case s == slashes:
		return in.slashed(w)
	case len(text) < 2 || text[0] != '-':
		return false
	case s == powerShell:
		in.long(w, ":")
	case text[1] == '-' || s == single:
		in.long(w, "=")
	case in.program.flag(text) != nil:
		in.add(in.program.flag(text), w, "", false)
	default:
		in.bundle(w)
	}
	return true
}

func (in *invocation) long(w shell.Word, separator string) {
	p := in.program
	name, value, attached := strings.Cut(w.Text(), separator)
	name = p.style.canonical(name)
	f := p.flag(name)
	if f == nil && strings.HasPrefix(name, "--no-") && p.flag("--"+name[5:]) != nil {
		in.given = append(in.given, given{flag: p.flag("--" + name[5:]), off: true})
		return
	}
	if f == nil && (name == "--help" || name == "-help" && p.style == single) && !attached {
		in.help, in.mayBeValue = !in.mayBeValue, false
		return
	}
	if f == nil && p.style != exact && p.style != single && p.style != assigning {
		var sure bool
		if f, sure = p.abbreviated(name); f != nil {
			// It may also be a flag of its own that the data leaves out.
			in.unsure = in.unsure || !sure || p.careful && f.value != nil && !attached
		}
	}
	if f == nil {
		in.unknownFlag(w, name, !attached)
		return
	}
	in.add(f, w, value, attached)
}

func (in *invocation) unknownFlag(w shell.Word, name string, mayTakeValue bool) {
	p := in.program
	expands := w.Is(shell.Splits) || w.Is(shell.Expands|shell.Globs) && strings.ContainsAny(name, "$`*?[{")
	in.unsure = in.unsure || p.closed || p.careful && expands
	in.mayBeValue, in.skipped = mayTakeValue, true
}

func (in *invocation) bundle(w shell.Word) {
	text := w.Text()
	for i := 1; i < len(text); i++ {
		f := in.program.flag(shortFlags[2*int(text[i]&0x7f):][:2])
		switch value := text[i+1:]; {
		case f == nil && text[i] >= '0' && text[i] <= '9':
		case f == nil || text[i] > 0x7f:
			in.unknownFlag(w, text, true)
		case f.value != nil || strings.HasPrefix(value, "="):
			in.add(f, w, strings.TrimPrefix(value, "="), value != "")
			return
		default:
			unknownBefore := in.mayBeValue && i > 1
			in.add(f, w, "", false)
			in.mayBeValue = unknownBefore
		}
	}
}

// shortFlags holds "-a" and the like for all of ASCII, so that looking one up allocates nothing.
var shortFlags = func() string {
	var all [256]byte
	for c := range byte(128) {
		all[2*c], all[2*c+1] = '-', c
	}
	return string(all[:])
}()

// oldStyle reads tar's "czf", whose values are the words that follow.
func (in *invocation) oldStyle(w shell.Word) {
	in.unsure = w.Is(shell.Expands | shell.Globs)
	for _, letter := range w.Text() {
		if f := in.program.flag("-" + string(letter)); f != nil {
			in.add(f, w, "", false)
		} else {
			in.unsure = true
		}
	}
}

func (in *invocation) slashed(w shell.Word) bool {
	text := strings.ToLower(w.Text())
	if !strings.HasPrefix(text, "/") {
		return false
	}
	before := len(in.given)
	for name := range strings.FieldsFuncSeq(text, func(c rune) bool { return c == '/' }) {
		name, _, _ = strings.Cut(name, ":")
		f := in.program.flag("/" + name)
		if f == nil {
			in.given, in.unsure = in.given[:before], in.unsure || in.program.closed
			return false
		}
		in.given = append(in.given, given{flag: f})
	}
	return len(in.given) > before
}

func (in *invocation) add(f *flag, w shell.Word, value string, attached bool) {
	g := given{flag: f, doubtful: in.mayBeValue, valued: attached}
	in.mayBeValue = false
	if attached {
		g.value = w.WithText(value)
		g.off = (f.value == nil || f.attached) && slices.Contains([]string{"false", "f", "0", "none", "no", "$false"}, strings.ToLower(value))
	}
	if f.value != nil && f.value.until {
		in.skipCommand()
	} else if f.value != nil && !f.attached {
		for n := f.count; len(in.rest) > 0 && (n > 1 || n == 1 && !attached); n-- {
			g.value, g.valued = in.next(), true
			// If this flag was itself a value, the next word is a flag after all.
			spreads := g.value.Is(shell.Splits) || g.value.Is(shell.Globs) && g.value.Is(shell.Open) || g.doubtful && mayBeFlag(g.value)
			in.unsure = in.unsure || in.program.careful && spreads
		}
	}
	in.unsure = in.unsure || in.program.careful && w.Is(shell.Splits)
	in.given = append(in.given, g)
}

// skipCommand passes over what find's -exec runs, which the shell reader makes a part of its own.
func (in *invocation) skipCommand() {
	for before := ""; len(in.rest) > 0; {
		w := in.next()
		if w.Text() == ";" || w.Text() == "+" && before == "{}" {
			return
		}
		// An expansion could end the command, and go on with -delete.
		before, in.unsure = w.Text(), in.unsure || w.Is(shell.Splits|shell.Open)
	}
}

// outcome picks what the program does with these arguments.
func (in *invocation) outcome() *outcome {
	p := in.program
	for i := range p.cases {
		c := &p.cases[i]
		// A case is lenient if it takes an effect away, or proves that the program only reads.
		lenient := c.is&harms == 0 && p.is&ReadOnly == 0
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
