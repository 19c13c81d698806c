package policy

import (
	"slices"
	"time"
)

// Demand is whose approval one asking rule wants.
type Demand struct {
	Policy, Rule string
	// Key is the same while the rule's policy and conditions are, whomever it names.
	Key string
	// Reviewers are names, "group:NAME" and "requester", sorted. None means any admin.
	Reviewers []string
	Approvers int
	// EscalateTo join the reviewers when a request has waited for EscalateAfter.
	EscalateTo    []string
	EscalateAfter time.Duration
}

// routing is the keys of an ask rule that say who approves.
type routing struct {
	// key is conditions, made unique among the policy's rules that have the same.
	key, conditions       string
	unconditional         bool
	reviewers, escalateTo []string
	escalateAfter         time.Duration
	noSelfApproval        bool
}

func (r *routing) routes() bool {
	return len(r.reviewers) > 0 || len(r.escalateTo) > 0 || r.noSelfApproval
}

// Routes reports whether any rule has reviewers, escalate or self_approval: false.
func (s *Set) Routes() bool {
	return slices.ContainsFunc(s.rules, func(r *rule) bool { return r.routes() })
}

// route gives v the demands of the rules that ask, if any of them routes.
func (v *Verdict) route(rulings []ruling) {
	if !slices.ContainsFunc(rulings, func(r ruling) bool { return r.rule.routes() }) {
		return
	}
	people := 0
	for _, ruling := range rulings {
		r := ruling.rule
		if !ruling.action.Asks() || !r.routes() && r.approvers == 1 {
			continue
		}
		if len(r.reviewers) > 0 {
			// Rules that name the same reviewers share their people.
			shared := 0
			for _, d := range v.Demands {
				if slices.Equal(d.Reviewers, r.reviewers) {
					shared = max(shared, d.Approvers)
				}
			}
			people += max(r.approvers-shared, 0)
		}
		v.NoSelfApproval = v.NoSelfApproval || r.noSelfApproval
		v.Demands = append(v.Demands, Demand{r.policy.name, r.name, r.key, slices.Clone(r.reviewers), r.approvers, slices.Clone(r.escalateTo), r.escalateAfter})
	}
	if v.Action.Asks() {
		v.Approvers = max(v.Approvers, people)
	}
}
