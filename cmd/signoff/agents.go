package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/printable"
)

type agentsCmd struct {
	hubFlags
	jsonFlag
}

func (c *agentsCmd) Run(ctx context.Context) error {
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
	var reply wire.Agents
	if err := c.send(ctx, "resume"); err != nil {
		return err
	}
	fmt.Println(c.subject(), "is resumed.")
	err := c.call(ctx, http.MethodGet, "/api/agents", nil, &reply)
	if reply.Pause.By != "" {
		fmt.Println("The whole workspace is still paused; signoff resume --all ends that.")
		return nil
	}
	for _, a := range reply.Agents {
		if c.All && a.Paused {
			fmt.Println(printable.Line(a.Name + " is still " + paused(a.Pause)))
		}
	}
	return err
}
