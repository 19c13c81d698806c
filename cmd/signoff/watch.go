package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/cli"
	"github.com/signoff/signoff/cmd/internal/printable"
	"github.com/signoff/signoff/hub"
)

type watchCmd struct {
	hubFlags
	JSON bool `help:"Print one JSON event a line."`
}

func (c *watchCmd) Run(ctx context.Context) error {
	client, err := c.connect()
	if err != nil {
		return err
	}
	var last string
	for lost := false; ; lost = true {
		err := client.Events(ctx, &last, func(e wire.Event) error {
			if e.Type == wire.EventReady {
				lost = false
				fmt.Fprintf(os.Stderr, "Watching %s. Ctrl-C stops.\n", client.URL)
			}
			if e.Type != wire.EventResync && (e.Type != wire.EventReady || last != "") {
				return c.print(e)
			}
			waiting, err := client.Requests(ctx, url.Values{"status": {wire.StatusPending}}, 0)
			for _, r := range waiting {
				err = errors.Join(err, c.print(wire.Event{Type: hub.EntryRequested, Time: r.RequestedAt, Request: &r}))
			}
			return err
		})
		if refusal, ok := errors.AsType[*wire.Error](err); ctx.Err() != nil {
			return nil
		} else if last == "" || ok && refusal.Code != wire.CodeUnavailable {
			return err
		}
		if !lost {
			fmt.Fprintln(os.Stderr, "Lost the hub; trying again. Nothing will be missed.")
		}
		select {
		case <-ctx.Done():
		case <-time.After(time.Second):
		}
	}
}

func (c *watchCmd) print(e wire.Event) error {
	r := e.Request
	if r == nil {
		return nil
	}
	if c.JSON {
		return printJSON(e, false)
	}
	what, detail := strings.TrimPrefix(e.Type, "approval."), ""
	switch e.Type {
	case hub.EntryRequested:
		detail = briefArgs(r)
	case hub.EntryGranted, hub.EntryDenied, hub.EntryCancelled:
		what, detail = r.Status, strings.TrimSuffix("by "+deciders(r)+": "+cli.Shorten(r.Reason, 200), ": ")
	case hub.EntryTimeout:
		what = r.Status
	case "approval.withdrawn":
		detail = cli.Shorten(strings.TrimPrefix(withdrawal(r), "withdrawn "), 200)
	case "approval.executed":
		detail = howItRan(r)
	}
	_, err := fmt.Println(printable.Line(fmt.Sprintf("%s  %-9s  %s  %s  %s  %s", e.Time.Local().Format(time.TimeOnly), what, r.ID, r.AgentName, r.Tool, detail)))
	return err
}
