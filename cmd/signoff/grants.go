package main

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strings"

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

func (c *grantsRevokeCmd) Run(ctx context.Context) error {
	var list wire.Grants
	if err := c.call(ctx, http.MethodGet, "/api/grants", nil, &list); err != nil {
		return err
	}
	var ids []string
	for _, g := range list.Grants {
		if c.ID != "" && !strings.HasPrefix(c.ID, "grt_") && (g.AgentName == c.ID || g.Tool == c.ID) {
			return fmt.Errorf("%q is the name of an agent or a tool; give a grant's id from signoff grants", c.ID)
		}
		ids = append(ids, g.ID)
	}
	id, err := c.deleteOne(ctx, "/api/grants", "grant", c.ID, ids)
	if err == nil {
		fmt.Println(id, "revoked.")
	}
	return err
}
