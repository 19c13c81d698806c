package policy

import (
	"cmp"
	"slices"

	"github.com/signoff/signoff/hub/policy/internal/literal"
)

// index finds the patterns that could fit a call, by a piece of text that each
// one needs. Every rule is filed under one field, and cannot hold without a hit there.
type index struct {
	finders [fields]*literal.Finder
	entries [fields][]hit   // in the finder's order
	params  map[string]bool // the arguments that some rule tests
}

// hit says that a rule's pattern is worth trying on a form of its field.
type hit struct{ rule, pattern, form int32 }

func newIndex(rules []*rule) (x index) {
	x.params = map[string]bool{}
	var literals [fields][]string
	for id, r := range rules {
		if r.when.never {
			continue
		}
		var needs []string
		r.indexed, needs = r.needs()
		literals[r.indexed] = append(literals[r.indexed], needs...)
		for pattern := range needs {
			x.entries[r.indexed] = append(x.entries[r.indexed], hit{rule: int32(id), pattern: int32(pattern)})
		}
		for _, param := range r.when.params {
			x.params[param.name] = true
		}
	}
	for f := range fields {
		x.finders[f] = literal.New(literals[f])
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
		if field(f) == fieldArgument {
			literals = paramLiterals(r.when.params)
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
	for _, argument := range f.arguments {
		if name := folded(argument.name); x.params[name] {
			if argument.value.Kind() != '"' {
				name = notText + name
			}
			f.texts[fieldArgument] = append(f.texts[fieldArgument], name, composed(argument.text()))
		}
	}
	hits := make([]hit, 0, 16)
	for field := range fields {
		entries := x.entries[field]
		if len(entries) == 0 {
			continue
		}
		for form, text := range f.texts[field] {
			x.finders[field].Find(text, func(id int32) {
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
