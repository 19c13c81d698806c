package policy

import (
	"slices"
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/glob"
	"github.com/signoff/signoff/hub/policy/internal/shell"
)

// commandPattern is an entry of command_matches or command_contains.
type commandPattern struct {
	text     string
	glob     *glob.Glob // nil for a substring
	lower    *glob.Glob // for cmd and PowerShell, in a restricting rule
	anyCase  bool       // a substring of a restricting rule; text is in lower case
	operator bool       // it can only be about more than one simple command
	steps    []step     // of a granting pattern that is compound
}

// step is one part of a compound pattern.
type step struct {
	link string
	glob *glob.Glob
}

func newCommandSubstring(text string, grants bool) commandPattern {
	if !grants {
		text = strings.ToLower(text)
	}
	return commandPattern{text: text, anyCase: !grants, operator: hasOperator(text)}
}

func newCommandGlob(pattern *glob.Glob, grants bool) commandPattern {
	text := pattern.String()
	p := commandPattern{text: text, glob: pattern, lower: pattern, operator: hasOperator(text)}
	if lower := strings.ToLower(text); !grants && lower != text {
		p.lower = glob.Text(lower)
	}
	if !grants || !p.operator {
		return p
	}
	// A glob has no escapes, so the shell must see none.
	if command, err := shell.Read(strings.ReplaceAll(text, `\`, "/"), shell.Bash); err == nil && command.Doubt == "" {
		for _, part := range command.Parts {
			if !part.Implied {
				p.steps = append(p.steps, step{part.Link, glob.Text(part.Text)})
			}
		}
	}
	if len(p.steps) < 2 {
		p.steps = nil
	}
	return p
}

func hasOperator(pattern string) bool { return strings.ContainsAny(pattern, "|&;<>(`\n") }

// literal returns text that some form has whenever the pattern fits.
func (p *commandPattern) literal() string {
	switch {
	case p.glob == nil:
		return p.text
	case p.steps != nil:
		// Such a pattern may fit by its steps or whole, and no text need be common to both.
		best := ""
		for _, step := range p.steps {
			if text := step.glob.Literal(); len(text) > len(best) && strings.Contains(p.glob.Literal(), text) {
				best = text
			}
		}
		return best
	}
	return p.glob.Literal()
}

func (p *commandPattern) fits(text string, caseless bool) bool {
	switch {
	case p.anyCase:
		return strings.Contains(strings.ToLower(text), p.text)
	case p.glob == nil:
		return strings.Contains(text, p.text)
	}
	return p.glob.Match(text) || caseless && p.lower.Match(strings.ToLower(text))
}

func (j *judgement) commandHolds(r *rule, hits []hit) bool {
	if r.action.Grants() {
		return j.commandGranted(&r.when, hits)
	}
	return j.commandRestricted(&r.when, hits)
}

// commandGranted needs the patterns to cover all that would run.
func (j *judgement) commandGranted(w *when, hits []hit) bool {
	if j.command.Doubt != "" {
		j.note("no pattern grants this command, because %s", j.command.Doubt)
		return false
	}
	return len(j.command.Parts) > 0 && (len(w.commands) == 0 || j.covered(w, hits)) &&
		(len(w.commandsNot) == 0 || j.escapes(fieldCommand, w.commandsNot))
}

func (j *judgement) covered(w *when, hits []hit) bool {
	parts := j.command.Parts
	covered := make([]bool, len(parts))
	var tried []int32
	for _, h := range hits {
		p, form, text := &w.commands[h.pattern], &j.command.Forms[h.form], j.texts[fieldCommand][h.form]
		if p.glob != nil && form.Text == j.command.Raw && p.text == text {
			j.note("the command equals %q", p.text)
			return true
		}
		if form.Kind != shell.Own || parts[form.From].Implied {
			continue
		}
		if p.steps != nil && !slices.Contains(tried, h.pattern) {
			if tried = append(tried, h.pattern); followsSteps(parts, p.steps) {
				j.note("the command fits %q part by part", p.text)
				return true
			}
		}
		if !covered[form.From] && p.fits(text, false) {
			covered[form.From] = true
			j.note("%q fits %q", text, p.text)
		}
	}
	spares := w.withReadOnly && slices.Contains(covered, true)
	for i, part := range parts {
		if !covered[i] && !part.Implied && (!spares || !j.onlyReads(i)) {
			if slices.Contains(covered, true) {
				j.note("no pattern of the rule fits %q", part.Text)
			}
			return false
		}
	}
	return true
}

func followsSteps(parts []shell.Part, steps []step) bool {
	for _, part := range parts {
		if part.Implied {
			continue
		}
		if len(steps) == 0 || steps[0].link != part.Link || !steps[0].glob.Match(composed(part.Text)) {
			return false
		}
		steps = steps[1:]
	}
	return len(steps) == 0
}

// commandRestricted needs one pattern to fit one form that is not excused.
func (j *judgement) commandRestricted(w *when, hits []hit) bool {
	excuses := excuses{command: &j.command, exclusions: w.commandsNot}
	if len(w.commands) == 0 {
		if w.effects != 0 || len(w.reads)+len(w.writes) > 0 {
			return true // those keys have applied the exclusions
		}
		for i := range j.command.Parts {
			if excuses.part(i) == nil {
				return true
			}
		}
		return false
	}
	for _, h := range hits {
		p, form, text := &w.commands[h.pattern], &j.command.Forms[h.form], j.texts[fieldCommand][h.form]
		if form.Kind == shell.Sequence && !p.operator || !p.fits(text, form.Caseless) {
			continue
		}
		if exclusion := excuses.form(form, p); exclusion != nil {
			j.note("%q fits %q, but %q excuses it", text, p.text, exclusion.String())
			continue
		}
		j.note("%q fits %q", text, p.text)
		return true
	}
	return false
}
