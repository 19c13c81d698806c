package edge

import (
	"strings"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub/approval"
)

// Render returns a request as the native API, the signed-link page and webhooks show it.
func Render(r *approval.Request) wire.Request {
	shown := wire.Request{
		ID: r.ID, AgentDID: r.AgentDID, AgentName: r.Agent, Tool: r.Tool, Context: r.Args,
		RequestedAt: r.RequestedAt, ExpiresAt: r.ExpiresAt, Status: string(r.Status), Digest: r.CurrentDigest(),
		Kind: r.Kind, Message: r.Message(), AgentMessage: r.AgentMessage, Rule: r.Rule, RuleName: r.RuleName, Effects: r.Effects,
		RequestID: r.CallID, WorkingDir: r.WorkingDir,
		Session: r.Session, RunID: r.RunID, CrewID: r.CrewID, MissionID: r.MissionID, Mode: string(r.Mode), Editable: r.Editable,
		TrackRecord: wire.TrackRecord(r.TrackRecord), Required: r.Required, ApprovedBy: r.ApprovedBy, Revision: r.Revision,
		DecidedAt: r.DecidedAt, DecidedBy: r.DecidedBy, Reason: r.Reason, GrantID: r.GrantID,
		ClaimedAt: r.ClaimedAt, Outcome: (*wire.Outcome)(r.Outcome), Rememberable: r.Status == approval.Pending && r.Rememberable(),
		WithdrawnAt: r.WithdrawnAt, WithdrawnBy: r.WithdrawnBy, WithdrawReason: r.WithdrawReason,
		AgentHost: r.AgentHost, Subagent: r.Subagent, Mismatch: r.Mismatch,
	}
	renderRouting(&shown, r)
	if r.Edit != nil {
		shown.ApprovedContext, shown.EditedBy = r.Edit.Args, r.Edit.By
	}
	return shown
}

// WithdrawnAsRejected returns r, or a withdrawn approval as a rejection by whoever withdrew it.
// It is for the APIs whose clients do not claim, and would run whatever reads as approved.
func WithdrawnAsRejected(r *approval.Request) *approval.Request {
	if r.WithdrawnAt.IsZero() {
		return r
	}
	shown := *r
	shown.Status, shown.DecidedAt, shown.DecidedBy, shown.DecidedAs, shown.GrantID = approval.Rejected, r.WithdrawnAt, r.WithdrawnBy, "", ""
	shown.Reason = strings.TrimSuffix("the approval was withdrawn: "+r.WithdrawReason, ": ")
	return &shown
}
