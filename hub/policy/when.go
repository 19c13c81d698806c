package policy

import (
	"slices"

	"github.com/signoff/signoff/hub/policy/internal/effect"
	"github.com/signoff/signoff/hub/policy/internal/glob"
	"github.com/signoff/signoff/hub/policy/internal/place"
)

// when is a rule's conditions, all of which must hold. The zero value always does.
type when struct {
	never bool // in the first pass

	commands              []commandPattern
	commandsNot, assigned globs
	paths, pathsNot       globs
	domains, urls         globs
	sessions, sessionsNot globs
	params                []paramPattern
	count                 *callCount
	expr                  *expr

	effects       effect.Set
	reads, writes []*place.Pattern
	filesNot      []*place.Pattern // path_not_matches, beside those
	withReadOnly  bool

	response responsePatterns // the second pass
}

// holds tests the conditions that need nothing from the hub, cheapest first.
func (j *judgement) holds(r *rule, hits []hit) bool {
	w := &r.when
	return !w.never &&
		(w.effects == 0 || j.effectHolds(r)) &&
		(len(w.reads) == 0 || j.filesHold(r, effect.Read, w.reads)) &&
		(len(w.writes) == 0 || j.filesHold(r, effect.Write, w.writes)) &&
		(len(w.commands)+len(w.commandsNot) == 0 || j.commandHolds(r, hits)) &&
		(len(w.assigned) == 0 || j.fits(r, fieldAssigned, w.assigned, hits)) &&
		(len(w.paths)+len(w.pathsNot) == 0 || j.pathsHold(r, hits)) &&
		(len(w.domains) == 0 || j.fits(r, fieldDomain, w.domains, hits)) &&
		(len(w.urls) == 0 || j.fits(r, fieldURL, w.urls, hits)) &&
		(len(w.sessions) == 0 || j.call.Session != "" && j.fits(r, fieldSession, w.sessions, nil)) &&
		// Leaving the session out must not lift a restriction.
		(len(w.sessionsNot) == 0 || (j.call.Session != "" || !r.action.Grants()) && j.escapes(fieldSession, w.sessionsNot)) &&
		(len(w.params) == 0 || j.paramsHold(r)) &&
		(w.expr == nil || j.exprHolds(r))
}

// pathsHold needs one of the call's paths to restrict, and all of them to allow.
func (j *judgement) pathsHold(r *rule, hits []hit) bool {
	w, all, grants := &r.when, j.texts[fieldPath], r.action.Grants()
	if len(j.paths) > 1 {
		hits = nil // they count the forms of all paths together
	}
	defer func() { j.texts[fieldPath] = all }()
	for _, forms := range j.paths {
		j.texts[fieldPath] = forms
		if holds := (len(w.paths) == 0 || j.fits(r, fieldPath, w.paths, hits)) && (len(w.pathsNot) == 0 || j.escapes(fieldPath, w.pathsNot)); holds != grants {
			return holds
		}
	}
	return grants && len(j.paths) > 0
}

// fits reports whether a pattern fits a form of the field.
func (j *judgement) fits(r *rule, f field, patterns globs, hits []hit) bool {
	if r.action.Grants() {
		switch {
		case f == fieldAssigned && j.command.Doubt != "":
			return false
		case f == fieldDomain && slices.ContainsFunc(j.texts[f], func(domain string) bool { return len(j.texts[f]) > 1 && patterns.find(domain) == nil }):
			return false
		}
	}
	try := func(pattern *glob.Glob, form int) bool {
		if r.action.Grants() && (f == fieldURL && form > 0 || j.fromHome(f, form)) || !j.match(f, pattern, form) {
			return false
		}
		j.note("the %s %q fits %q", f.String(), j.texts[f][form], pattern.String())
		return true
	}
	if r.indexed == f && hits != nil {
		return slices.ContainsFunc(hits, func(h hit) bool { return try(patterns[h.pattern], int(h.form)) })
	}
	for form := range j.texts[f] {
		if slices.ContainsFunc(patterns, func(pattern *glob.Glob) bool { return try(pattern, form) }) {
			return true
		}
	}
	return false
}

// escapes reports whether the call has the field, and no exclusion fits it.
func (j *judgement) escapes(f field, exclusions globs) bool {
	for form, text := range j.texts[f] {
		for _, exclusion := range exclusions {
			if j.match(f, exclusion, form) {
				j.note("the %s %q is excluded by %q", f.String(), text, exclusion.String())
				return false
			}
		}
	}
	return len(j.texts[f]) > 0
}

func (j *judgement) match(f field, pattern *glob.Glob, form int) bool {
	text := j.texts[f][form]
	if j.fromHome(f, form) && effect.Root(pattern.String()) != "~" {
		return false
	}
	// Seen from the directory or from home, a wildcard must not stand for a step out of it.
	if f == fieldPath && (form > 0 || effect.Root(pattern.String()) == "~") && climbs(text) != climbs(pattern.String()) {
		return false
	}
	return pattern.Match(text)
}

// fromHome reports whether a form is a path respelled from someone's home directory.
func (j *judgement) fromHome(f field, form int) bool {
	return f == fieldPath && form > 0 && effect.Root(j.texts[f][form]) == "~"
}
