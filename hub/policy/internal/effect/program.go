package effect

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// program is a compiled entry: a program, or one of its subcommands.
type program struct {
	outcome
	parent         *program
	flags, options map[string]*flag
	cases          []outcome
	commands       map[string]*program
	patterns       []string // the keys of commands that have a star, longest first
	stdin          *kind
	fallback       string // the operand that it takes when given none
	dryRun, help   condition
	style          style
	closed, deep   bool
	harmful        bool // some outcome has an effect other than read_only
	careful        bool // some flag or operand keeps it from being read-only
}

// outcome is what a program does if the condition holds.
type outcome struct {
	condition condition
	is        Set
	operands  []*kind
	values    map[string]*flag // the flags whose values are of another kind in this case
	repeats   int              // which of operands takes the words that are left over
}

type flag struct {
	name     string // the first spelling
	value    *kind  // nil if it takes none
	attached bool   // its value is optional, so it is never the next word
	unsafe   bool   // it writes or runs something
	count    int    // how many words its value is
}

type style uint8

const (
	gnu        style = iota // -abc is three flags, and --name may be cut short
	exact                   // the same, but --name is never cut short
	posix                   // as gnu, but flags end at the first operand
	single                  // -name and --name are one flag
	tar                     // as gnu, and the first word is flags even with no dash
	assigning               // name=value
	powerShell              // as single, in any letter case, and cut short
	slashes                 // /a/b, in any letter case
)

var styles = []string{"gnu", "exact", "posix", "single", "tar", "assigning", "powershell", "slashes"}

func compile(e *entry, parent *program) (p *program, err error) {
	if e == nil {
		return nil, fmt.Errorf(`it is empty; write "none" if nothing is known`)
	}
	p = &program{parent: parent, closed: e.Closed, deep: e.Deep, fallback: e.Default}
	if parent != nil {
		p.style, p.dryRun, p.help, p.stdin = parent.style, parent.dryRun, parent.help, parent.stdin
		p.closed = p.closed || parent.closed
	}
	if e.Style != "" {
		at := slices.Index(styles, e.Style)
		if at < 0 {
			return nil, fmt.Errorf("unknown style %q", e.Style)
		}
		p.style = style(at)
	}
	if err := p.compileFlags(e); err != nil {
		return nil, err
	}
	if err := p.compileOutcomes(e); err != nil {
		return nil, err
	}
	return p, p.compileCommands(e)
}

func (p *program) compileFlags(e *entry) (err error) {
	if p.flags, err = parseFlags(e.Flags, p.style); err != nil {
		return err
	}
	if p.options, err = parseFlags(e.Options, p.style); err != nil {
		return err
	}
	for q := p; q != nil; q = q.parent {
		for _, f := range q.flags {
			p.careful = p.careful || f.unsafe || f.value != nil && f.value.acts()
		}
	}
	if e.Stdin != "" {
		if p.stdin, err = kindNamed(e.Stdin); err != nil {
			return err
		}
	}
	if e.DryRun != "" {
		if p.dryRun, err = p.parseCondition(e.DryRun); err != nil {
			return err
		}
	}
	if e.Help != "" {
		p.help, err = p.parseCondition(e.Help)
	}
	return err
}

func (p *program) compileOutcomes(e *entry) (err error) {
	if p.outcome, err = parseOutcome(e.Is, e.Operands); err != nil {
		return err
	}
	for _, c := range e.When {
		o, err := parseOutcome(c.entry.Is, cmp.Or(c.entry.Operands, e.Operands))
		if err == nil {
			o.condition, err = p.parseCondition(c.condition)
		}
		if err == nil {
			o.values, err = parseFlags(c.entry.Values, p.style)
		}
		if err != nil {
			return fmt.Errorf("when %s: %w", c.condition, err)
		}
		p.cases = append(p.cases, o)
	}
	for _, o := range append(slices.Clip(p.cases), p.outcome) {
		p.harmful = p.harmful || o.is&harms != 0
		p.careful = p.careful || o.is&ReadOnly == 0 || slices.ContainsFunc(o.operands, (*kind).acts)
	}
	p.careful = p.careful || p.closed || len(e.Commands) > 0
	return nil
}

func (p *program) compileCommands(e *entry) error {
	for _, key := range slices.Sorted(maps.Keys(e.Commands)) {
		sub, err := compile(e.Commands[key], p)
		if err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
		if p.commands == nil {
			p.commands = map[string]*program{}
		}
		for name := range strings.FieldsSeq(key) {
			if p.commands[name] != nil {
				return fmt.Errorf("%s is described twice", name)
			}
			if p.commands[name] = sub; strings.Contains(name, "*") {
				p.patterns = append(p.patterns, name)
			}
		}
	}
	slices.SortStableFunc(p.patterns, func(a, b string) int { return len(b) - len(a) })
	return nil
}

func (p *program) command(name string) *program {
	if sub := p.commands[name]; sub != nil {
		return sub
	}
	for _, pattern := range p.patterns {
		if wildcard(pattern, name) {
			return p.commands[pattern]
		}
	}
	return nil
}

func parseOutcome(is, operands string) (o outcome, err error) {
	for name := range strings.FieldsSeq(is) {
		if named(name) == 0 && name != "none" {
			return o, fmt.Errorf("unknown effect %q", name)
		}
		o.is |= named(name)
	}
	fields := strings.Fields(operands)
	o.repeats = len(fields) - 1
	for i, name := range fields {
		name, repeats := strings.CutSuffix(name, "...")
		if repeats {
			o.repeats = i
		}
		k, err := kindNamed(name)
		if err != nil {
			return o, err
		}
		o.operands = append(o.operands, k)
	}
	return o, nil
}

// operand gives the kind of the i-th of n operands.
func (o *outcome) operand(i, n int) *kind {
	switch after := len(o.operands) - 1 - o.repeats; {
	case len(o.operands) == 0:
		return textKind
	case i < o.repeats:
		return o.operands[i]
	case n-i <= after && i > o.repeats:
		return o.operands[len(o.operands)-(n-i)]
	}
	return o.operands[o.repeats]
}

// parseFlags reads the likes of "-f|--force -o|--output=write --color=~ --exec=!".
func parseFlags(text string, s style) (map[string]*flag, error) {
	if text == "" {
		return nil, nil
	}
	flags := map[string]*flag{}
	for spec := range strings.FieldsSeq(text) {
		f := &flag{}
		spec, f.unsafe = strings.CutSuffix(spec, "!")
		spec, f.attached = strings.CutSuffix(spec, "~")
		if f.count = strings.Count(spec, "="); f.count > 0 {
			var err error
			if f.value, err = kindNamed(cmp.Or(spec[strings.LastIndexByte(spec, '=')+1:], "text")); err != nil {
				return nil, err
			}
			spec = spec[:strings.IndexByte(spec, '=')]
		}
		for name := range strings.SplitSeq(spec, "|") {
			if name = s.canonical(name); flags[name] != nil {
				return nil, fmt.Errorf("the flag %s is listed twice", name)
			}
			flags[name], f.name = f, cmp.Or(f.name, name)
		}
	}
	return flags, nil
}

func (s style) canonical(name string) string {
	switch {
	case s == powerShell || s == slashes:
		return strings.ToLower(name)
	case s == single && strings.HasPrefix(name, "--"):
		return name[1:]
	}
	return name
}

// flag looks among the program's own flags and those that it inherits.
func (p *program) flag(name string) *flag {
	if f := p.options[name]; f != nil {
		return f
	}
	for ; p != nil; p = p.parent {
		if f := p.flags[name]; f != nil {
			return f
		}
	}
	return nil
}

// abbreviated finds the flag whose name starts with the text. If there are several, it is unsure.
func (p *program) abbreviated(text string) (found *flag, sure bool) {
	sure = true
	for ; p != nil; p = p.parent {
		for name, f := range p.flags {
			if !strings.HasPrefix(name, text) || f == found {
				continue
			}
			if sure = found == nil; sure || f.name < found.name {
				found = f
			}
		}
	}
	return found, sure
}
