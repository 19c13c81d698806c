package policy

import (
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/glob"
	"github.com/signoff/signoff/hub/policy/internal/shell"
)

// excuses applies a restricting rule's command_not_matches. An exclusion
// excuses the part that it fits, never the commands around it.
type excuses struct {
	command    *shell.Command
	exclusions globs
	known      map[int]*glob.Glob
}

// part returns the exclusion that fits a part, or nil.
func (e *excuses) part(i int) *glob.Glob {
	exclusion, ok := e.known[i]
	if !ok {
		part := &e.command.Parts[i]
		exclusion = e.exclusions.find(composed(part.Text), composed(part.Words), composed(part.Short), composed(part.Written))
		if exclusion == nil && part.Plain != "" {
			exclusion = e.exclusions.find(composed(part.Plain))
		}
		if e.known == nil {
			e.known = map[int]*glob.Glob{}
		}
		e.known[i] = exclusion
	}
	return exclusion
}

// form returns an exclusion that accounts for the pattern fitting the form, or nil.
func (e *excuses) form(form *shell.Form, pattern *commandPattern) *glob.Glob {
	if len(e.exclusions) == 0 {
		return nil
	}
	if form.Kind == shell.Own || form.Kind == shell.Variant {
		return e.part(int(form.From))
	}
	// Only an exclusion with an operator in it speaks for several parts at once.
	for _, exclusion := range e.exclusions {
		if (hasOperator(exclusion.String()) || form.To-form.From == 1) && exclusion.Match(composed(form.Text)) {
			return exclusion
		}
	}
	if rest, exclusion := e.withoutExcused(form); exclusion != nil && !pattern.fits(composed(rest), form.Caseless) {
		return exclusion
	}
	return nil
}

// withoutExcused cuts the excused parts out of a form's text.
func (e *excuses) withoutExcused(form *shell.Form) (rest string, exclusion *glob.Glob) {
	var kept strings.Builder
	rest = form.Text
	for i := int(form.From); i < int(form.To); i++ {
		part := &e.command.Parts[i]
		text := part.Written
		if form.Kind == shell.Normal {
			text = part.Words
		}
		if text == "" || form.Kind == shell.Normal && !part.Top || e.part(i) == nil {
			continue
		}
		before, after, found := strings.Cut(rest, text)
		if !found {
			break // searching on for each part would be quadratic
		}
		kept.WriteString(before)
		rest, exclusion = after, e.part(i)
	}
	return kept.String() + rest, exclusion
}
