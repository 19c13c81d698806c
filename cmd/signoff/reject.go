package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/signoff/signoff/api/wire"
)

type rejectCmd struct {
	hubFlags
	ID     string `arg:"" optional:"" help:"The request's id, or any end of it that is unique."`
	Reason string `short:"r" help:"Why. The agent is told."`
	Agent  string `placeholder:"NAME" help:"Reject all that this agent has pending."`
	RunID  string `name:"run" placeholder:"ID" help:"Reject all that this run has pending."`
}

func (c *rejectCmd) Run(ctx context.Context) error {
	switch one, all := c.ID != "", c.Agent != "" || c.RunID != ""; {
	case one == all || c.Agent != "" && c.RunID != "":
		return errors.New("give one of a request's id, --agent and --run")
	case one:
		flags := decisionFlags{requestArg{c.hubFlags, c.ID}, c.Reason}
		return flags.decide(ctx, "/reject", "rejected", wire.Decision{})
	}
	var reply wire.Rejected
	if err := c.call(ctx, http.MethodPost, "/api/tool-approvals/reject", wire.RejectAll{Agent: c.Agent, RunID: c.RunID, Reason: c.Reason}, &reply); err != nil {
		return err
	}
	for _, id := range reply.IDs {
		fmt.Println(id, "rejected.")
	}
	if len(reply.IDs) == 0 {
		fmt.Println("Nothing was pending.")
	}
	return nil
}
