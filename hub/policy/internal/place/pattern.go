package place

import (
	"math/bits"
	"path"
	"slices"
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/effect"
	"github.com/signoff/signoff/hub/policy/internal/glob"
)

// Pattern is an entry of reads or writes.
type Pattern struct {
	source   string
	exact    *glob.Glob
	lower    *glob.Glob
	root     string
	anywhere bool   // it starts with **
	needs    string // text that a path without wildcards has if it is touched
	steps    []step // nil if only the globs can match it
	stars    uint64 // which steps are **
	inHome   *Pattern
}

// step is one name of a pattern.
type step struct {
	text string
	glob *glob.Glob // nil for plain text and for **
}

// Compile reads a path pattern. One that starts with "./" stays inside the working directory.
func Compile(source string) *Pattern {
	text := strings.ReplaceAll(source, `\`, "/")
	p := &Pattern{source: source, anywhere: strings.HasPrefix(text, "**")}
	text = strings.TrimPrefix(text, "./")
	lower := strings.ToLower(text)
	p.exact, p.lower, p.root = glob.Path(text), glob.Path(lower), effect.Root(lower)
	if home := FromHome(text); home != text {
		p.inHome = Compile(home)
	}
	names := slices.CompactFunc(split(lower), func(a, b string) bool { return a == "**" && b == "**" })
	if n := len(names); n > 0 && names[n-1] == "**" {
		names = slices.Insert(names, n-1, "*") // a/** is not a itself
	}
	if len(names) > 60 || slices.ContainsFunc(names, func(name string) bool { return name != "**" && strings.Contains(name, "**") }) {
		return p
	}
	p.steps = []step{}
	for i, name := range names {
		s := step{text: name}
		if name == "**" {
			p.stars |= 1 << i
		} else if hasWildcard(name) {
			s.glob = glob.Path(name)
		}
		p.steps = append(p.steps, s)
	}
	if p.anywhere && len(names) > 1 {
		p.needs = glob.Path(names[1]).Literal()
	}
	return p
}

func hasWildcard(name string) bool { return strings.ContainsAny(name, "*?[") }

func (p *Pattern) String() string { return p.source }

// Covers reports whether the pattern is sure to fit all that the place stands for.
func (p *Pattern) Covers(at *Place) bool {
	open := at.access&(effect.Whole|effect.Pattern) != 0
	if at.access&effect.Unsure != 0 || open && !strings.HasSuffix(p.source, "**") {
		return false
	}
	// In some shells .* matches "..".
	if at.access&effect.Pattern != 0 && slices.ContainsFunc(at.views[0].names, func(name string) bool { return strings.HasPrefix(name, ".") && hasWildcard(name) }) {
		return false
	}
	return slices.ContainsFunc(at.sure, func(text string) bool {
		if climbs(text) || !p.anywhere && !strings.EqualFold(effect.Root(text), p.root) {
			return false
		}
		return p.exact.Match(text) || at.access&effect.Whole != 0 && p.exact.Match(text+"/")
	})
}

// Names reports whether the pattern fits the place as it is spelled.
func (p *Pattern) Names(at *Place) bool {
	return slices.ContainsFunc(at.views, func(v view) bool { return p.startsAt(&v) && p.lower.Match(v.text) })
}

func (p *Pattern) startsAt(v *view) bool {
	return p.anywhere || v.root == p.root && (p.root != "" || climbs(v.text) == climbs(p.source))
}

// Touches reports whether the pattern may fit anything that the place stands for.
func (p *Pattern) Touches(at *Place) bool {
	for i := range at.views {
		if p.anywhere && i > 0 {
			break // the others only leave out names
		}
		v := &at.views[i]
		if !p.startsAt(v) || at.access&effect.Pattern == 0 && !strings.Contains(v.text, p.needs) {
			continue
		}
		if p.steps == nil && p.lower.Match(v.text) || p.steps != nil && p.walk(v.names, at.access) {
			return true
		}
	}
	// Nobody knows whose home ~ is.
	return p.inHome != nil && at.views[0].root == "~" && p.inHome.Touches(at)
}

// walk follows the names through the steps. Bit i of a state says that step i may come next.
func (p *Pattern) walk(names []string, access effect.Access) bool {
	state := p.skipping(1)
	for _, name := range names {
		wild, next := access&effect.Pattern != 0 && hasWildcard(name), uint64(0)
		for rest := state &^ (1 << len(p.steps)); rest != 0; rest &= rest - 1 {
			switch i := bits.TrailingZeros64(rest); {
			case p.stars&(1<<i) != 0:
				next |= 1 << i
			case p.steps[i].fits(name), wild && p.steps[i].overlaps(name, p.anywhere && i == 1):
				next |= 2 << i
			}
		}
		if wild && name == "**" && !p.anywhere {
			next |= ^(state&-state - 1) & (2<<len(p.steps) - 1) // it may stand for all the steps that are left
		}
		if state = p.skipping(next); state == 0 {
			return false
		}
	}
	if state>>len(p.steps) != 0 {
		return true
	}
	if p.anywhere && len(p.steps) > 1 && p.steps[0].text == "**" {
		state &^= 3 // or every directory would hold **/.env
	}
	for ; access&effect.Whole != 0 && state != 0; state &= state - 1 {
		inside := p.steps[bits.TrailingZeros64(state):]
		if access&effect.Visible == 0 || !slices.ContainsFunc(inside, func(s step) bool { return strings.HasPrefix(s.text, ".") }) {
			return true
		}
	}
	return false
}

// skipping adds the steps that follow a **, which may match nothing.
func (p *Pattern) skipping(state uint64) uint64 {
	return state | (state&p.stars)<<1
}

func (s *step) fits(name string) bool {
	return s.text == name || s.glob != nil && s.glob.Match(name)
}

// overlaps reports whether a shell's wildcard may expand to a name that fits.
// Where nothing places the step, a wildcard must spell some of it: "cat *" does not read **/owner.token.
func (s *step) overlaps(wildcard string, unplaced bool) bool {
	start, end := fixedEnds(wildcard)
	if strings.HasPrefix(s.text, ".") && !strings.HasPrefix(wildcard, ".") || unplaced && len(start) < 2 {
		return false
	}
	if s.glob == nil {
		ok, err := path.Match(strings.ReplaceAll(wildcard, "[!", "[^"), s.text)
		return ok || err != nil
	}
	ownStart, ownEnd := fixedEnds(s.text)
	return (strings.HasPrefix(start, ownStart) || strings.HasPrefix(ownStart, start)) &&
		(strings.HasSuffix(end, ownEnd) || strings.HasSuffix(ownEnd, end)) && (!unplaced || ownStart != "")
}

func fixedEnds(pattern string) (start, end string) {
	return pattern[:strings.IndexAny(pattern, "*?[")], pattern[strings.LastIndexAny(pattern, "*?[]")+1:]
}
