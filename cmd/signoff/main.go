// Signoff is a hub where people approve what AI agents are about to do, and its command line.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"reflect"
	"syscall"
	"time"

	"github.com/alecthomas/kong"
)

type cli struct {
	// The hub.
	Serve   serveCmd   `cmd:"" help:"Run the hub."`
	Migrate migrateCmd `cmd:"" help:"Copy an embedded store into Redis."`
	Repair  repairCmd  `cmd:"" help:"Keep what can be read of a damaged embedded store."`

	// Reviewing.
	Open     openCmd     `cmd:"" help:"Print a one-time link that logs a browser in."`
	Pending  pendingCmd  `cmd:"" help:"List the requests that wait for a decision."`
	History  historyCmd  `cmd:"" help:"List settled requests."`
	Activity activityCmd `cmd:"" help:"List every judged call, with its verdict and rule."`
	Stats    statsCmd    `cmd:"" help:"Count calls, prompts and decisions by rule and by agent."`
	Show     showCmd     `cmd:"" help:"Show all of one request."`
	Watch    watchCmd    `cmd:"" help:"Print requests and decisions as they happen."`
	Approve  approveCmd  `cmd:"" help:"Approve a request."`
	Reject   rejectCmd   `cmd:"" help:"Reject a request, or all of an agent's or a run's."`
	Cancel   cancelCmd   `cmd:"" help:"End a pending request without a verdict."`
	Withdraw withdrawCmd `cmd:"" help:"Take back an approval that the agent has not yet claimed."`
	Agents   agentsCmd   `cmd:"" help:"List the agents, or accept or reject one that waits to enroll."`
	Pause    pauseCmd    `cmd:"" help:"Block every call of an agent, or of the workspace."`
	Resume   resumeCmd   `cmd:"" help:"End a pause."`
	Grants   grantsCmd   `cmd:"" help:"List or revoke remembered approvals and approved runs."`
	Journal  journalCmd  `cmd:"" help:"Read, export or verify the journal."`
	Token    tokenCmd    `cmd:"" help:"Create, list or revoke tokens."`

	// Agents.
	Demo   demoCmd   `cmd:"" help:"Try Signoff: a hub, and a sample agent that waits for your decisions."`
	Exec   runCmd    `cmd:"" name:"run" help:"Ask for approval, then run a command."`
	Setup  setupCmd  `cmd:"" help:"Put Signoff in front of Claude Code, Codex or Gemini CLI."`
	Enroll enrollCmd `cmd:"" help:"Make a key for an agent on this machine, and wait for an owner to accept it."`
	Doctor doctorCmd `cmd:"" help:"Check that the hub and the coding agents' hooks work."`
	Hook   hookCmd   `cmd:"" help:"Answer a coding agent's hook. signoff setup installs this."`
	MCP    mcpCmd    `cmd:"" help:"Put an MCP server behind the hub."`

	// Policy.
	Policy policyCmd `cmd:"" help:"Check, test and explain policy files."`

	Completion completionCmd `cmd:"" help:"Print a completion script for bash, zsh or fish."`
	Version    versionCmd    `cmd:"" help:"Print the version."`
}

// exitCode ends the process with a status, for a command that has said all it has to say.
type exitCode int

func (c exitCode) Error() string { return fmt.Sprintf("exit status %d", int(c)) }

func main() {
	os.Args = append(os.Args[:1:1], withAliases(os.Args[1:])...)
	refuseInput(checkUTF8(os.Args[1:], os.Environ()))
	unsetEmptySettings()
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	command := kong.Parse(&cli{},
		kong.Name("signoff"),
		kong.Description("Approve what AI agents are about to do."),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true}),
		kong.Vars{"defaultURL": defaultURL},
		kong.TypeMapper(reflect.TypeFor[time.Duration](), kong.MapperFunc(decodeDuration)),
		kong.Exit(exitOnUsage),
		kong.BindTo(ctx, (*context.Context)(nil)),
	)
	refuseInput(expandPaths(command))
	err := command.Run()
	stop()
	if code, ok := errors.AsType[exitCode](err); ok {
		os.Exit(int(code))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "signoff:", err)
		os.Exit(1)
	}
}

func refuseInput(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, "signoff:", err)
		exitOnUsage(1)
	}
}

// exitOnUsage gives a mistyped flag the status that says "not run". For the hook, any other would let every tool through.
func exitOnUsage(status int) {
	if status != 0 && len(os.Args) > 1 {
		status = cmp.Or(map[string]int{"hook": hookBlocks, "run": notRunStatus}[os.Args[1]], status)
	}
	os.Exit(status)
}
