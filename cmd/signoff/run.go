package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/cmd/internal/cli"
	"github.com/signoff/signoff/cmd/internal/printable"
)

// notRunStatus is what env, timeout and docker run end with when the command never started.
const notRunStatus = 125

type runCmd struct {
	Timeout       duration `placeholder:"30m" help:"How long to wait for a decision (default: APPROVAL_TIMEOUT_MS, else the hub's)."`
	Message       string   `short:"m" help:"Tell the reviewer why."`
	ID            string   `help:"Name the call. A retry under the same name picks up its request, and cannot run it twice."`
	PolicyDecides bool     `help:"Let policy allow the command without a person. By default a person is always asked."`
	Command       []string `arg:"" help:"The command and its arguments, after --."`
}

type commandArgs struct {
	Command string `json:"command"`
}

func (c *runCmd) Run(ctx context.Context) error {
	state, err := c.askAndRun(ctx)
	if state != nil {
		return statusOf(state)
	}
	fmt.Fprintln(os.Stderr, "signoff:", printable.Line(err.Error()))
	return exitCode(notRunStatus)
}

// askAndRun returns how the command ended, or else why it did not start.
func (c *runCmd) askAndRun(ctx context.Context) (*os.ProcessState, error) {
	cmd := exec.Command(c.Command[0], c.Command[1:]...)
	dir, err := os.Getwd()
	if err := errors.Join(err, cmd.Err); err != nil {
		return nil, err
	}
	line := cli.ShellLine(c.Command)
	agent, err := agentsdk.Connect(ctx, agentsdk.Config{Timeout: time.Duration(c.Timeout), CheckPolicy: true, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return nil, err
	}
	defer func() {
		if err := agent.Close(); err != nil {
			fmt.Fprintln(os.Stderr, "signoff:", err)
		}
	}()

	// A job that is stopped while it waits leaves a named request for its retry, as closing the agent does.
	stopClosing := func() bool { return false }
	if c.ID != "" {
		stopClosing = context.AfterFunc(ctx, func() { _ = agent.Close() })
		ctx = context.WithoutCancel(ctx)
	}
	run := agentsdk.Wrap(agent, agentsdk.Skill[commandArgs, *os.ProcessState]{
		Name: "system_command", WorkingDir: dir, RequiresApproval: !c.PolicyDecides,
		Run: func(_ context.Context, approved commandArgs) (*os.ProcessState, error) {
			if stopClosing(); approved.Command != line {
				cmd = exec.Command("sh", "-c", "--", approved.Command)
			}
			err := runAttached(cmd)
			return cmd.ProcessState, err
		},
	})
	return run(agentsdk.WithCall(ctx, agentsdk.Call{
		ID: c.ID, Message: c.Message,
		OnPending: func(p agentsdk.Pending) {
			fmt.Fprintf(os.Stderr, "signoff: waiting for approval of %s until %s\n", p.ID, p.ExpiresAt.Local().Format(time.DateTime))
			if p.URL != "" {
				fmt.Fprintln(os.Stderr, "signoff: decide at", printable.Line(p.URL))
			}
			if p.Unapprovable != "" {
				fmt.Fprintln(os.Stderr, "signoff:", printable.Line(p.Unapprovable))
			}
		},
		OnEdit: func(args json.RawMessage) {
			fmt.Fprintln(os.Stderr, "signoff: the reviewer changed the call to", printable.Line(string(args)))
		},
	}), commandArgs{Command: line})
}

// runAttached runs cmd on our own streams, and passes on requests to stop. It
// leaves out SIGINT, which a terminal sends to the child as well.
func runAttached(cmd *exec.Cmd) error {
	cmd.Env, cmd.Stdin, cmd.Stdout, cmd.Stderr = agentsdk.ChildEnv(), os.Stdin, os.Stdout, os.Stderr
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGTERM, syscall.SIGHUP)
	defer close(signals)
	defer signal.Stop(signals)
	if err := cmd.Start(); err != nil {
		return err
	}
	go func() {
		for s := range signals {
			_ = cmd.Process.Signal(s)
		}
	}()
	return cmd.Wait()
}

// statusOf ends this process as a child ended, by the shell's convention for signals.
func statusOf(child *os.ProcessState) error {
	if status, ok := child.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return exitCode(128 + int(status.Signal()))
	}
	return exitCode(child.ExitCode())
}
