package policy

import (
	"slices"

	"github.com/signoff/signoff/hub/policy/internal/effect"
	"github.com/signoff/signoff/hub/policy/internal/place"
)

// places returns the call's files as patterns see them, in the same order.
func (f *facts) places() []place.Place {
	if f.located == nil {
		f.located = make([]place.Place, len(f.does.Files))
		for i, file := range f.does.Files {
			file.Path = composed(file.Path)
			f.located[i] = place.Of(file, composed(f.call.WorkingDir))
		}
	}
	return f.located
}

// filesHold tests reads or writes.
func (j *judgement) filesHold(r *rule, access effect.Access, patterns []*place.Pattern) bool {
	if !slices.ContainsFunc(j.does.Files, func(f effect.File) bool { return f.Access&access != 0 }) {
		return false
	}
	if r.action.Grants() {
		return j.filesAllowed(&r.when, access, patterns)
	}
	excuses := excuses{command: &j.command, exclusions: r.when.commandsNot}
	for i, file := range j.does.Files {
		if file.Access&access == 0 {
			continue
		}
		at := &j.places()[i]
		for _, pattern := range patterns {
			if !pattern.Touches(at) {
				continue
			}
			if slices.ContainsFunc(r.when.filesNot, func(p *place.Pattern) bool { return p.Names(at) }) ||
				len(r.when.commandsNot) > 0 && file.Part >= 0 && excuses.part(int(file.Part)) != nil {
				j.note("%q fits %q, but is excused", file.Path, pattern.String())
				break
			}
			j.note("%q fits %q", file.Path, pattern.String())
			return true
		}
	}
	return false
}

// filesAllowed needs every such file to be known and to fit.
func (j *judgement) filesAllowed(w *when, access effect.Access, patterns []*place.Pattern) bool {
	if !j.does.Complete {
		j.note("the call may use files that it does not name")
		return false
	}
	for i, file := range j.does.Files {
		at := &j.places()[i]
		switch {
		case file.Access&effect.Write != 0 && len(w.writes) == 0:
			j.note("the call also writes %q", file.Path)
		case file.Access&access == 0:
			continue
		case !slices.ContainsFunc(patterns, func(p *place.Pattern) bool { return p.Covers(at) }):
			j.note("no pattern of the rule is sure to cover %q", file.Path)
		case slices.ContainsFunc(w.filesNot, func(p *place.Pattern) bool { return p.Touches(at) }):
			j.note("%q is excluded", file.Path)
		default:
			j.note("%q is covered", file.Path)
			continue
		}
		return false
	}
	return true
}
