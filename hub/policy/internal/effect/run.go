package effect

import (
	"path"
	"slices"
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/shell"
)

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
	in := invocations.Get().(*invocation)
	defer in.release()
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
			if len(a.found) >= maxChoices {
				break
			}
			a.found = append(a.found, File{Path: withKnownPlace(name), Access: Pattern})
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
