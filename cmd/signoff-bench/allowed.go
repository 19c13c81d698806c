package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/signoff/signoff/agentsdk"
)

type allowedCmd struct {
	Agents  int `default:"8" help:"Sockets."`
	Clients int `default:"64" help:"Calls at once, over all sockets."`
	Count   int `default:"100000" help:"Calls to make."`
}

func (c *allowedCmd) Run(ctx context.Context, flags *options) error {
	return flags.with(ctx, func(t *target) error {
		rate, err := t.allowed(ctx, c.Agents, c.Clients, c.Count)
		if err != nil {
			return err
		}
		return floorFlag{}.report(ctx, rate, "allowed calls", c.Clients, c.Count, 1)
	})
}

func (t *target) allowed(ctx context.Context, sockets, clients, count int) (float64, error) {
	agents, err := t.agents(ctx, sockets)
	for _, agent := range agents {
		defer agent.Close()
	}
	if err != nil {
		return 0, err
	}
	return perSecond(count, func() error {
		return spread(ctx, clients, count, func(worker int) (func(int) error, func(), error) {
			ctx, fail := context.WithCancelCause(ctx)
			ctx = agentsdk.WithCall(ctx, agentsdk.Call{OnPending: func(agentsdk.Pending) {
				fail(errors.New("the hub's policy asks about grep; this measures calls that it allows"))
			}})
			return func(job int) error {
				_, err := agents[worker%len(agents)].Ask(ctx, agentsdk.Request{
					Tool: "exec", Args: fmt.Appendf(nil, `{"command":"grep -rn handler%d src | head -20"}`, job), PolicyDecides: true,
				})
				return cmp.Or(context.Cause(ctx), err)
			}, func() { fail(nil) }, nil
		})
	})
}
