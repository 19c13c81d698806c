package journal

import (
	"strings"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
)

// AppendMove adds the entry for a move of r.
func AppendMove(tx *store.Tx, by Actor, entryType string, r *approval.Request, details Payload) {
	details.ApprovalID, details.Kind, details.Digest, details.Tool = r.ID, r.Kind, r.CurrentDigest(), r.Tool
	details.RunID = r.RunID
	severity, summary := "info", ""
	switch entryType {
	case Requested:
		summary = r.Agent + " asked to run " + r.Tool
	case Granted:
		summary = r.DecidedBy + " approved " + r.Tool
	case Denied:
		severity, summary = "warn", by.Name+" rejected "+r.Tool
	case Timeout:
		severity, summary = "warn", "nobody decided on "+r.Tool+" in time"
	case Cancelled:
		severity, summary = "notice", by.Name+" cancelled "+r.Tool
	case Vote:
		summary = by.Name + " gave one of the approvals for " + r.Tool
	case VoteWithdrawn:
		severity, summary = "notice", "the approval of "+r.Tool+" by "+details.Name+" no longer counts"
	case Escalated:
		severity, summary = "notice", "the request to run "+r.Tool+" escalated to "+strings.Join(details.Reviewers, ", ")
	case Rerouted:
		severity, summary = "notice", "policy changed who must approve "+r.Tool
	case Withdrawn:
		severity, summary = "warn", by.Name+" withdrew the approval of "+r.Tool
	case Claimed:
		summary = r.Agent + " claimed its approval for " + r.Tool
	case AutoTuned:
		severity, summary = "notice", "the track record of "+r.Tool+" chose the mode "+string(r.Mode)
	case Mismatch:
		severity, summary = "warn", r.Agent+" ran "+r.Tool+", but not as it was approved"
	case Executed:
		if summary = r.Agent + " ran " + r.Tool; !r.Outcome.OK {
			severity, summary = "warn", summary+", which failed"
		}
	}
	Append(tx, by, Entry{
		Type: entryType, Severity: severity, Summary: summary,
		AgentID: r.Agent, CrewID: r.CrewID, MissionID: r.MissionID, Payload: details,
	})
}
