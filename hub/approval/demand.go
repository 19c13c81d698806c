package approval

import (
	"slices"
	"time"
)

// How a reviewer is written, when it is not a person's name.
const (
	groupPrefix   = "group:"
	requesterWord = "requester"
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

func (d Demand) named() bool     { return len(d.Reviewers) > 0 }
func (d Demand) escalated() bool { return !d.EscalatedAt.IsZero() }

func (d Demand) equal(other Demand) bool {
	return d.Key == other.Key && d.Count == other.Count && d.alike(other) && slices.Equal(d.EscalateTo, other.EscalateTo) && d.EscalatesAt.Equal(other.EscalatesAt)
}

func (d Demand) alike(other Demand) bool { return slices.Equal(d.Reviewers, other.Reviewers) }

// Needs is what policy asks of the approvers of one call.
type Needs struct {
	// Approvers is how many it takes. With Demands it follows from them.
	Approvers      int
	Demands        []Demand
	NoSelfApproval bool
}

// Restricted reports whether it matters who approves, and not only how many do.
func (r *Request) Restricted() bool {
	return r.NoSelfApproval || slices.ContainsFunc(r.Demands, Demand.named)
}

// Route adds what policy now needs to what the request has needed so far, and
// reports whether its demands changed. No demand ends and no count falls, but a
// rule that has come to name other reviewers is followed, so that a wrong name can be put right.
func (r *Request) Route(n Needs) bool {
	if len(r.Demands) == 0 && len(n.Demands) == 0 && !n.NoSelfApproval {
		r.Required = max(r.Required, n.Approvers)
		return false
	}
	demands, quorum := slices.Clone(r.Demands), 1
	if len(r.Demands) == 0 {
		quorum = max(quorum, r.Required)
	}
	if len(n.Demands) == 0 {
		quorum = max(quorum, n.Approvers)
	}
	for _, d := range n.Demands {
		i := slices.IndexFunc(demands, func(old Demand) bool { return old.Key == d.Key && (d.named() || !old.named()) })
		if i < 0 {
			demands = append(demands, d)
			continue
		}
		old := demands[i]
		if d.Count, d.MetBy = max(d.Count, old.Count), old.MetBy; slices.Equal(d.EscalateTo, old.EscalateTo) {
			d.EscalatedAt = old.EscalatedAt
		}
		demands[i] = d
	}
	if len(demands) == 0 || quorum > 1 && !slices.ContainsFunc(demands, func(d Demand) bool { return !d.named() && d.Count >= quorum }) {
		demands = append(demands, Demand{Count: quorum})
	}
	changed := n.NoSelfApproval && !r.NoSelfApproval || !slices.EqualFunc(demands, r.Demands, Demand.equal)
	r.Demands, r.NoSelfApproval = demands, r.NoSelfApproval || n.NoSelfApproval
	r.Required = len(r.seats())
	return changed
}

// lastEscalation is zero if there has been none.
func (r *Request) lastEscalation() (at time.Time) {
	for _, d := range r.Demands {
		if d.EscalatedAt.After(at) {
			at = d.EscalatedAt
		}
	}
	return at
}

// NextDue returns when a pending request next moves by itself: its next escalation, or else its deadline.
func (r *Request) NextDue() time.Time {
	due := r.ExpiresAt
	for _, d := range r.Demands {
		if len(d.EscalateTo) > 0 && !d.escalated() && d.EscalatesAt.Before(due) {
			due = d.EscalatesAt
		}
	}
	return due
}

// Escalate widens each demand whose time has come, once, and returns the reviewers that it added.
func (r *Request) Escalate(now time.Time) (to []string) {
	if len(r.Demands) == 0 || r.open(now) != nil || now.Before(r.NextDue()) {
		return nil
	}
	r.Demands = slices.Clone(r.Demands)
	for i, d := range r.Demands {
		if len(d.EscalateTo) > 0 && !d.escalated() && !now.Before(d.EscalatesAt) {
			r.Demands[i].EscalatedAt, to = now, append(to, d.EscalateTo...)
		}
	}
	r.Revision++
	slices.Sort(to)
	return slices.Compact(to)
}
