package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"slices"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/client"
	"github.com/signoff/signoff/cmd/internal/learn"
	"github.com/signoff/signoff/cmd/internal/printable"
)

// pastFlags pick the calls that replay and suggest read.
type pastFlags struct {
	hubFlags
	periodFlags
}

// open returns a client, its token's workspace, and the query for the period.
func (f *pastFlags) open(ctx context.Context) (c *client.Client, workspace string, period url.Values, err error) {
	if period, err = f.query(); err != nil {
		return nil, "", nil, err
	}
	if c, err = f.connect(); err != nil {
		return nil, "", nil, err
	}
	var me wire.Identity
	err = c.Do(ctx, http.MethodGet, "/api/me", nil, &me)
	return c, me.Workspace, period, err
}

type policyReplayCmd struct {
	Paths  []string `arg:"" optional:"" name:"path" placeholder:"PATH" help:"The draft: policy files, directories, builtin or builtin:careful, loaded together as serve --policy does."`
	Policy []string `placeholder:"PATH" sep:"none" help:"The same, loaded before those; repeatable."`
	pastFlags
	jsonFlag
}

func (policyReplayCmd) Help() string {
	return "The draft is judged on this machine, and the hub's policy stays as it is. No webhook is called. " +
		"call_count counts the period's calls at their own times, a once rule starts unspent, and expires_at is compared with today. " +
		"Calls that a person rejected are replayed whatever the period."
}

func (c *policyReplayCmd) Run(ctx context.Context) error {
	paths := slices.Concat(c.Policy, c.Paths)
	if len(paths) == 0 {
		return errors.New("name the draft, as in: signoff policy replay policy.yaml")
	}
	draft, err := loadPolicy(paths)
	if err != nil {
		return err
	}
	hub, workspace, period, err := c.open(ctx)
	if err != nil {
		return err
	}
	replay := learn.NewReplay(draft, workspace)
	period.Set("kind", wire.KindCall)
	keptSince, err := eachCall(ctx, hub, period, 0, func(call wire.Call) error { replay.AddCall(call); return nil })
	if err != nil {
		return err
	}
	if err := eachRequest(ctx, hub, url.Values{}, 0, func(r wire.Request) error { replay.AddRequest(&r); return nil }); err != nil {
		return err
	}
	summary := draft.Summary()
	for _, warning := range summary.Warnings {
		fmt.Fprintln(os.Stderr, "warning:", printable.Line(warning))
	}
	if summary.Unprotected != "" {
		fmt.Fprintln(os.Stderr, "note: the draft is judged alone, so name every file that the hub would load;", summary.Unprotected)
	}
	report := replay.Report()
	if report.KeptSince = keptSince; c.JSON {
		return printJSON(report, true)
	}
	return report.Print(os.Stdout)
}

type policySuggestCmd struct {
	Policy []string `placeholder:"PATH" sep:"none" default:"builtin:careful" help:"The policy that the suggestions will be loaded beside; repeatable. The default is builtin:careful."`
	Min    count    `default:"3" placeholder:"N" help:"How many approvals a rule needs. The default is 3."`
	Agent  string   `help:"Count only this agent's approvals, and write the rules only for it."`
	pastFlags
}

func (policySuggestCmd) Help() string {
	return "It prints a policy file and installs nothing. The period picks the approvals; a rejection counts whenever it was made."
}

func (c *policySuggestCmd) Run(ctx context.Context) error {
	base, err := loadPolicy(c.Policy)
	if err != nil {
		return err
	}
	if action := base.Summary().DefaultAction; !action.Asks() {
		return fmt.Errorf("the default action of --policy is %s, and suggestions only lift what a default action asks about; use builtin:careful, or a policy with default_action: ask", action)
	}
	hub, workspace, period, err := c.open(ctx)
	if err != nil {
		return err
	}
	s := learn.Suggester{Base: base, BasePaths: c.Policy, Workspace: workspace, Agent: c.Agent, Min: int(c.Min)}

	// A request has its arguments in the clear, and only the log says whether they hold a secret.
	secret := map[string]bool{}
	if _, err := eachCall(ctx, hub, url.Values{"verdict": {"ask"}}, 0, func(call wire.Call) error {
		if call.Masked || call.Cut {
			secret[call.ApprovalID] = true
		}
		return nil
	}); err != nil {
		return err
	}
	// Rejections of all time count, so the period is applied here. An end that is not given stays zero.
	since, _ := time.Parse(time.RFC3339Nano, period.Get("since"))
	until, _ := time.Parse(time.RFC3339Nano, period.Get("until"))
	if err := eachRequest(ctx, hub, url.Values{}, 0, func(r wire.Request) error {
		if s.AddRefusal(&r); !r.DecidedAt.Before(since) && (until.IsZero() || !r.DecidedAt.After(until)) {
			s.AddApproval(&r, secret[r.ID])
		}
		return nil
	}); err != nil {
		return err
	}
	n, err := s.Write(os.Stdout)
	if err == nil && n == 0 {
		fmt.Fprintf(os.Stderr, "Nothing to suggest: nothing that a narrow rule can allow has %d approvals and no rejection.\n", c.Min)
	}
	return err
}
