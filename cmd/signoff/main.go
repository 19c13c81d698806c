// Signoff is a hub where people approve what AI agents are about to do, and its command line.
package main

import (
	"os"

	"github.com/alecthomas/kong"

	"github.com/signoff/signoff/cmd/internal/cli"
)

type commands struct {
	// The hub.
	Serve   serveCmd   `cmd:"" help:"Run the hub."`
	Backup  backupCmd  `cmd:"" help:"Copy an embedded hub, running or not, into one file."`
	Restore restoreCmd `cmd:"" help:"Put a backup into a data directory."`
	Migrate migrateCmd `cmd:"" help:"Copy an embedded store into Redis."`
	Repair  repairCmd  `cmd:"" help:"Keep what can be read of a damaged embedded store."`

	// Reviewing.
	Open     openCmd     `cmd:"" help:"Print a one-time link that logs a browser in."`
	Link     linkCmd     `cmd:"" help:"Link your Slack or Telegram account, to decide in chat."`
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
	People   peopleCmd   `cmd:"" help:"List people, or change their roles and groups."`
	Invite   inviteCmd   `cmd:"" help:"Print a one-time link that lets a person in."`
	Token    tokenCmd    `cmd:"" help:"Create, list or revoke tokens."`

	// Agents.
	Demo   demoCmd   `cmd:"" help:"Try Signoff: a hub, and a sample agent that waits for your decisions."`
	Exec   runCmd    `cmd:"" name:"run" help:"Ask for approval, then run a command."`
	Setup  setupCmd  `cmd:"" help:"Put Signoff in front of Claude Code, Codex or Gemini CLI."`
	Enroll enrollCmd `cmd:"" help:"Make a key for an agent on this machine, and wait for an owner to accept it."`
	Doctor doctorCmd `cmd:"" help:"Check that the hub and the coding agents' hooks work."`
	cli.HookOnly
	MCP mcpCmd `cmd:"" help:"Put an MCP server behind the hub."`

	// Policy.
	Policy policyCmd `cmd:"" help:"Check, test and explain policy files."`

	Completion completionCmd  `cmd:"" help:"Print a completion script for bash, zsh or fish."`
	Version    cli.VersionCmd `cmd:"" help:"Print the version."`
}

type exitCode = cli.ExitCode

func main() {
	var grammar any = &commands{}
	// Every tool call of a coding agent waits for the hook, and describing all commands to the parser takes a third of its time.
	if len(os.Args) > 1 && os.Args[1] == "hook" {
		grammar = &cli.HookOnly{}
	}
	cli.Run(grammar, func(command string) int {
		return map[string]int{"hook": cli.HookBlocks, "run": notRunStatus}[command]
	}, kong.Name("signoff"), kong.Description("Approve what AI agents are about to do."), kong.Vars{"defaultURL": defaultURL})
}
