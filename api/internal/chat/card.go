package chat

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/signoff/signoff/api/internal/plain"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
)

// Card is what a service shows of a request.
type Card struct {
	Title string
	// Facts and Call hold an agent's words, and must be shown as plain text. Facts may be cut to fit; Call never.
	Facts, Call string
	// Note, if any, says why there is no Approve button.
	Note string
	// URL is the request on the page.
	URL     string
	Buttons []Button
}

// Button has a Label, and Data of at most 64 bytes for Bot.Click.
type Button struct {
	Label, Data string
	Verb        Verb
}

// Verb is what a button does.
type Verb string

// The verbs.
const (
	Approve Verb = "approve"
	Reject  Verb = "reject"
	// Explain asks for a reason, and rejects when that comes.
	Explain Verb = "explain"
)

func (b *Bot) cardOf(c hub.ChatCard) Card {
	r := c.Request
	card := Card{Title: title(r), Facts: facts(r), URL: b.publicURL + "/#request=" + r.ID}
	var unseen string
	if card.Call, unseen = callOf(r); c.Masked {
		unseen = "a secret in it is masked"
	}
	if r.Status != approval.Pending {
		return card
	}
	if unseen != "" {
		card.Note = "This call cannot be approved here, because " + unseen + ". Review it on the page."
	} else {
		card.Buttons = []Button{{"Approve", string(Approve) + " " + r.ID + " " + c.Offer, Approve}}
	}
	card.Buttons = append(card.Buttons, Button{"Reject", string(Reject) + " " + r.ID, Reject}, Button{"Reject with a reason", string(Explain) + " " + r.ID, Explain})
	return card
}

func title(r *approval.Request) string {
	switch {
	case r.Status == approval.Pending && escalated(r):
		return "Approval needed (escalated)"
	case r.Status == approval.Pending:
		return "Approval needed"
	case !r.WithdrawnAt.IsZero():
		return "Approval withdrawn"
	case r.Mismatch != "":
		return "Approved, but something else ran"
	case r.Outcome != nil && r.Outcome.OK:
		return "Approved, and it ran"
	case r.Outcome != nil:
		return "Approved, but the run failed"
	}
	return strings.ToUpper(string(r.Status[:1])) + string(r.Status[1:])
}

// facts puts last what a service may have to cut.
func facts(r *approval.Request) string {
	var pairs []string
	approvers := strings.Join(r.ApprovedBy, ", ")
	switch r.Status {
	case approval.Pending:
		pairs = []string{"Deadline", r.ExpiresAt.UTC().Format(plain.TimeLayout)}
		if r.Required > 1 {
			pairs = append(pairs, "Approvals", strings.TrimSuffix(fmt.Sprintf("%d of %d, from %s", r.Approvals(), r.Required, approvers), ", from "))
		}
		pairs = append(pairs, "Waiting for", r.WaitingFor(), "Problem", r.Unapprovable)
	case approval.Approved:
		pairs = []string{"Approved by", approvers, "Comment", r.Reason, "Withdrawn by", r.WithdrawnBy, "Reason", r.WithdrawReason, "Run", run(r), "Difference", r.Mismatch}
	case approval.Expired:
		pairs = []string{"Nobody decided by", r.ExpiresAt.UTC().Format(plain.TimeLayout)}
	default:
		pairs = []string{title(r) + " by", r.DecidedBy, "Reason", r.Reason}
	}
	if r.Edit != nil {
		pairs = append(pairs, "Edited by", r.Edit.By)
	}
	return plain.Facts(200, append(pairs,
		"Agent", r.Agent, "Acting for", r.RequestedBy, "Effects", plain.Effects(r), "Rule", plain.Rule(r), "Why", r.RuleMessage, "The agent says", r.AgentMessage)...)
}

func run(r *approval.Request) string {
	switch o := r.Outcome; {
	case o != nil && o.OK:
		return "succeeded in " + (time.Duration(o.DurationMs) * time.Millisecond).String()
	case o != nil:
		return strings.TrimSuffix("failed: "+o.Error, ": ")
	case !r.ClaimedAt.IsZero():
		return "started, with no outcome reported yet"
	}
	return ""
}

func escalated(r *approval.Request) bool {
	return slices.ContainsFunc(r.Demands, func(d approval.Demand) bool { return !d.EscalatedAt.IsZero() })
}
