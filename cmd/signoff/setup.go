package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/signoff/signoff/cmd/internal/cli"
	"github.com/signoff/signoff/cmd/internal/hook"
	"github.com/signoff/signoff/cmd/internal/printable"
	"github.com/signoff/signoff/cmd/internal/setup"
)

// hostArgs are the hosts that a command is about.
type hostArgs struct {
	Hosts []string `arg:"" optional:"" help:"claude, codex or gemini. Without one, every host that is found."`
}

func (a *hostArgs) pick(project string) (hosts []*hook.Host, err error) {
	for _, name := range a.Hosts {
		if _, err := hook.Find(name); err != nil {
			return nil, err
		}
	}
	for _, host := range hook.Hosts {
		if slices.Contains(a.Hosts, host.Name) || len(a.Hosts) == 0 && setup.Present(host, project) {
			hosts = append(hosts, host)
		}
	}
	return hosts, nil
}

type setupCmd struct {
	hostArgs
	Project bool `help:"Edit the settings in this directory, not those in your home."`
	Remove  bool `help:"Take the hook out again."`
	DryRun  bool `help:"Say what would change, and change nothing."`
	cli.HookFlags
	URL string `env:"SIGNOFF_URL" help:"The hub's address. It is saved for the hook, with the token in SIGNOFF_TOKEN."`
}

func (c *setupCmd) Validate() error { return c.Check() }

func (c *setupCmd) Run(ctx context.Context) error {
	program, err := cli.HookProgram(ctx)
	if err != nil {
		return err
	}
	job := &setup.Job{Install: c.Install(program, c.URL), Path: program, Project: c.Project, DryRun: c.DryRun, Out: os.Stdout}
	project := ""
	if job.Dir, err = os.Getwd(); c.Project {
		if project = job.Dir; err != nil {
			return err
		}
	}
	hosts, err := c.pick(project)
	if err != nil {
		return err
	} else if len(hosts) == 0 {
		return errors.New("found none of claude, codex and gemini on this machine; name one, as in: signoff setup claude")
	}

	var steps []string
	var status error
	for _, host := range hosts {
		var left []string
		if c.Remove {
			err = job.Remove(host)
		} else {
			left, err = job.Add(ctx, host)
		}
		if steps = append(steps, left...); err != nil {
			fmt.Fprintf(os.Stderr, "signoff: %s: %s. Its settings were left as they were.\n", host.Title, printable.Line(err.Error()))
			status = exitCode(1)
		}
	}
	if len(steps) > 0 {
		if strings.Contains(program, "go-build") {
			steps = append(steps, "Install signoff and run setup again. The hook names "+program+", which go run will delete.")
		}
		steps = append(steps, "Run signoff doctor. Whenever the hub is down, every tool call is refused.")
		fmt.Printf("\nLeft for you to do:\n  - %s\n", strings.Join(steps, "\n  - "))
	}
	return status
}
