package main

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"

	"github.com/signoff/signoff/agentsdk/agentkey"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/enroll"
	"github.com/signoff/signoff/cmd/internal/printable"
)

type enrollCmd struct {
	Name      string `arg:"" help:"The agent's name, which must not be in use."`
	URL       string `env:"SIGNOFF_URL" default:"${defaultURL}" help:"The hub's address. The key is used with no other."`
	Workspace string `default:"default" help:"The workspace to join."`
	DataDir   string `placeholder:"DIR" help:"Where enrolled.key goes. By default the key is SIGNOFF_KEY_FILE, else it goes in SIGNOFF_DATA_DIR or ~/.signoff."`
	Replace   bool   `help:"Replace the key that is there, once the new one is accepted."`
}

func (c *enrollCmd) Run(ctx context.Context) error {
	path, err := agentkey.DefaultPath()
	if c.DataDir != "" {
		path = filepath.Join(c.DataDir, "enrolled.key")
	} else if err != nil {
		return err
	}
	job := enroll.Job{URL: c.URL, Workspace: c.Workspace, Name: c.Name, Path: path, Replace: c.Replace, Out: os.Stdout}
	if err := job.Run(ctx); err != nil {
		return err
	}
	for _, variable := range []string{"SIGNOFF_TOKEN", "SIGNOFF_TOKEN_FILE"} {
		if os.Getenv(variable) != "" {
			fmt.Println(variable, "is set, and comes before the key. Unset it for the agent.")
		}
	}
	return nil
}

type enrolmentArg struct {
	hubFlags
	Code string `arg:"" help:"The code that signoff enroll shows on the agent's machine."`
}

func (a *enrolmentArg) decide(ctx context.Context, verb, did string, body any) error {
	var e wire.Enrolment
	err := a.call(ctx, http.MethodPost, "/api/enrolments/"+url.PathEscape(cmp.Or(a.Code, "-"))+"/"+verb, body, &e)
	if err == nil {
		fmt.Println(printable.Line(did + " " + e.Name + " (" + e.DID + ")."))
	}
	return err
}

type agentsAcceptCmd struct {
	enrolmentArg
	ActsFor string `placeholder:"NAME" help:"The person on whose behalf the agent asks."`
}

func (c *agentsAcceptCmd) Run(ctx context.Context) error {
	return c.decide(ctx, "accept", "Accepted", wire.Acceptance{ActsFor: c.ActsFor})
}

type agentsRejectCmd struct {
	enrolmentArg
	Reason string `short:"r" help:"Why. It is shown on the agent's machine, and goes in the journal."`
}

func (c *agentsRejectCmd) Run(ctx context.Context) error {
	return c.decide(ctx, "reject", "Rejected", wire.Decision{Reason: c.Reason})
}

func printEnrolments(asJSON bool, waiting []wire.Enrolment) error {
	return printList(asJSON, waiting, "No agent waits to enroll.", "CODE\tNAME\tFROM\tEXPIRES", func(e wire.Enrolment) []string {
		return []string{e.Code, e.Name, e.Address, localTime(e.ExpiresAt)}
	})
}
