package native

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
)

type askBody struct {
	wire.Ask
	edge.Rest `json:"-"`
}

func askOf(a *askBody) hub.Ask {
	const most = math.MaxInt64 / int64(time.Millisecond)
	return hub.Ask{
		CallID: cmp.Or(a.RequestID, a.CallID()), Incomplete: a.Incomplete(), Tool: a.ToolName, Args: a.Args, WorkingDir: a.WorkingDir, Message: a.Message,
		AgentHost: a.AgentHost, Subagent: a.Subagent,
		Labels:      approval.Labels{Session: a.Session, RunID: a.RunID, CrewID: a.CrewID, MissionID: a.MissionID},
		NeedsPerson: a.RequiresApproval == nil || *a.RequiresApproval, Editable: a.Editable,
		Mode: approval.Mode(a.Mode), Timeout: time.Duration(min(max(a.TimeoutMs, -1), most)) * time.Millisecond,
	}
}

// parseLifetime reads how long something lasts: a duration, a time, or its last day in UTC.
func parseLifetime(text string) (time.Duration, error) {
	if lifetime, err := wire.ParseDuration(strings.TrimSpace(text)); err == nil {
		return lifetime, nil
	}
	now := time.Now().UTC()
	if end, err := wire.ParseUntil(text, now); err == nil && end.After(now) {
		return end.Sub(now), nil
	}
	return 0, fmt.Errorf("%.40q is not a duration above zero, such as 8h or 30d, nor a date still to come, as YYYY-MM-DD", text)
}

// policyResponse is for an answer without a request.
func policyResponse(requestID string, answer hub.Answer) wire.Response {
	if !answer.Allowed() {
		return wire.Response{RequestID: requestID, Status: wire.StatusBlocked, Reason: answer.Verdict.Message}
	}
	response := wire.Response{RequestID: requestID, Approved: true, Status: wire.StatusAllowed, Waived: answer.Waived}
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
		reply := wire.Claimed{RequestID: r.CallID, Why: wire.WhyLapsed, Reason: r.WithdrawReason}
		if paused, ok := errors.AsType[*hub.PausedError](err); ok {
			reply.Reason = paused.Error()
		} else if reply.Reason == "" && r.WithdrawnBy != "" {
			reply.Reason = "withdrawn by " + r.WithdrawnBy
		}
		return reply, nil
	case errors.Is(err, approval.ErrNotApproved):
		return wire.Claimed{RequestID: r.CallID, Why: wire.WhyNotApproved}, nil
	}
	return wire.Claimed{}, err
}
