package main

import (
	"context"
	"maps"
	"net/url"
	"strconv"
	"strings"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/cli"
)

type activityCmd struct {
	hubFlags
	Verdict string `help:"Only those with this verdict: allow, watch, ask or deny."`
	Agent   string `help:"Only this agent's."`
	Tool    string `help:"Only this tool's."`
	Rule    string `help:"Only those that the policy or the rule with this name decided. It also takes what the column RULE shows."`
	Session string `help:"Only this session's."`
	Kind    string `help:"Only those of this kind: call, preview, or scan for the output of a call."`
	Search  string `short:"q" placeholder:"WORDS" help:"Only those that hold all of these words."`
	exportFlags
}

func (c *activityCmd) Run(ctx context.Context) error {
	query, err := c.query()
	if err != nil {
		return err
	}
	hub, err := c.connect()
	if err != nil {
		return err
	}
	maps.Copy(query, url.Values{
		"verdict": {c.Verdict}, "agent": {c.Agent}, "tool": {c.Tool}, "rule": {c.Rule}, "session": {c.Session}, "kind": {c.Kind}, "q": {c.Search},
	})
	return listing[wire.Call]{
		each: func(limit int, visit func(wire.Call) error) error {
			keptSince, err := eachCall(ctx, hub, query, limit, visit)
			warnOfTrimmed(keptSince)
			return err
		},
		empty: "No calls.", heading: "TIME\tVERDICT\tRULE\tAGENT\tTOOL\tARGUMENTS\tEFFECTS\tWHY", row: callRow,
		columns: []string{
			"id", "time", "kind", "agent", "tool", "args", "working_dir", "session", "run_id", "masked", "cut",
			"verdict", "rule", "rule_name", "effects", "message", "waived", "paused", "approval_id", "grant_id",
		},
		record: func(c wire.Call) []string {
			flag := strconv.FormatBool
			return []string{
				c.ID, csvTime(c.Time), c.Kind, c.Agent, c.Tool, visibleJSON(c.Args, false), c.WorkingDir, c.Session, c.RunID, flag(c.Masked), flag(c.Cut),
				c.Verdict, c.Rule, c.RuleName, strings.Join(c.Effects, " "), c.Message, flag(c.Waived), flag(c.Paused), c.ApprovalID, c.GrantID,
			}
		},
	}.write(&c.exportFlags)
}

func callRow(c wire.Call) []string {
	verdict, why := c.Verdict, c.Message
	switch {
	case c.Kind != wire.KindCall:
		verdict += " (" + c.Kind + ")"
	case c.Paused:
		verdict += " (paused)"
	case c.GrantID != "":
		verdict += " (granted)"
	case c.Prompted && c.Verdict != "ask":
		verdict += " (agent asked)"
	case c.Waived:
		verdict += " (waived)"
	}
	if c.Verdict == "allow" && !c.Prompted {
		why = ""
	}
	return []string{
		localTime(c.Time), verdict, cli.Shorten(ruleLabel(c.Rule, c.RuleName), 50), cli.Shorten(c.Agent, 30), cli.Shorten(c.Tool, 40),
		cli.Shorten(visibleJSON(c.Args, false), 70), strings.Join(c.Effects, ","), strings.TrimSpace(cli.Shorten(why, 100) + " " + c.ApprovalID),
	}
}

func ruleLabel(policy, rule string) string {
	if policy == "" && rule == "" {
		return "(no rule)"
	}
	return strings.Trim(policy+"/"+rule, "/")
}
