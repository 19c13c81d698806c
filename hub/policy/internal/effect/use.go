package effect

import (
	"path"
	"slices"
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/shell"
)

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
	// A text may be read many times, as the input of many programs, and a list once for each flag.
	cost := 0
	if k.language != nil {
		cost = len(w.Text())
	} else if k.role == destination {
		cost = len(others)
	}
	if !u.spend(cost) {
		return
	}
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
		if len(u.names) < maxChoices {
			u.names = append(u.names, w.Text())
		}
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
