package policy

import (
	"cmp"
	"slices"

	"github.com/signoff/signoff/hub/policy/internal/literal"
)

// index finds the patterns that could fit a call, by a piece of text that each
// one needs. Every rule is filed under one field, and cannot hold without a hit there.
type index [fields]struct {
	finder  *literal.Finder
	entries []hit // in the finder's order
}

// hit says that a rule's pattern is worth trying on a form of its field.
type hit struct{ rule, pattern, form int32 }

func newIndex(rules []*rule) (x index) {
	var literals [fields][]string
	for id, r := range rules {
		if r.when.never {
			continue
		}
		var needs []string
		r.indexed, needs = r.needs()
		literals[r.indexed] = append(literals[r.indexed], needs...)
		for pattern := range needs {
			x[r.indexed].entries = append(x[r.indexed].entries, hit{rule: int32(id), pattern: int32(pattern)})
		}
	}
	for f := range x {
		x[f].finder = literal.New(literals[f])
	}
	return x
}

// needs picks the field to file the rule under, and gives a literal for each of its patterns there.
func (r *rule) needs() (field, []string) {
	var literals []string
	if w := &r.when; len(w.commands) > 0 {
		for i := range w.commands {
			literals = append(literals, w.commands[i].literal())
		}
		return fieldCommand, literals
	}
	candidates := [fields]globs{
		fieldAssigned: r.when.assigned, fieldPath: r.when.paths, fieldDomain: r.when.domains, fieldURL: r.when.urls,
		fieldSession: r.policy.sessions, fieldAgent: r.policy.agents, fieldWorkspace: r.policy.workspaces, fieldTool: r.policy.tools,
	}
	for f, patterns := range candidates {
		literals = nil
		for _, pattern := range patterns {
			literals = append(literals, pattern.Literal())
		}
		// Every call has a session, an agent and a workspace, so "*" there would filter nothing.
		if len(literals) > 0 && (field(f) < fieldSession || !slices.Contains(literals, "")) {
			return field(f), literals
		}
	}
	return fieldTool, []string{""}
}

// lookup returns the hits in the order of the rules.
func (x *index) lookup(f *facts) []hit {
	hits := make([]hit, 0, 16)
	for field := range x {
		entries := x[field].entries
		if len(entries) == 0 {
			continue
		}
		for form, text := range f.texts[field] {
			x[field].finder.Find(text, func(id int32) {
				hits = append(hits, hit{entries[id].rule, entries[id].pattern, int32(form)})
			})
		}
	}
	slices.SortFunc(hits, func(a, b hit) int {
		if a.rule != b.rule {
			return cmp.Compare(a.rule, b.rule)
		}
		return cmp.Or(cmp.Compare(a.form, b.form), cmp.Compare(a.pattern, b.pattern))
	})
	return hits
}
