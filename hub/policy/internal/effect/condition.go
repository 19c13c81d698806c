package effect

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/shell"
)

// condition is terms that must all hold.
type condition []term

type term struct {
	negated bool
	flags   []string // any of these is given, by the name of each
	operand int      // or this operand is there, from 1; or one of the constants below
	values  []string // patterns in lower case, one of which its value fits
}

const (
	anyOperand = -1 - iota
	afterDashes
	isFed
)

func (p *program) parseCondition(text string) (c condition, err error) {
	for field := range strings.FieldsSeq(text) {
		var t term
		field, t.negated = strings.CutPrefix(field, "^")
		subject, values, valued := strings.Cut(field, "=")
		if valued {
			t.values = strings.Split(strings.ToLower(values), "|")
		}
		switch {
		case subject == "$*":
			t.operand = anyOperand
		case subject == "--":
			t.operand = afterDashes
		case subject == "fed":
			t.operand = isFed
		case strings.HasPrefix(subject, "$"):
			if t.operand, err = strconv.Atoi(subject[1:]); err != nil || t.operand < 1 {
				return nil, fmt.Errorf("%q is not an operand", subject)
			}
		default:
			for name := range strings.SplitSeq(subject, "|") {
				f := p.flag(p.style.canonical(name))
				for above := p.parent; f == nil && above != nil; above = above.parent {
					f = above.options[p.style.canonical(name)]
				}
				if f == nil {
					return nil, fmt.Errorf("%s is not among the flags", name)
				}
				t.flags = append(t.flags, f.name)
			}
		}
		c = append(c, t)
	}
	return c, nil
}

// holds takes doubt against the call: for an outcome that lets it off, a
// term must be sure, and for any other it need only be possible.
func (c condition) holds(in *invocation, lenient bool) bool {
	for i := range c {
		if t := &c[i]; t.holds(in, lenient != t.negated) == t.negated {
			return false
		}
	}
	return len(c) > 0
}

func (t *term) holds(in *invocation, surely bool) bool {
	switch {
	case t.operand == isFed:
		return in.fed
	case t.operand == afterDashes:
		return in.dashes >= 0 && in.dashes < len(in.operands)
	case t.operand == anyOperand:
		return slices.ContainsFunc(in.operands, t.fits)
	case t.operand > 0:
		return t.operand <= len(in.operands) && t.fits(in.operands[t.operand-1])
	}
	found := false
	for _, g := range in.given {
		if !slices.Contains(t.flags, g.flag.name) {
			continue
		}
		fits := t.fits(g.value) && (t.values != nil || !g.off)
		switch {
		case surely:
			// The last one counts.
			found = fits && !g.doubtful && (t.values == nil && g.flag.value != nil && !g.flag.attached || !g.value.Is(shell.Expands))
		case fits:
			found = true
		}
	}
	return found
}

func (t *term) fits(w shell.Word) bool {
	if t.values == nil {
		return true
	}
	text := strings.ToLower(w.Text())
	return slices.ContainsFunc(t.values, func(pattern string) bool { return wildcard(pattern, text) })
}

// testsValues reports whether an expansion in a value could change the answer.
func (c condition) testsValues(of *flag) bool {
	return slices.ContainsFunc(c, func(t term) bool {
		return t.values != nil && (of == nil && t.flags == nil || of != nil && slices.Contains(t.flags, of.name))
	})
}

func (c condition) countsOperands() bool {
	return slices.ContainsFunc(c, func(t term) bool { return t.operand > 1 })
}
