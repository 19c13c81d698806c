// Package demo is the sample agent of `signoff demo`: it looks after a
// make-believe shop with the built-in skills, and says what happens.
package demo

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/cmd/internal/printable"
)

// pause gives a reader time between calls, also when policy or a grant answers them at once.
const pause = time.Second

// Run offers one call after another until ctx ends. They work in dir, which it creates.
func Run(ctx context.Context, agent *agentsdk.Agent, dir string, out io.Writer) error {
	sink, err := startSink()
	if err != nil {
		return err
	}
	defer sink.server.Close()
	chores := chores(agent, dir, sink)
	for turn := 0; ; turn++ {
		if turn%len(chores) == 0 {
			if err := stock(dir); err != nil {
				return err
			}
		}
		if err := narrate(ctx, chores[turn%len(chores)], out); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(pause):
		}
	}
}

// narrate makes one call. It returns an error only if no later call could do better.
func narrate(ctx context.Context, c chore, out io.Writer) error {
	say := func(label, text string) { fmt.Fprintf(out, "  %-9s %s\n", label, printable.Line(text)) }
	fmt.Fprintf(out, "\nAgent: %s\n", c.why)
	say("asks", c.what)
	if len(c.effects) > 0 {
		say("effects", strings.ReplaceAll(strings.Join(c.effects, ", "), "_", " "))
	}
	output, err := c.do(agentsdk.WithCall(ctx, agentsdk.Call{
		Session: "demo", Message: c.why,
		OnPending: func(p agentsdk.Pending) { say("waiting", "for your decision on "+p.ID) },
		OnEdit:    func(args json.RawMessage) { say("edited", string(args)) },
	}))

	rejected, isRejected := errors.AsType[*agentsdk.RejectedError](err)
	switch {
	case ctx.Err() != nil:
	case errors.Is(err, agentsdk.ErrUnauthorized), errors.Is(err, agentsdk.ErrUnreachable):
		return err
	case isRejected && rejected.Reason != "":
		say("rejected", fmt.Sprintf("by %s: %s", rejected.By, rejected.Reason))
	case isRejected:
		say("rejected", "by "+rejected.By)
	case errors.Is(err, agentsdk.ErrBlocked):
		say("blocked", err.Error())
	case err != nil:
		say("stopped", err.Error())
	default:
		say("approved", "and done")
		for line := range strings.Lines(output) {
			say("", "| "+strings.TrimRight(line, "\r\n"))
		}
	}
	return nil
}
