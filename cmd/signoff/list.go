package main

import (
	"context"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/signoff/signoff/api/wire"
)

type listFlags struct {
	hubFlags
	jsonFlag
	Agent  string `help:"Only this agent's."`
	Tool   string `help:"Only this tool's."`
	RunID  string `help:"Only this run's."`
	Search string `placeholder:"TEXT" help:"Only those whose id, tool, agent, arguments, reason or deciders hold this."`
}

func (f *listFlags) requests(ctx context.Context, status string, limit int) ([]wire.Request, error) {
	c, err := f.connect()
	if err != nil {
		return nil, err
	}
	return c.Requests(ctx, url.Values{"status": {status}, "agent": {f.Agent}, "tool": {f.Tool}, "runId": {f.RunID}, "q": {f.Search}}, limit)
}

type pendingCmd struct {
	listFlags
	Limit count `placeholder:"N" help:"List only the oldest N."`
}

func (c *pendingCmd) Run(ctx context.Context) error {
	requests, err := c.requests(ctx, wire.StatusPending, int(c.Limit))
	if err != nil {
		return err
	}
	return printList(c.JSON, requests, "Nothing waits for a decision.", "ID\tAGENT\tTOOL\tLEFT\tAPPROVALS\tARGUMENTS", func(r wire.Request) []string {
		left := max(0, time.Until(r.ExpiresAt)).Round(time.Second)
		return []string{r.ID, shorten(r.AgentName, 30), shorten(r.Tool, 40), left.String(), fmt.Sprintf("%d of %d", len(r.ApprovedBy), r.Required), briefArgs(&r)}
	})
}

type historyCmd struct {
	listFlags
	Status string `enum:"settled,approved,rejected,expired,cancelled,withdrawn" default:"settled" help:"Only those that were approved, rejected, expired, cancelled or withdrawn."`
	Limit  count  `default:"50" help:"How many of the latest to list."`
}

func (c *historyCmd) Run(ctx context.Context) error {
	requests, err := c.requests(ctx, c.Status, int(c.Limit))
	if err != nil {
		return err
	}
	return printList(c.JSON, requests, "No settled requests.", "ID\tDECIDED\tSTATUS\tBY\tRUN\tAGENT\tTOOL\tARGUMENTS\tREASON", func(r wire.Request) []string {
		status, reason := standing(&r), r.Reason
		if !r.WithdrawnAt.IsZero() {
			reason = withdrawal(&r)
		}
		return []string{
			r.ID, localTime(r.DecidedAt), status, deciders(&r), howItRan(&r),
			shorten(r.AgentName, 30), shorten(r.Tool, 40), briefArgs(&r), shorten(reason, 70),
		}
	})
}

// standing is the status, but for a withdrawn approval, which keeps the status approved.
func standing(r *wire.Request) string {
	if !r.WithdrawnAt.IsZero() {
		return "withdrawn"
	}
	return r.Status
}

func withdrawal(r *wire.Request) string {
	return strings.TrimSuffix("withdrawn by "+r.WithdrawnBy+": "+r.WithdrawReason, ": ")
}

// deciders names everyone whose approval counted, or else whoever settled the request.
func deciders(r *wire.Request) string {
	if r.Status == wire.StatusApproved && len(r.ApprovedBy) > 1 {
		return strings.Join(r.ApprovedBy, ", ")
	}
	return r.DecidedBy
}

// notClaimed is all that the hub knows: a client that only polls runs an approval without claiming it.
const notClaimed = "not claimed"

func howItRan(r *wire.Request) string {
	switch {
	case r.ClaimedAt.IsZero() && r.Status == wire.StatusApproved:
		return notClaimed
	case r.ClaimedAt.IsZero():
		return "not run"
	case r.Outcome == nil:
		return "started"
	case r.Outcome.OK:
		return "ok"
	}
	return "failed"
}
