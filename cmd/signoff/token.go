package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/client"
	"github.com/signoff/signoff/cmd/internal/printable"
)

type tokenCmd struct {
	Create tokenCreateCmd `cmd:"" help:"Create a token and print it, once."`
	List   tokenListCmd   `cmd:"" help:"List tokens."`
	Revoke tokenRevokeCmd `cmd:"" help:"Revoke a token. With a name's last go its pending requests and grants."`
}

type tokenCreateCmd struct {
	hubFlags
	jsonFlag
	Name      string   `arg:"" optional:"" help:"Who it is. To rotate a token, create another of the same name."`
	Role      string   `help:"agent asks, member reads, admin decides, owner also manages people and tokens."`
	Mine      bool     `help:"Make a token of your own name instead. It lasts no longer than the one that you use now, and is revoked with it."`
	ActsFor   string   `placeholder:"NAME" help:"The person on whose behalf this agent asks."`
	Workspace string   `help:"Its workspace, created if it is new. Only the operator can name another than its own."`
	DID       string   `name:"did" help:"The agent's DID. did:signoff:<token id> by default."`
	Expires   lifetime `placeholder:"30d" help:"How long it lasts, or its last day. For ever by default."`
}

func (c *tokenCreateCmd) Validate() error {
	switch {
	case c.Mine:
	case c.Name == "":
		return errors.New(`expected "<name>", or --mine`)
	case !slices.Contains([]string{"agent", "member", "admin", "owner"}, c.Role):
		return fmt.Errorf("--role must be one of agent, member, admin and owner, but got %q", c.Role)
	}
	return nil
}

func tokensPath(mine bool) string {
	if mine {
		return "/api/me/tokens"
	}
	return "/api/tokens"
}

func (c *tokenCreateCmd) Run(ctx context.Context) error {
	var token wire.Token
	err := c.call(ctx, http.MethodPost, tokensPath(c.Mine), wire.NewToken{
		Name: c.Name, Role: c.Role, Workspace: c.Workspace, DID: c.DID, ExpiresIn: string(c.Expires), ActsFor: c.ActsFor,
	}, &token)
	if err != nil {
		return err
	}
	if c.JSON {
		return printJSON(token, true)
	}
	actsFor := ""
	if token.ActsFor != "" {
		actsFor = ", acting for " + token.ActsFor
	}
	fmt.Fprintf(os.Stderr, "Created %s for %s, %s in the workspace %s%s. It is shown only now.\n", token.ID, token.Name, token.Role, token.Workspace, actsFor)
	_, err = fmt.Println(token.Token)
	return err
}

type tokenListCmd struct {
	hubFlags
	jsonFlag
	Mine bool `help:"List only your own, which needs no owner."`
}

func (c *tokenListCmd) Run(ctx context.Context) error {
	var reply wire.Tokens
	if err := c.call(ctx, http.MethodGet, tokensPath(c.Mine), nil, &reply); err != nil {
		return err
	}
	return printList(c.JSON, reply.Tokens, "No tokens.", "ID\tNAME\tROLE\tWORKSPACE\tCREATED\tEXPIRES\tKIND", func(t wire.Token) []string {
		kind := cmp.Or(t.Kind, "token")
		if t.ActsFor != "" {
			kind += ", acts for " + t.ActsFor
		}
		return []string{t.ID, t.Name, t.Role, t.Workspace, localTime(t.CreatedAt), localTime(t.ExpiresAt), kind}
	})
}

type tokenRevokeCmd struct {
	hubFlags
	ID   string `arg:"" optional:"" help:"The token's id, or any end of it that is unique."`
	Name string `xor:"whose" help:"Revoke every credential of this name in your workspace."`
	Mine bool   `xor:"whose" help:"The id is of one of your own, which needs no owner."`
}

func (c *tokenRevokeCmd) Run(ctx context.Context) error {
	if (c.ID == "") == (c.Name == "") {
		return errors.New("give a token's id, or --name")
	} else if c.ID != "" {
		return c.revokeByID(ctx)
	}
	var me wire.Identity
	var list wire.Tokens
	if err := cmp.Or(c.call(ctx, http.MethodGet, "/api/me", nil, &me), c.call(ctx, http.MethodGet, "/api/tokens", nil, &list)); err != nil {
		return err
	}
	tokens := slices.DeleteFunc(list.Tokens, func(t wire.Token) bool { return t.Name != c.Name || t.Workspace != me.Workspace })
	switch {
	case len(tokens) == 0:
		return fmt.Errorf("no token in the workspace %s has the name %q; signoff token list shows them", me.Workspace, c.Name)
	case c.Name == me.Name:
		return errors.New("that is your own name, so this would stop halfway; revoke its tokens by id")
	}
	for _, t := range tokens {
		// One that was made with an earlier one has gone with it.
		err := c.call(ctx, http.MethodDelete, "/api/tokens/"+t.ID, nil, nil)
		if refusal, ok := errors.AsType[*wire.Error](err); err != nil && (!ok || refusal.Code != wire.CodeNotFound) {
			return err
		}
		fmt.Println(t.ID, "revoked.")
	}
	return nil
}

func (c *tokenRevokeCmd) revokeByID(ctx context.Context) error {
	var list wire.Tokens
	if err := c.call(ctx, http.MethodGet, tokensPath(c.Mine), nil, &list); err != nil {
		return err
	}
	var ids []string
	for _, t := range list.Tokens {
		// A name such as db can also be the end of someone else's id.
		if t.Name == c.ID && !strings.HasPrefix(c.ID, "tok_") {
			return fmt.Errorf("%q is a name; give it with --name, or give a token's id from signoff token list", c.ID)
		}
		ids = append(ids, t.ID)
	}
	if strings.HasPrefix(strings.TrimSpace(c.ID), "signoff_") {
		return errors.New("that looks like the token itself, which stays valid; give its id from signoff token list")
	}
	id, err := client.Unique("token", c.ID, ids)
	if err != nil {
		return fmt.Errorf("%w; signoff token list shows those that are not yet revoked", err)
	}
	if err := c.call(ctx, http.MethodDelete, tokensPath(c.Mine)+"/"+id, nil, nil); err != nil {
		return err
	}
	t := list.Tokens[slices.Index(ids, id)]
	fmt.Println(id, "revoked.")
	fmt.Fprintf(os.Stderr, "It was %s's, in the workspace %s.\n", printable.Line(t.Name), printable.Line(t.Workspace))
	return nil
}
