package main

import (
	"cmp"
	"context"
	"net/http"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/cli"
)

type grantsCmd struct {
	List   grantsListCmd   `cmd:"" default:"withargs" help:"List the grants in force. This is the default."`
	Revoke grantsRevokeCmd `cmd:"" help:"Revoke a grant, so that its calls are asked about again."`
}

type grantsListCmd struct {
	hubFlags
	jsonFlag
}

func (c *grantsListCmd) Run(ctx context.Context) error {
	var reply wire.Grants
	if err := c.call(ctx, http.MethodGet, "/api/grants", nil, &reply); err != nil {
		return err
	}
	return printList(c.JSON, reply.Grants, "No grants.", "ID\tAGENT\tSCOPE\tBY\tEXPIRES\tCOVERS", func(g wire.Grant) []string {
		covers := g.Tool + " " + cli.Shorten(g.Summary, 70)
		if g.RunID != "" {
			covers = "every call of " + g.RunID
		}
		return []string{g.ID, cmp.Or(g.AgentName, "(any)"), g.Scope, g.CreatedBy, localTime(g.ExpiresAt), covers}
	})
}

type grantsRevokeCmd struct {
	hubFlags
	ID string `arg:"" help:"The grant's id, or any end of it that is unique."`
}

func (c *grantsRevokeCmd) Run(ctx context.Context) error { return c.revoke(ctx, "grant", c.ID) }
