package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/printable"
)

const chatLinks = "/api/chat-links"

type linkCmd struct {
	hubFlags
	jsonFlag
	List   bool    `xor:"link" help:"List your linked accounts, or as an owner everybody's."`
	Remove *string `xor:"link" placeholder:"ID" help:"Unlink an account, by its link's id or any end of it that is unique."`
}

func (c *linkCmd) Run(ctx context.Context) error {
	var reply wire.ChatLinks
	if err := c.call(ctx, http.MethodGet, chatLinks, nil, &reply); err != nil {
		return err
	}
	switch {
	case c.List:
		return printList(c.JSON, reply.Links, "No linked accounts.", "ID\tNAME\tSERVICE\tACCOUNT\tLINKED", func(l wire.ChatLink) []string {
			return []string{l.ID, l.Name, l.Service, l.Account, localTime(l.CreatedAt)}
		})
	case c.Remove != nil:
		return c.remove(ctx, reply.Links)
	case len(reply.Bots) == 0:
		return errors.New("no chat bot serves your workspace; start the hub with --slack-channel or --telegram-chat")
	}
	var code wire.ChatCode
	if err := c.call(ctx, http.MethodPost, chatLinks, nil, &code); err != nil {
		return err
	}
	if c.JSON {
		return printJSON(code, true)
	}
	fmt.Println(code.Code)
	fmt.Fprintf(os.Stderr, "Send this code to the bot in a private message. It works once, until %s.\n", localTime(code.ExpiresAt))
	for _, bot := range code.Bots {
		fmt.Fprintln(os.Stderr, " ", printable.Line(bot.Service+": "+cmp.Or(bot.URL, bot.Name, "not reached yet; see the hub's log")))
	}
	return nil
}

func (c *linkCmd) remove(ctx context.Context, links []wire.ChatLink) error {
	var ids []string
	for _, l := range links {
		ids = append(ids, l.ID)
	}
	id, err := c.deleteOne(ctx, chatLinks, "chat link", *c.Remove, ids)
	if err == nil {
		fmt.Println(id, "unlinked.")
	}
	return err
}
