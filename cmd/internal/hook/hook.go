// Package hook answers the hooks of coding agents, which it calls hosts. Each host's dialect has a file of its own.
//
// A host can be left to run the tool when a hook fails, so every failure
// becomes a deny or, if the event is not understood, an error that must end in status 2.
// Every tool call pays for this package, so it imports nothing of the hub.
package hook

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/printable"
)

const (
	// overtime lets the hub's or the SDK's own verdict, which says more, come before our deadline.
	overtime = 4 * time.Second
	// patience keeps an outage from stalling every tool call for the whole timeout.
	patience = 3 * time.Second
)

// Options are the hook's flags.
type Options struct {
	// Host is nil for a hook that is installed only before Claude Code's tools, and so records no outcomes.
	Host *Host
	// Timeout is how long a call waits for a decision.
	Timeout time.Duration
	// TrustPolicy skips the host's own prompt for a call that policy allows.
	TrustPolicy bool
}

// run is one run of the hook.
type run struct {
	Options
	*event
	host  *Host
	notes notes
}

// Run answers the event on standard input. It returns an error if it could not write, or could
// not read the event: that may come from another host, which would ignore this one's deny.
func Run(ctx context.Context, options Options) error {
	ctx, cancel := context.WithTimeoutCause(ctx, options.Timeout+overtime, errors.New("the hook's own deadline passed; nobody refused the call"))
	defer cancel()

	r := &run{Options: options, host: cmp.Or(options.Host, claude)}
	input, err := read(ctx, os.Stdin)
	if err == nil {
		r.event, err = r.host.parse(input, options.Host == nil)
	}
	if err != nil {
		return fmt.Errorf("could not read its input: %w", err)
	}
	if options.Host != nil {
		r.notes = notesOf(r.host, r.SessionID)
	}
	if r.moment == beforeTool {
		return r.gate(ctx)
	}
	return answer(r.follow())
}

// gate holds a call until there is a verdict on it.
func (r *run) gate(ctx context.Context) error {
	agent, err := r.connect(ctx)
	if err != nil {
		return r.deny(fmt.Errorf("%s was not run: %w", r.Tool, err))
	}
	defer agent.Close()

	permit, err := r.ask(ctx, agent)
	if err != nil {
		return r.deny(err)
	}
	if r.host.check != nil {
		if err := r.host.check(r.event, permit); err != nil {
			permit.Report(fmt.Errorf("not run: %w", err))
			return r.deny(fmt.Errorf("%s was not run: %w", r.Tool, err))
		}
	}
	// A hub that only monitors allows everything, which is no reason to drop the host's own prompt.
	trusted := r.TrustPolicy && !permit.Waived
	forget := r.remember(permit, trusted)
	if err := answer(r.host.allow(r.event, permit, trusted)); err != nil {
		forget()
		permit.Report(fmt.Errorf("not run: %s was no longer listening", r.host.Title))
		return err
	}
	return nil
}

func (r *run) connect(ctx context.Context) (*agentsdk.Agent, error) {
	hub, err := r.host.Hub(os.Getenv("SIGNOFF_URL"))
	if err != nil {
		return nil, err
	}
	config, err := hub.Config()
	if err != nil {
		return nil, err
	}
	config.Timeout, config.Patience, config.Logger = r.Timeout, patience, slog.New(slog.DiscardHandler)
	return agentsdk.Connect(ctx, config)
}

func (r *run) ask(ctx context.Context, agent *agentsdk.Agent) (*agentsdk.Permit, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	forget := func() {}
	defer func() { forget() }()
	parent := os.Getppid()
	return agent.Ask(agentsdk.WithCall(ctx, agentsdk.Call{
		ID: r.callID(), Session: r.SessionID, AgentHost: r.host.Title, Subagent: r.subagent(),
		OnPending: func(p agentsdk.Pending) {
			// If this process is killed, the note lets a later one withdraw the request.
			forget = r.notes.add(note{RequestID: p.ID, Waiting: true, AgentID: r.AgentID, Time: p.ExpiresAt})
			go func() {
				if hostEnds(ctx, parent) {
					cancel(fmt.Errorf("%s has gone", r.host.Title))
				}
			}()
			fmt.Fprintln(os.Stderr, "Signoff: waiting for a reviewer:", printable.Line(cmp.Or(p.URL, p.ID)))
			if p.Unapprovable != "" {
				fmt.Fprintln(os.Stderr, "Signoff:", printable.Line(p.Unapprovable))
			}
		},
	}), agentsdk.Request{Tool: r.Tool, Args: r.Args, WorkingDir: r.Dir, PolicyDecides: true})
}

func (r *run) deny(why error) error { return answer(r.host.deny("Signoff: " + why.Error())) }

// answer prints nothing for nil.
func answer(v any) error {
	if v == nil {
		return nil
	}
	line, err := wire.Marshal(v)
	if err == nil {
		_, err = os.Stdout.Write(append(line, '\n'))
	}
	return err
}
