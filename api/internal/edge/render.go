package edge

import (
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub/approval"
)

// Render returns a request as the native API, the signed-link page and webhooks show it.
func Render(r *approval.Request) wire.Request {
	shown := wire.Request{
		ID: r.ID, AgentDID: r.AgentDID, AgentName: r.Agent, Tool: r.Tool, Context: r.Args,
		RequestedAt: r.RequestedAt, ExpiresAt: r.ExpiresAt, Status: string(r.Status), Digest: r.CurrentDigest(),
		Kind: r.Kind, Message: r.Message(), AgentMessage: r.AgentMessage, Rule: r.Rule, RequestID: r.CallID, WorkingDir: r.WorkingDir,
		Session: r.Session, RunID: r.RunID, CrewID: r.CrewID, MissionID: r.MissionID, Mode: string(r.Mode), Editable: r.Editable,
		TrackRecord: wire.TrackRecord(r.TrackRecord), Required: r.Required, ApprovedBy: r.ApprovedBy, Revision: r.Revision,
		DecidedAt: r.DecidedAt, DecidedBy: r.DecidedBy, Reason: r.Reason, GrantID: r.GrantID,
		ClaimedAt: r.ClaimedAt, Outcome: (*wire.Outcome)(r.Outcome),
	}
	if r.Edit != nil {
		shown.ApprovedContext, shown.EditedBy = r.Edit.Args, r.Edit.By
	}
	return shown
}
