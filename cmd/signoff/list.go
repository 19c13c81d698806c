package main

import (
	"context"
	"maps"
	"net/url"
	"strings"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/cli"
)

type listFlags struct {
	hubFlags
	Agent  string `help:"Only this agent's."`
	Tool   string `help:"Only this tool's."`
	RunID  string `help:"Only this run's."`
	Search string `short:"q" placeholder:"WORDS" help:"Only those whose id, tool, agent, arguments, message, reason or deciders hold all of these words."`
	Mine   bool   `help:"Only those that wait for your approval, or that you decided."`
}

func (f *listFlags) filters(status string) url.Values {
	query := url.Values{"status": {status}, "agent": {f.Agent}, "tool": {f.Tool}, "runId": {f.RunID}, "q": {f.Search}}
	if f.Mine {
		query.Set("mine", "true")
	}
	return query
}

type pendingCmd struct {
	listFlags
	jsonFlag
	Limit count `placeholder:"N" help:"List only the oldest N."`
}

func (c *pendingCmd) Run(ctx context.Context) error {
	hub, err := c.connect()
	if err != nil {
		return err
	}
	requests, err := hub.Requests(ctx, c.filters(wire.StatusPending), int(c.Limit))
	if err != nil {
		return err
	}
	none := "Nothing waits for a decision."
	if c.Mine {
		none = "Nothing waits for your approval."
	}
	return printList(c.JSON, requests, none, "ID\tAGENT\tTOOL\tLEFT\tAPPROVALS\tARGUMENTS", func(r wire.Request) []string {
		left := max(0, time.Until(r.ExpiresAt)).Round(time.Second)
		return []string{r.ID, cli.Shorten(r.AgentName, 30), cli.Shorten(r.Tool, 40), left.String(), approvals(&r), briefArgs(&r)}
	})
}

type historyCmd struct {
	listFlags
	Status string `enum:"settled,approved,rejected,expired,cancelled,withdrawn" default:"settled" help:"Only those that were approved, rejected, expired, cancelled or withdrawn."`
	exportFlags
}

func (c *historyCmd) Run(ctx context.Context) error {
	query, err := c.query()
	if err != nil {
		return err
	}
	hub, err := c.connect()
	if err != nil {
		return err
	}
	maps.Copy(query, c.filters(c.Status))
	return listing[wire.Request]{
		each: func(limit int, visit func(wire.Request) error) error {
			return eachRequest(ctx, hub, query, limit, visit)
		},
		empty: "No settled requests.", heading: "ID\tDECIDED\tSTATUS\tBY\tRUN\tAGENT\tTOOL\tARGUMENTS\tREASON",
		row: func(r wire.Request) []string {
			return []string{
				r.ID, localTime(r.DecidedAt), standing(&r), deciders(&r), howItRan(&r),
				cli.Shorten(r.AgentName, 30), cli.Shorten(r.Tool, 40), briefArgs(&r), cli.Shorten(lastReason(&r), 70),
			}
		},
		columns: []string{
			"id", "requested_at", "decided_at", "status", "decided_by", "reason", "grant_id", "ran", "agent", "tool", "args", "edited_args",
			"working_dir", "session", "run_id", "agent_message", "rule", "rule_name", "effects", "digest",
		},
		record: func(r wire.Request) []string {
			return []string{
				r.ID, csvTime(r.RequestedAt), csvTime(r.DecidedAt), standing(&r), deciders(&r), lastReason(&r), r.GrantID, howItRan(&r),
				r.AgentName, r.Tool, visibleJSON(r.Context, false), visibleJSON(r.ApprovedContext, false),
				r.WorkingDir, r.Session, r.RunID, r.AgentMessage, r.Rule, r.RuleName, strings.Join(r.Effects, " "), r.Digest,
			}
		},
	}.write(&c.exportFlags)
}

func lastReason(r *wire.Request) string {
	if !r.WithdrawnAt.IsZero() {
		return withdrawal(r)
	}
	return r.Reason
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
