package approval

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Demand is whose approval one rule asks for. Its JSON names are the stored format.
//
// Each demand that names reviewers is met by people of its own, except that those
// which name the same reviewers share theirs. One that names none counts everybody.
type Demand struct {
	Rule string `json:"rule,omitzero"`
	// Key tells the rule from all others, also after it has come to name other reviewers.
	Key string `json:"key,omitzero"`
	// Reviewers are names, "group:NAME" and "requester", sorted. None means any admin.
	Reviewers []string `json:"reviewers,omitempty"`
	Count     int      `json:"count"`
	// EscalateTo count as reviewers once EscalatedAt is set, which is due at EscalatesAt.
	EscalateTo  []string  `json:"escalateTo,omitempty"`
	EscalatesAt time.Time `json:"escalatesAt,omitzero"`
	EscalatedAt time.Time `json:"escalatedAt,omitzero"`
	// MetBy is whose approvals stood for it at the last count.
	MetBy []string `json:"metBy,omitempty"`
}

// Restricted reports whether it matters who approves, and not only how many do.
func (r *Request) Restricted() bool {
	return r.NoSelfApproval || slices.ContainsFunc(r.Demands, func(d Demand) bool { return len(d.Reviewers) > 0 })
}

// metBy reports whether the last count found every demand met, and by none but these voters.
func (r *Request) metBy(voters ...string) bool {
	return !slices.ContainsFunc(r.Demands, func(d Demand) bool {
		return len(d.MetBy) < d.Count || slices.ContainsFunc(d.MetBy, func(name string) bool { return !slices.Contains(voters, name) })
	})
}

// Approvals returns how many of the Required it had at the last count. Two people who can only meet the same demand may be one.
func (r *Request) Approvals() int {
	if len(r.Demands) == 0 {
		return len(r.ApprovedBy)
	}
	var names []string
	for _, d := range r.Demands {
		names = append(names, d.MetBy...)
	}
	slices.Sort(names)
	return len(slices.Compact(names))
}

// NextDue returns when a pending request next moves by itself: its next escalation, or else its deadline.
func (r *Request) NextDue() time.Time {
	due := r.ExpiresAt
	for _, d := range r.Demands {
		if len(d.EscalateTo) > 0 && d.EscalatedAt.IsZero() && d.EscalatesAt.Before(due) {
			due = d.EscalatesAt
		}
	}
	return due
}

// WaitingFor says in words which approvals were missing at the last count. It is empty without Demands.
func (r *Request) WaitingFor() string {
	var parts []string
	var told [][]string
	named, anybody := 0, 0
	for _, d := range r.Demands {
		// Of those that share their people, the first that lacks most speaks for all.
		alike := slices.DeleteFunc(slices.Clone(r.Demands), func(other Demand) bool { return !slices.Equal(d.Reviewers, other.Reviewers) })
		switch lacks := d.Count - len(d.MetBy); {
		case len(d.Reviewers) == 0:
			anybody = max(anybody, lacks)
		case lacks <= 0, slices.ContainsFunc(alike, func(other Demand) bool { return other.Count-len(other.MetBy) > lacks }):
		case !slices.ContainsFunc(told, func(reviewers []string) bool { return slices.Equal(d.Reviewers, reviewers) }):
			parts = append(parts, fmt.Sprintf("%d from %s", lacks, strings.Join(r.spell(d, alike), " or ")))
			told, named = append(told, d.Reviewers), named+lacks
		}
	}
	if anybody > named {
		parts = append(parts, fmt.Sprintf("%d from any admin", anybody-named))
	}
	text := strings.Join(parts, ", and ")
	if r.NoSelfApproval && r.RequestedBy != "" && text != "" {
		text += ", but not from " + r.RequestedBy
	}
	return text
}

// spell lists who meets a demand now, and those that share its people.
func (r *Request) spell(d Demand, alike []Demand) (words []string) {
	reviewers := d.Reviewers
	for _, to := range d.EscalateTo {
		if !slices.ContainsFunc(alike, func(other Demand) bool { return other.EscalatedAt.IsZero() || !slices.Contains(other.EscalateTo, to) }) {
			reviewers = append(slices.Clip(reviewers), to)
		}
	}
	for _, reviewer := range reviewers {
		if reviewer == "requester" {
			reviewer = cmp.Or(r.RequestedBy, r.Requester) + " (the requester)"
		}
		if !slices.Contains(words, reviewer) {
			words = append(words, reviewer)
		}
	}
	return words
}
