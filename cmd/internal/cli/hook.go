package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/signoff/signoff/cmd/internal/hook"
	"github.com/signoff/signoff/cmd/internal/printable"
)

// HookBlocks is the only failing status on which every host holds a tool back.
const HookBlocks = 2

// HookFlags are those that setup passes on to the hook.
type HookFlags struct {
	Timeout     time.Duration `default:"9m" help:"How long a call waits for a decision."`
	TrustPolicy bool          `help:"Skip the host's own prompt for calls that policy allows, too."`
}

// Check refuses a timeout that a host could not keep.
func (f *HookFlags) Check() error {
	if f.Timeout <= 0 || f.Timeout > hook.MaxTimeout {
		return errors.New("--timeout must be positive, and at most 24d")
	}
	return nil
}

// Install returns what a host's settings need to run program with these flags.
func (f *HookFlags) Install(program, hubURL string) hook.Install {
	return hook.Install{Program: ShellLine([]string{filepath.ToSlash(program)}), HubURL: hubURL, Timeout: f.Timeout, TrustPolicy: f.TrustPolicy}
}

// HookOnly is a command line with no other command than the hook.
type HookOnly struct {
	Hook HookCmd `cmd:"" help:"Answer a coding agent's hook. signoff setup installs this."`
}

// HookCmd answers a host's hook.
type HookCmd struct {
	Host *string `placeholder:"NAME" help:"Whose hook this is: claude, codex or gemini. Without it, only Claude Code's PreToolUse is answered."`
	HookFlags
	PrintSettings bool `help:"Print what to add to the host's settings, if you would rather not run signoff setup."`
	SendReport    bool `hidden:""`

	host *hook.Host
}

// Validate is called by the parser.
func (c *HookCmd) Validate() (err error) {
	if c.Host != nil {
		c.host, err = hook.Find(*c.Host)
	}
	return errors.Join(err, c.Check())
}

// Run is called by the parser.
func (c *HookCmd) Run(ctx context.Context) error {
	switch {
	case c.PrintSettings:
		return c.printSettings(ctx)
	case c.SendReport && c.host != nil:
		return hook.SendReport(ctx, c.host)
	}
	// A host that has gone must not end the hook before it has withdrawn its request.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	if err := hook.Run(ctx, hook.Options{Host: c.host, Timeout: c.Timeout, TrustPolicy: c.TrustPolicy}); err != nil {
		fmt.Fprintln(os.Stderr, "Signoff: the tool was not run, because the hook failed:", printable.Line(err.Error()))
		return ExitCode(HookBlocks)
	}
	return nil
}

func (c *HookCmd) printSettings(ctx context.Context) error {
	program, err := HookProgram(ctx)
	if err != nil {
		return err
	}
	settings, err := hook.Settings(c.host, c.Install(program, os.Getenv("SIGNOFF_URL")))
	if err == nil {
		_, err = os.Stdout.Write(settings)
	}
	return err
}
