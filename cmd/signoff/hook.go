package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/signoff/signoff/cmd/internal/hook"
	"github.com/signoff/signoff/cmd/internal/printable"
)

// hookBlocks is the only failing status on which Claude Code always holds a tool back.
const hookBlocks = 2

type hookCmd struct {
	Timeout       time.Duration `default:"9m" help:"How long a call waits for a decision."`
	PrintSettings bool          `help:"Print what to add to Claude Code's settings.json."`
}

func (c *hookCmd) Validate() error {
	if c.Timeout <= 0 {
		return errors.New("--timeout must be positive")
	}
	return nil
}

func (c *hookCmd) Run(ctx context.Context) error {
	if c.PrintSettings {
		return c.printSettings()
	}
	if err := hook.Run(ctx, os.Stdin, os.Stdout, c.Timeout); err != nil {
		fmt.Fprintln(os.Stderr, "Signoff: the tool was not run, because the hook failed:", printable.Line(err.Error()))
		return exitCode(hookBlocks)
	}
	return nil
}

func (c *hookCmd) printSettings() error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	settings, err := hook.Settings(shellLine([]string{filepath.ToSlash(program)}), c.Timeout)
	if err == nil {
		_, err = fmt.Print(settings)
	}
	return err
}
