package effect

import (
	"path"
	"slices"
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/shell"
)

const proofs = ReadOnly | edits

// run works out what one program does, and leaves its arguments in in.
func (a *analysis) run(in *invocation, e *shell.Event, input stream) Set {
	first, arguments := e.Words[0], e.Words[1:]
	name := first.Program()
	in.program = nil
	if first.Is(shell.Expands) || strings.Contains(first.Text(), "/") {
		a.runsFile(first)
	}
	if e.Kind == shell.Launches {
		return a.launcher(name, e, input)
	}
	p, native := a.catalog.find(name, e.Dialect)
	if p == nil {
		a.mention(arguments)
		return 0
	}
	in.parse(p, arguments)
	in.fed = e.Fed || slices.ContainsFunc(in.operands, isSubstitution)
	is := a.invoke(in, input)
	if len(arguments) == 1 && arguments[0].Text() == "--version" {
		is = ReadOnly
	}
	if a.effects |= is & harms; !native || !installed(first, name, e.Dialect) {
		is &^= proofs
	}
	return is
}

func isSubstitution(w shell.Word) bool {
	return w.Is(shell.Splits) && (strings.HasPrefix(w.Text(), "$(") || strings.HasPrefix(w.Text(), "`"))
}

// installed reports whether the word names the real program, and not ./ls.
func installed(w shell.Word, name string, dialect shell.Dialect) bool {
	directory, base := path.Split(w.Text())
	switch directory {
	case "", "/bin/", "/sbin/", "/usr/bin/", "/usr/sbin/", "/usr/local/bin/", "/opt/homebrew/bin/":
		return !w.Is(shell.Expands) && (base == name || dialect != shell.Bash && !strings.Contains(base, `\`))
	}
	return false
}

// launcher judges a program whose command the shell reader has taken out. Only xargs adds nothing to it.
func (a *analysis) launcher(name string, e *shell.Event, input stream) Set {
	if name != "xargs" && name != "env" {
		return 0
	}
	var in invocation
	p, _ := a.catalog.find(name, shell.Bash)
	in.parse(p, e.Words[1:])
	for _, g := range in.given {
		if g.flag.value != nil && g.flag.value.role == directory {
			a.move(g.value.Text())
			a.here = a.visited // the shell itself stays where it was
		}
	}
	for _, text := range input.texts {
		for name := range strings.FieldsSeq(text) {
			if len(a.found) < maxChoices {
				a.found = append(a.found, File{Path: withKnownPlace(name), Access: Pattern})
			}
		}
	}
	if name != "xargs" || !installed(e.Words[0], name, e.Dialect) || e.Fed || in.unsure || slices.ContainsFunc(in.given, func(g given) bool { return g.flag.unsafe || g.value.Is(shell.Expands) }) {
		return 0
	}
	return ReadOnly
}

func (a *analysis) invoke(in *invocation, input stream) Set {
	p := in.program
	if in.unknown {
		u := use{analysis: a, in: in}
		u.flags(&outcome{})
		a.mention(in.operands)
		a.base = ""
		return 0
	}
	o := in.outcome()
	is := o.is
	if p.dryRun.holds(in, true) && is&harms != 0 {
		is &^= harms | proofs
	}
	switch asked := in.help || p.help.holds(in, true) && !in.strayValue; {
	case asked && in.bare():
		is, o, input = ReadOnly, &outcome{}, stream{}
	// A utility that stops at its first operand takes a later --help for another.
	case asked && p.parent != nil && !slices.ContainsFunc(p.operands, func(k *kind) bool { return k.rest }):
		is &^= harms
	}
	u := use{analysis: a, in: in, input: input, is: is, firstFile: len(a.files)}
	u.flags(o)
	u.operands(o)
	u.stdin()
	if a.base = ""; in.unsure || u.is&harms != 0 {
		u.is &^= proofs
	}
	if is&downloads != 0 || input.downloaded {
		for _, f := range a.files[u.firstFile:] {
			if f.Access&Write != 0 {
				a.download(f.Path)
			}
		}
	}
	return u.is
}

// use applies the kinds of one program's arguments.
type use struct {
	*analysis
	in        *invocation
	input     stream
	is        Set
	firstFile int
	sourced   bool     // it was given code to run
	names     []string // what find looks for
}

func (u *use) flags(o *outcome) {
	for _, g := range u.in.given {
		if g.flag.unsafe && (!g.off || g.valued) {
			u.is &^= proofs
		}
		if f := o.values[g.flag.name]; f != nil {
			g.flag = f
		}
		if g.valued && g.flag.value != nil {
			var others []shell.Word
			if g.flag.value.role == destination {
				others = u.in.operands
			}
			u.apply(g.flag.value, g.value, others)
		}
	}
}

func (u *use) operands(o *outcome) {
	operands := u.in.operands
	if len(operands) < len(o.operands) && u.in.program.fallback != "" && !u.input.piped {
		operands = append(slices.Clip(operands), shell.Literal(u.in.program.fallback))
	}
	if slices.ContainsFunc(o.operands, func(k *kind) bool { return k.role == searched }) {
		u.found = nil
		// A name that is negated or pruned rules little out.
		if slices.ContainsFunc(operands, func(w shell.Word) bool { return w.Text() == "!" }) ||
			slices.ContainsFunc(u.in.given, func(g given) bool { return g.flag.name == "-not" || g.flag.name == "-prune" }) {
			u.names = nil
		}
	}
	for i, w := range operands {
		k := o.operand(i, len(operands))
		if mayBeSeveral(w) && i+1 < len(o.operands) && slices.ContainsFunc(o.operands[i+1:], (*kind).acts) {
			u.in.unsure = true // it may spill into the next operand
		}
		switch {
		case k.joined:
			u.apply(k, joinWords(operands[i:]), nil)
		case k.role == commandRole:
			u.apply(k, w, operands[i:])
		case k.role == source && k.rest:
			u.apply(k, w, nil)
			u.mention(operands[i+1:])
		default:
			u.apply(k, w, operands[:i])
		}
		if k.rest {
			return
		}
	}
}

// apply takes a word as a kind. The others are the command that it starts, or the operands before it.
func (u *use) apply(k *kind, w shell.Word, others []shell.Word) {
	is := ReadOnly
	switch k.role {
	case directory:
		if u.is&moves != 0 {
			u.move(w.Text())
		} else {
			u.base = Resolve(u.base, withKnownPlace(w.Text()))
		}
	case commandRole:
		if others == nil {
			others = []shell.Word{w}
		}
		is = u.words(others, u.input)
	case scriptRole:
		is = u.script(w, u.input)
	case source:
		if is, u.sourced = 0, w.Text() != "-" && w.Text() != "/dev/stdin"; k.language == nil {
			u.file(w, Read)
			u.runsFile(w)
		} else if u.fetches(w) {
			u.effects |= RunsDownload
		}
	case destination:
		is = u.file(w, Write)
		for _, from := range others {
			if name := path.Base(from.Text()); name != "." && name != ".." && name != "/" {
				u.file(from.WithText(w.Text()+"/"+name), Write|Whole)
			}
		}
	case upload:
		if _, name, ok := strings.Cut(w.Text(), "@"); ok && !strings.Contains(name, " ") {
			name, _, _ = strings.Cut(name, ";")
			u.file(w.WithText(name), Read)
		}
	case address:
		if name, ok := strings.CutPrefix(w.Text(), "file://"); ok {
			u.file(w.WithText(name), Read)
		}
	case saved:
		name, _, _ := strings.Cut(w.Text(), "?")
		is = u.file(w.WithText(path.Base(name)), Write|Unsure)
	case searched:
		u.search(w, u.names, k.access)
	case nameFilter:
		u.names = append(u.names, w.Text())
	case variable:
		name, value, _ := strings.Cut(w.Text(), "=")
		is = u.set(name, []shell.Word{w.WithText(value)})
	case plainRole:
		if k.access != 0 {
			is = u.file(w, k.access)
		}
	}
	if k.language != nil {
		if is = both(is, k.language(u.analysis, w.Text())); w.Is(shell.Expands | shell.Globs) {
			is &^= proofs
		}
	}
	u.is = both(u.is, is)
}

func (u *use) stdin() {
	k := u.in.program.stdin
	if u.is&interprets != 0 && u.sourced {
		u.is &^= interprets
		return
	}
	if u.is&interprets != 0 && u.input.downloaded {
		u.effects |= RunsDownload
	}
	if k == nil {
		return
	}
	texts := u.input.texts
	if len(texts) > 0 || u.input.piped {
		u.is &^= proofs // input may hold expansions, or come from anywhere
	}
	u.input = stream{}
	for _, text := range texts {
		u.apply(k, shell.Literal(text), nil)
	}
}
