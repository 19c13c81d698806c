package effect

import (
	"slices"
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/shell"
)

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
