package policy

import (
	"cmp"
	"slices"
	"time"

	"github.com/signoff/signoff/hub/policy/internal/glob"
)

// Set is compiled policy. It never changes and is safe for concurrent use.
type Set struct {
	defaultAction Action
	extends       string
	policies      []*policy // enabled, by priority
	rules         []*rule   // of all policies, in that order
	index         index
	counters      []counter
	expires       bool
	notify        []Notify
	tests         []test
	warnings      []string
}

type policy struct {
	name     string
	priority int
	// An empty list fits every call.
	tools, agents, sessions, workspaces globs
	rules                               []*rule
}

type rule struct {
	policy   *policy
	name     string
	position string // file:line
	action   Action
	message  string
	when     when
	expires  time.Time
	once     string // the key to spend
	// flagsOnly marks a built-in watch rule, which must not let a call past a stricter default action.
	flagsOnly bool
	indexed   field // whose hits the rule gets

	kind       string
	approvers  int
	timeout    time.Duration
	noRemember bool
	routing

	webhook  Webhook
	failOpen bool
}

type globs []*glob.Glob

// find returns the first pattern that fits any of the texts, or nil.
func (list globs) find(texts ...string) *glob.Glob {
	for _, pattern := range list {
		if slices.ContainsFunc(texts, pattern.Match) {
			return pattern
		}
	}
	return nil
}

func (list globs) admit(texts []string) bool { return len(list) == 0 || list.find(texts...) != nil }

// finish orders and indexes what the files added.
func (s *Set) finish() {
	s.defaultAction = cmp.Or(s.defaultAction, Deny)
	slices.SortStableFunc(s.policies, func(a, b *policy) int { return cmp.Compare(a.priority, b.priority) })
	for _, p := range s.policies {
		s.rules = append(s.rules, p.rules...)
	}
	s.index = newIndex(s.rules)
	s.counters = countersOf(s.rules)
	s.expires = slices.ContainsFunc(s.rules, func(r *rule) bool { return !r.expires.IsZero() })
}

// Summary describes the set.
func (s *Set) Summary() Summary {
	summary := Summary{
		DefaultAction: s.defaultAction, Policies: len(s.policies), Rules: len(s.rules), Warnings: slices.Clone(s.warnings), Extends: s.extends,
	}
	if s.extends == "" {
		var names []string
		for _, p := range s.policies {
			names = append(names, p.name)
		}
		summary.Unprotected = unprotected(names)
	}
	return summary
}

// Notify lists the destinations that the files name.
func (s *Set) Notify() []Notify {
	list := slices.Clone(s.notify)
	for i := range list {
		list[i].On = slices.Clone(list[i].On)
	}
	return list
}
