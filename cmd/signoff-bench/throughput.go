package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"

	"github.com/signoff/signoff/agentsdk"
)

// command differs for each job, so that nothing that the hub keeps by digest is shared.
func command(job int) string { return fmt.Sprintf("kubectl rollout restart deployment/web-%d", job) }

type floorFlag struct {
	Redis string `placeholder:"URL" help:"Also time a bare script with the same writes on this Redis, as a floor."`
}

func (f floorFlag) report(ctx context.Context, rate float64, unit string, clients, count, steps int) error {
	fmt.Printf("%.0f %s a second (%d in all, %d at once)\n", rate, unit, count, clients)
	if f.Redis == "" {
		return nil
	}
	floor, err := redisFloor(ctx, f.Redis, clients, count, steps)
	if err == nil {
		fmt.Printf("floor, a bare Redis script: %.0f a second; the hub reaches %.2f of it\n", floor, rate/floor)
	}
	return err
}

type cyclesCmd struct {
	floorFlag
	Clients int `default:"32" help:"Connections."`
	Count   int `default:"50000" help:"Requests to create and resolve."`
}

func (c *cyclesCmd) Run(ctx context.Context, flags *options) error {
	return flags.with(ctx, func(t *target) error {
		rate, err := t.cycles(ctx, c.Clients, c.Count)
		if err != nil {
			return err
		}
		return c.report(ctx, rate, "cycles", c.Clients, c.Count, 2)
	})
}

func (t *target) cycles(ctx context.Context, clients, count int) (float64, error) {
	admin, err := t.tokens(ctx, "admin", 1)
	if err != nil {
		return 0, err
	}
	return perSecond(count, func() error {
		return spread(ctx, clients, count, t.posting(admin, func(p *poster, _, job int) error {
			id, err := p.post("/v1/approvals", `{"tool":"exec","agent":"bench","message":"a measurement","command":"`+command(job)+`"}`, http.StatusCreated)
			if err == nil {
				_, err = p.post("/v1/approvals/"+id+"/resolve", `{"approved":true,"resolved_by":"bench"}`, http.StatusOK)
			}
			return err
		}))
	})
}

type gatedCmd struct {
	floorFlag
	Agents  int `default:"8" help:"Sockets."`
	Clients int `default:"64" help:"Calls at once, over all sockets."`
	Count   int `default:"30000" help:"Calls to make."`
}

func (c *gatedCmd) Run(ctx context.Context, flags *options) error {
	return flags.with(ctx, func(t *target) error {
		rate, err := t.gated(ctx, c.Agents, c.Clients, c.Count)
		if err != nil {
			return err
		}
		return c.report(ctx, rate, "gated calls", c.Clients, c.Count, 4)
	})
}

type shell struct {
	Command string `json:"command"`
}

func (t *target) gated(ctx context.Context, sockets, clients, count int) (float64, error) {
	agents, err := t.agents(ctx, sockets)
	for _, agent := range agents {
		defer agent.Close()
	}
	admin, adminErr := t.tokens(ctx, "admin", 1)
	if err := errors.Join(err, adminErr); err != nil {
		return 0, err
	}
	var ran atomic.Int64
	var skills []func(context.Context, shell) (int64, error)
	for _, agent := range agents {
		skills = append(skills, agentsdk.Wrap(agent, agentsdk.Skill[shell, int64]{
			Name: "exec", RequiresApproval: true, Run: func(context.Context, shell) (int64, error) { return ran.Add(1), nil },
		}))
	}
	return perSecond(count, func() error {
		err := spread(ctx, clients, count, t.posting(admin, func(p *poster, worker, job int) error {
			ctx, fail := context.WithCancelCause(ctx)
			defer fail(nil)
			_, err := skills[worker%len(skills)](agentsdk.WithCall(ctx, agentsdk.Call{OnPending: func(pending agentsdk.Pending) {
				if err := p.approve(pending.ID); err != nil {
					fail(err)
				}
			}}), shell{command(job)})
			return errors.Join(err, context.Cause(ctx))
		}))
		for _, agent := range agents {
			err = errors.Join(err, agent.Close()) // waits until the outcomes are stored
		}
		if err == nil && ran.Load() != int64(count) {
			err = fmt.Errorf("%d calls ran the skill %d times", count, ran.Load())
		}
		return err
	})
}
