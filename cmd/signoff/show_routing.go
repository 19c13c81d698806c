package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/signoff/signoff/api/wire"
)

// counted is how many of the required approvals a request has.
func counted(r *wire.Request) int {
	if r.Approvals != nil {
		return *r.Approvals
	}
	return len(r.ApprovedBy)
}

// approvals is a pending request's progress, for a list.
func approvals(r *wire.Request) string {
	text := fmt.Sprintf("%d of %d", counted(r), r.Required)
	if r.Unapprovable != "" {
		text += ", nobody can approve"
	}
	return text
}

// whose puts a rule's reviewers into words.
func whose(reviewers []string) string {
	return cmp.Or(strings.Join(reviewers, " or "), "any admin")
}

func showRouting(r *wire.Request, fact func(name, value string)) {
	for _, d := range r.Demands {
		text := fmt.Sprintf("%d from %s", d.Count, whose(d.Reviewers))
		if d.Rule != "" {
			text += " (" + d.Rule + ")"
		}
		if len(d.MetBy) > 0 {
			text += ": approved by " + strings.Join(d.MetBy, ", ")
		}
		fact("Reviewers", text)
		if e := d.Escalation; e != nil && !e.EscalatedAt.IsZero() {
			fact("Escalated", "to "+whose(e.To)+" at "+localTime(e.EscalatedAt))
		} else if e != nil && r.Status == wire.StatusPending && e.At.Before(r.ExpiresAt) {
			fact("Escalates", "to "+whose(e.To)+" at "+localTime(e.At))
		}
	}
	if r.NoSelfApproval {
		fact("Self-approval", "not allowed")
	}
	fact("Waiting for", r.WaitingFor)
	fact("Warning", r.Unapprovable)
	fact("Not for you", r.WhyNot)
}
