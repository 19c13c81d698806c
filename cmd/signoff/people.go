package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/printable"
)

type peopleCmd struct {
	List   peopleListCmd   `cmd:"" default:"withargs" help:"List the people, with their roles and groups. This is the default."`
	Set    peopleSetCmd    `cmd:"" help:"Add a person, or change their role or groups."`
	Remove peopleRemoveCmd `cmd:"" help:"Remove a person, and end their credentials, votes and grants."`
	Join   peopleJoinCmd   `cmd:"" help:"Give a person a single sign-on, so that it and their tokens are one vote."`
}

type peopleFlags struct {
	hubFlags
	Workspace string `help:"The workspace. Only the operator can name another than its own."`
}

func (f *peopleFlags) path(route string) string {
	if f.Workspace != "" {
		route += "?workspace=" + url.QueryEscape(f.Workspace)
	}
	return "/api/people" + route
}

type peopleListCmd struct {
	peopleFlags
	jsonFlag
}

func (c *peopleListCmd) Run(ctx context.Context) error {
	var reply wire.People
	if err := c.call(ctx, http.MethodGet, c.path(""), nil, &reply); err != nil {
		return err
	}
	return printList(c.JSON, reply.People, "No people.", "NAME\tROLE\tGROUPS\tSIGN-ON\tACCESS", func(p wire.Person) []string {
		signOn, access := "no", "lasting"
		if p.SignOn {
			signOn = "yes"
		}
		if !p.Active {
			access = "none"
		} else if !p.Until.IsZero() {
			access = "until " + localTime(p.Until)
		}
		return []string{p.Name, p.Role, cmp.Or(strings.Join(p.Groups, ","), "-"), signOn, access}
	})
}

type peopleSetCmd struct {
	peopleFlags
	jsonFlag
	Name     string   `arg:"" help:"Who it is."`
	Role     string   `help:"member reads, admin decides, owner also manages people and tokens. Unchanged by default."`
	Group    []string `xor:"groups" aliases:"groups" help:"All of their groups; repeatable. Unchanged by default."`
	NoGroups bool     `xor:"groups" help:"Take them out of every group."`
}

func (c *peopleSetCmd) Run(ctx context.Context) error {
	change := wire.PersonChange{Role: c.Role, Groups: c.Group}
	if c.NoGroups {
		change.Groups = []string{}
	} else if len(c.Group) == 0 {
		change.Groups = nil
	}
	if change.Role == "" && change.Groups == nil {
		return errors.New("give --role, --group or --no-groups")
	}
	var p wire.Person
	if err := c.call(ctx, http.MethodPut, c.path("/"+url.PathEscape(c.Name)), change, &p); err != nil {
		return err
	}
	if p.SignOn && c.Role != "" {
		fmt.Fprintln(os.Stderr, "They use single sign-on, so the identity provider sets their role again at their next log-in.")
	}
	if c.JSON {
		return printJSON(p, true)
	}
	groups := "no group"
	if len(p.Groups) > 0 {
		groups = "the groups " + strings.Join(p.Groups, ", ")
	}
	_, err := fmt.Println(printable.Line(p.Name + " has the role " + p.Role + " and " + groups + "."))
	return err
}

type peopleRemoveCmd struct {
	peopleFlags
	Name string `arg:"" help:"Who it is."`
}

func (c *peopleRemoveCmd) Run(ctx context.Context) error {
	err := c.call(ctx, http.MethodDelete, c.path("/"+url.PathEscape(c.Name)), nil, nil)
	if err == nil {
		fmt.Println(c.Name, "removed.")
	}
	return err
}

type peopleJoinCmd struct {
	peopleFlags
	Name    string `arg:"" help:"The name that stays."`
	From    string `arg:"" optional:"" help:"The name that their sign-on made. It is removed."`
	Subject string `help:"Their id at the provider instead, which a refused log-in shows them."`
}

func (c *peopleJoinCmd) Run(ctx context.Context) error {
	if (c.From == "") == (c.Subject == "") {
		return errors.New("give the name that their sign-on made, or --subject")
	}
	err := c.call(ctx, http.MethodPost, c.path("/"+url.PathEscape(c.Name)+"/join"), wire.Join{From: c.From, Subject: c.Subject}, nil)
	if err == nil {
		fmt.Printf("Joined. Their next single sign-on logs them in as %s.\n", c.Name)
	}
	return err
}

type inviteCmd struct {
	peopleFlags
	jsonFlag
	Name    string   `arg:"" help:"Who it is. Inviting a person again replaces their unused link."`
	Role    string   `help:"member reads, admin decides, owner also manages people and tokens. A new person needs one."`
	Group   []string `aliases:"groups" help:"A group to put them in; repeatable."`
	Expires lifetime `placeholder:"90d" help:"How long their access lasts once they open the link. For ever by default."`
}

func (c *inviteCmd) Run(ctx context.Context) error {
	link, err := c.loginLink(ctx, c.path("/"+url.PathEscape(c.Name)+"/invite"), wire.Invite{Role: c.Role, Groups: c.Group, ExpiresIn: string(c.Expires)})
	if err != nil {
		return err
	}
	if c.JSON {
		return printJSON(link, true)
	}
	fmt.Fprintf(os.Stderr, "Send this to %s alone. It works once, until %s.\n", c.Name, localTime(link.ExpiresAt))
	_, err = fmt.Println(link.URL)
	return err
}
