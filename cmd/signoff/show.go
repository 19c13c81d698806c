package main

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/printable"
)

type showCmd struct {
	requestArg
	jsonFlag
}

func (c *showCmd) Run(ctx context.Context) error {
	var r wire.Request
	if _, err := c.callRequest(ctx, http.MethodGet, "", nil, &r); err != nil {
		return err
	}
	if c.JSON {
		return printJSON(r, true)
	}
	fact := func(name, value string) {
		if value != "" {
			fmt.Printf("%-14s %s\n", name, printable.Line(value))
		}
	}
	fact("Request", r.ID)
	fact("Status", standing(&r))
	fact("Agent", r.AgentName+" ("+r.AgentDID+")")
	fact("Requested by", r.RequestedBy)
	fact("Host", r.AgentHost)
	fact("Subagent", r.Subagent)
	fact("Tool", r.Tool)
	fact("Directory", r.WorkingDir)
	if r.Message != r.AgentMessage {
		fact("Why", r.Message)
	}
	fact("Agent says", r.AgentMessage)
	fact("Rule", strings.TrimSuffix(r.Rule+" / "+r.RuleName, " / "))
	fact("Effects", strings.Join(r.Effects, ", "))
	fact("Kind", r.Kind)
	fact("Session", r.Session)
	fact("Run", r.RunID)
	fact("Requested", localTime(r.RequestedAt))
	fact("Track record", fmt.Sprintf("%d approved, %d rejected", r.TrackRecord.Approved, r.TrackRecord.Rejected))
	if r.Required > 1 {
		fact("Approvals", strings.TrimSpace(fmt.Sprintf("%d of %d  %s", counted(&r), r.Required, strings.Join(r.ApprovedBy, ", "))))
	}
	showRouting(&r, fact)
	if r.Status == wire.StatusPending {
		fact("Expires", localTime(r.ExpiresAt))
	} else {
		fact("Decided", localTime(r.DecidedAt))
		fact("Decided by", deciders(&r))
		fact("Reason", r.Reason)
		fact("Grant", r.GrantID)
		if !r.WithdrawnAt.IsZero() {
			fact("Withdrawn", localTime(r.WithdrawnAt))
			fact("Withdrawn by", r.WithdrawnBy)
			fact("Because", r.WithdrawReason)
		}
		outcome := howItRan(&r)
		if outcome == notClaimed {
			outcome += "; a client that polls /v1 or /api/v1 makes no claim, and may have run it"
		}
		fact("Outcome", outcome)
	}
	if r.Outcome != nil {
		fact("Took", (time.Duration(r.Outcome.DurationMs) * time.Millisecond).String())
		fact("Error", r.Outcome.Error)
	}
	fact("Mismatch", r.Mismatch)
	fact("Digest", r.Digest)
	if r.ApprovedContext == nil {
		fmt.Printf("\nArguments\n%s\n", visibleJSON(r.Context, true))
	} else {
		fmt.Printf("\nArguments as sent\n%s\n\nArguments as edited by %s, which replace them\n%s\n",
			visibleJSON(r.Context, true), printable.Line(r.EditedBy), visibleJSON(r.ApprovedContext, true))
	}
	return nil
}
