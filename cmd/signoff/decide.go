package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"strings"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/printable"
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
	case err != nil && route != "/approve" && f.canWithdraw(ctx, err):
		return fmt.Errorf("%w, and not yet claimed; take the approval back with signoff withdraw %s", err, id)
	case err != nil:
		return err
	case reply.Status == wire.StatusPending:
		fmt.Printf("%s has %d of %d approvals, and is still pending.\n", id, reply.Approvals, reply.Required)
		if reply.WaitingFor != "" {
			fmt.Printf("It needs %s.\n", printable.Line(reply.WaitingFor))
		}
	default:
		fmt.Printf("%s %s.\n", id, done)
	}
	if reply.Remembered != nil && !*reply.Remembered {
		fmt.Println("Nothing was remembered: an approval of this call covers only this request.")
	}
	return nil
}

// canWithdraw reports whether a decision lost to an approval that can still be taken back.
func (f *decisionFlags) canWithdraw(ctx context.Context, err error) bool {
	if refusal, ok := errors.AsType[*wire.Error](err); !ok || refusal.Status != wire.StatusApproved {
		return false
	}
	var r wire.Request
	_, err = f.callRequest(ctx, http.MethodGet, "", nil, &r)
	return err == nil && r.ClaimedAt.IsZero() && r.WithdrawnAt.IsZero()
}

type approveCmd struct {
	decisionFlags
	Args     *string  `placeholder:"JSON" help:"Approve these arguments instead of the agent's."`
	Digest   *string  `help:"Approve only if the call still has this digest, as show prints it. Needed after an edit."`
	Remember string   `placeholder:"session|agent" help:"Also approve later identical calls from the same session or agent."`
	For      lifetime `placeholder:"8h" help:"How long to remember, or the last day."`
}

func (c *approveCmd) Run(ctx context.Context) error {
	var d wire.Decision
	if c.Digest != nil {
		if d.Digest = strings.ToLower(strings.TrimSpace(*c.Digest)); d.Digest == "" {
			return errors.New("--digest is empty, so nothing could be checked; give the digest that signoff show prints")
		}
	}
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
