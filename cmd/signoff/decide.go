package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"strings"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub/approval"
)

type decisionFlags struct {
	requestArg
	Reason string `short:"r" help:"Why. The agent is told."`
}

func (f *decisionFlags) decide(ctx context.Context, route, done string, d wire.Decision) error {
	d.Reason = f.Reason
	var reply wire.Decided
	id, err := f.callRequest(ctx, http.MethodPost, route, d, &reply)
	if refusal, ok := errors.AsType[*wire.Error](err); ok && refusal.Code == wire.CodeDigestChanged {
		return fmt.Errorf("the call has been edited, or is not the one that --digest names; read it with signoff show %s, and approve with its --digest", id)
	}
	switch {
	case err != nil:
		return err
	case reply.Status == wire.StatusPending:
		fmt.Printf("%s has %d of %d approvals, and is still pending.\n", id, reply.Approvals, reply.Required)
	default:
		fmt.Printf("%s %s.\n", id, done)
	}
	if reply.Remembered != nil && !*reply.Remembered {
		fmt.Println("Nothing was remembered: an approval of this call covers only this request.")
	}
	return nil
}

type approveCmd struct {
	decisionFlags
	Args     *string  `placeholder:"JSON" help:"Approve these arguments instead of the agent's."`
	Digest   string   `help:"Approve only if the call still has this digest, as show prints it. Needed after an edit."`
	Remember string   `placeholder:"session|agent" help:"Also approve later identical calls from the same session or agent."`
	For      lifetime `placeholder:"8h" help:"How long to remember, or the last day."`
}

func (c *approveCmd) Run(ctx context.Context) error {
	d := wire.Decision{Digest: strings.ToLower(c.Digest)}
	if c.Args != nil {
		d.Args = []byte(strings.TrimPrefix(*c.Args, byteOrderMark))
		if err := approval.CheckObject(d.Args, math.MaxInt); err != nil {
			return fmt.Errorf("--args %w", err)
		}
	}
	if c.Remember != "" {
		d.Remember = &wire.Remember{Scope: c.Remember, For: string(c.For)}
	} else if c.For != "" {
		return errors.New("--for says how long to remember, so it needs --remember session or --remember agent")
	}
	return c.decide(ctx, "/approve", "approved", d)
}

type cancelCmd struct{ decisionFlags }

func (c *cancelCmd) Run(ctx context.Context) error {
	return c.decide(ctx, "/cancel", "cancelled", wire.Decision{})
}

type withdrawCmd struct{ decisionFlags }

func (c *withdrawCmd) Run(ctx context.Context) error {
	return c.decide(ctx, "/withdraw", "withdrawn", wire.Decision{})
}
