package native

import (
	"errors"
	"math"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
)

// Render returns a request as the native API shows it.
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

func askOf(a *wire.Ask) hub.Ask {
	const most = math.MaxInt64 / int64(time.Millisecond)
	return hub.Ask{
		CallID: a.RequestID, Tool: a.ToolName, Args: a.Args, WorkingDir: a.WorkingDir, Message: a.Message,
		Labels:      approval.Labels{Session: a.Session, RunID: a.RunID, CrewID: a.CrewID, MissionID: a.MissionID},
		NeedsPerson: a.RequiresApproval == nil || *a.RequiresApproval, Editable: a.Editable,
		Mode: approval.Mode(a.Mode), Timeout: time.Duration(min(max(a.TimeoutMs, -1), most)) * time.Millisecond,
	}
}

// policyResponse is for an answer without a request.
func policyResponse(requestID string, answer hub.Answer) wire.Response {
	if !answer.Allowed() {
		return wire.Response{RequestID: requestID, Status: wire.StatusBlocked, Reason: answer.Verdict.Message}
	}
	response := wire.Response{RequestID: requestID, Approved: true, Status: wire.StatusAllowed}
	if !answer.Waived {
		response.Reason = answer.Verdict.Message
	}
	return response
}

func response(r *approval.Request) wire.Response {
	shown := wire.Response{
		RequestID: r.CallID, ID: r.ID, Approved: r.Status == approval.Approved,
		Status: string(r.Status), Reason: r.Reason, DecidedBy: r.DecidedBy,
	}
	if shown.Approved && r.Edit != nil {
		shown.Args = r.Edit.Args
	}
	return shown
}

// claimed turns the result of hub.Claim into its answer. A refused claim is an answer, not an error.
func claimed(r *approval.Request, err error) (wire.Claimed, error) {
	switch {
	case err == nil:
		return wire.Claimed{RequestID: r.CallID, Granted: true}, nil
	case errors.Is(err, approval.ErrUsed):
		return wire.Claimed{RequestID: r.CallID, Why: wire.WhyUsed, Outcome: (*wire.Outcome)(r.Outcome)}, nil
	case errors.Is(err, approval.ErrLapsed):
		return wire.Claimed{RequestID: r.CallID, Why: wire.WhyLapsed}, nil
	case errors.Is(err, approval.ErrNotApproved):
		return wire.Claimed{RequestID: r.CallID, Why: wire.WhyNotApproved}, nil
	}
	return wire.Claimed{}, err
}
