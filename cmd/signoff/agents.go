package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/printable"
)

type agentsCmd struct {
	List   agentsListCmd   `cmd:"" default:"withargs" help:"List the agents, and for an owner those that wait to enroll. This is the default."`
	Accept agentsAcceptCmd `cmd:"" help:"Accept an agent that waits to enroll."`
	Reject agentsRejectCmd `cmd:"" help:"Reject an agent that waits to enroll."`
}

type agentsListCmd struct {
	hubFlags
	jsonFlag
	Waiting bool `help:"List only those that wait to enroll."`
}

func (c *agentsListCmd) Run(ctx context.Context) error {
	var reply wire.Enrolments
	if c.Waiting {
		if err := c.call(ctx, http.MethodGet, "/api/enrolments", nil, &reply); err != nil {
			return err
		}
		return printEnrolments(c.JSON, reply.Enrolments)
	}
	if err := c.printAgents(ctx); err != nil || c.JSON {
		return err
	}
	err := c.call(ctx, http.MethodGet, "/api/enrolments", nil, &reply)
	if refusal, ok := errors.AsType[*wire.Error](err); ok && (refusal.Code == wire.CodeForbidden || refusal.Code == wire.CodeNotFound) {
		return nil // Only an owner sees them, and an older hub has none.
	} else if err != nil || len(reply.Enrolments) == 0 {
		return err
	}
	fmt.Println("\nWaiting to enroll. Accept only a code that you have also seen on the agent's machine:")
	return printEnrolments(false, reply.Enrolments)
}

func (c *agentsListCmd) printAgents(ctx context.Context) error {
	var reply wire.Agents
	if err := c.call(ctx, http.MethodGet, "/api/agents", nil, &reply); err != nil {
		return err
	}
	if reply.Pause.By != "" && !c.JSON {
		fmt.Println("Every agent is " + printable.Line(paused(reply.Pause)))
	}
	return printList(c.JSON, reply.Agents, "No agent has called yet.", "NAME\tLAST SEEN\tPENDING\tSTATE", func(a wire.Agent) []string {
		state := "active"
		if a.Paused {
			state = paused(a.Pause)
		} else if a.Connected {
			state = "connected"
		}
		return []string{a.Name, localTime(a.LastSeen), strconv.Itoa(a.Pending), state}
	})
}

func paused(p wire.Pause) string { return strings.TrimSuffix("paused by "+p.By+": "+p.Reason, ": ") }

type pauseFlags struct {
	hubFlags
	Name   string `arg:"" optional:"" help:"The agent, as signoff agents lists it."`
	All    bool   `help:"The whole workspace."`
	Reason string `short:"r" help:"Why. It goes in the journal, and a paused agent is told."`
}

func (f *pauseFlags) send(ctx context.Context, verb string) error {
	path := "/api/" + verb
	if f.All == (f.Name != "") {
		return errors.New("name one agent, or give --all for the whole workspace")
	} else if !f.All {
		path = "/api/agents/" + url.PathEscape(f.Name) + "/" + verb
	}
	return f.call(ctx, http.MethodPost, path, wire.Decision{Reason: f.Reason}, nil)
}

func (f *pauseFlags) subject() string {
	if f.All {
		return "The workspace"
	}
	return printable.Line(f.Name)
}

type pauseCmd struct{ pauseFlags }

func (c *pauseCmd) Run(ctx context.Context) error {
	err := c.send(ctx, "pause")
	if err == nil {
		fmt.Println(c.subject(), "is paused: calls are blocked and no approval can be claimed, until signoff resume.")
	}
	return err
}

type resumeCmd struct{ pauseFlags }

func (c *resumeCmd) Run(ctx context.Context) error {
	var before, reply wire.Agents
	listErr := c.call(ctx, http.MethodGet, "/api/agents", nil, &before)
	if err := c.send(ctx, "resume"); err != nil {
		return err
	}
	// An agent without a pause of its own shows the workspace's.
	wasPaused := c.All && before.Pause.By != "" || slices.ContainsFunc(before.Agents, func(a wire.Agent) bool { return a.Name == c.Name && a.Pause != before.Pause })
	if wasPaused || listErr != nil {
		fmt.Println(c.subject(), "is resumed.")
	} else {
		fmt.Println(c.subject(), "had no pause of its own, so nothing has changed.")
	}
	err := c.call(ctx, http.MethodGet, "/api/agents", nil, &reply)
	if reply.Pause.By != "" {
		fmt.Println("The whole workspace is still paused; signoff resume --all ends that.")
		return nil
	}
	for _, a := range reply.Agents {
		if (c.All || !wasPaused) && a.Paused {
			fmt.Println(printable.Line(a.Name + " is still " + paused(a.Pause)))
		}
	}
	return err
}
