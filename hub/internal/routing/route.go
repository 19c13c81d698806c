// Package routing works out who may approve a request, and whose approvals meet its demands. Like
// hub/approval it does no I/O and reads no clock, and a function that returns an error has changed nothing.
package routing

import (
	"slices"
	"time"

	"github.com/signoff/signoff/hub/approval"
)

// How a reviewer is written, when it is not a person's name.
const (
	groupPrefix   = "group:"
	requesterWord = "requester"
)

func named(d approval.Demand) bool     { return len(d.Reviewers) > 0 }
func escalated(d approval.Demand) bool { return !d.EscalatedAt.IsZero() }
func alike(a, b approval.Demand) bool  { return slices.Equal(a.Reviewers, b.Reviewers) }

func equal(a, b approval.Demand) bool {
	return a.Key == b.Key && a.Count == b.Count && alike(a, b) && slices.Equal(a.EscalateTo, b.EscalateTo) && a.EscalatesAt.Equal(b.EscalatesAt)
}

// Needs is what policy asks of the approvers of one call.
type Needs struct {
	// Approvers is how many it takes. With Demands it follows from them.
	Approvers      int
	Demands        []approval.Demand
	NoSelfApproval bool
}

// Route adds what policy now needs to what the request has needed so far, and
// reports whether its demands changed. No demand ends and no count falls, but a
// rule that has come to name other reviewers is followed, so that a wrong name can be put right.
func Route(r *approval.Request, n Needs) bool {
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
		i := slices.IndexFunc(demands, func(old approval.Demand) bool { return old.Key == d.Key && (named(d) || !named(old)) })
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
	if len(demands) == 0 || quorum > 1 && !slices.ContainsFunc(demands, func(d approval.Demand) bool { return !named(d) && d.Count >= quorum }) {
		demands = append(demands, approval.Demand{Count: quorum})
	}
	changed := n.NoSelfApproval && !r.NoSelfApproval || !slices.EqualFunc(demands, r.Demands, equal)
	r.Demands, r.NoSelfApproval = demands, r.NoSelfApproval || n.NoSelfApproval
	r.Required = len(seatsOf(r))
	return changed
}

// lastEscalation is zero if there has been none.
func lastEscalation(r *approval.Request) (at time.Time) {
	for _, d := range r.Demands {
		if d.EscalatedAt.After(at) {
			at = d.EscalatedAt
		}
	}
	return at
}

// Escalate widens each demand whose time has come, once, and returns the reviewers that it added.
func Escalate(r *approval.Request, now time.Time) (to []string) {
	if len(r.Demands) == 0 || r.Status != approval.Pending || r.Overdue(now) || now.Before(r.NextDue()) {
		return nil
	}
	r.Demands = slices.Clone(r.Demands)
	for i, d := range r.Demands {
		if len(d.EscalateTo) > 0 && !escalated(d) && !now.Before(d.EscalatesAt) {
			r.Demands[i].EscalatedAt, to = now, append(to, d.EscalateTo...)
		}
	}
	r.Revision++
	slices.Sort(to)
	return slices.Compact(to)
}
