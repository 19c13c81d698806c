package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/signoff/signoff/cmd/internal/hook"
	"github.com/signoff/signoff/cmd/internal/printable"
)

// hookBlocks is the only failing status on which every host holds a tool back.
const hookBlocks = 2

// hookFlags are those that setup passes on to the hook.
type hookFlags struct {
	Timeout     time.Duration `default:"9m" help:"How long a call waits for a decision."`
	TrustPolicy bool          `help:"Skip the host's own prompt for calls that policy allows, too."`
}

func (f *hookFlags) check() error {
	if f.Timeout <= 0 || f.Timeout > hook.MaxTimeout {
		return errors.New("--timeout must be positive, and at most 24d")
	}
	return nil
}

type hookCmd struct {
	Host *string `placeholder:"NAME" help:"Whose hook this is: claude, codex or gemini. Without it, only Claude Code's PreToolUse is answered."`
	hookFlags
	PrintSettings bool `help:"Print what to add to the host's settings, if you would rather not run signoff setup."`
	SendReport    bool `hidden:""`

	host *hook.Host
}

func (c *hookCmd) Validate() (err error) {
	if c.Host != nil {
		c.host, err = hook.Find(*c.Host)
	}
	return errors.Join(err, c.check())
}

func (c *hookCmd) Run(ctx context.Context) error {
	switch {
	case c.PrintSettings:
		return c.printSettings()
	case c.SendReport && c.host != nil:
		return hook.SendReport(ctx, c.host)
	}
	// A host that has gone must not end the hook before it has withdrawn its request.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	if err := hook.Run(ctx, hook.Options{Host: c.host, Timeout: c.Timeout, TrustPolicy: c.TrustPolicy}); err != nil {
		fmt.Fprintln(os.Stderr, "Signoff: the tool was not run, because the hook failed:", printable.Line(err.Error()))
		return exitCode(hookBlocks)
	}
	return nil
}

func (c *hookCmd) printSettings() error {
	program, err := calledPath()
	if err != nil {
		return err
	}
	settings, err := hook.Settings(c.host, c.install(program, os.Getenv("SIGNOFF_URL")))
	if err == nil {
		_, err = os.Stdout.Write(settings)
	}
	return err
}
