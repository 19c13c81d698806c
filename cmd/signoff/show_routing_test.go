package main_test

import (
	"strings"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

func TestTheCommandLineShowsWhoMustApprove(t *testing.T) {
	t.Parallel()
	policy := rig.Policy(t, `
policies:
  - {name: first, rules: [{action: ask, reviewers: [owner]}]}
  - {name: second, rules: [{action: ask, reviewers: [lead], self_approval: false, escalate: {after: 1h, to: [group:oncall]}}]}
`)
	term := terminal{t, rig.Start(t, "--policy", policy)}
	for _, source := range []string{"--policy=" + policy, "--hub"} {
		term.says(true, `approvers +2\n +reviewers +1 from owner \(first\)\n +reviewers +1 from lead \(second\)\n +escalates +after 1h0m0s, to group:oncall\n +self-approval +not allowed`,
			"policy", "explain", source, "exec", "ls")
	}
	term.says(true, "No agent has called", "agents")

	var r wire.Request
	term.hub.Must(term.hub.Token("bot", "agent"), "POST", "/api/tool-approvals", `{"toolName":"deploy"}`, &r)
	term.says(true, r.ID+`.*0 of 2, nobody can approve`, "pending", "--mine")
	term.says(true, `Warning +nobody can approve`, "show", r.ID)
	term.hub.Token("lead", "admin")
	term.says(true, `1 of 2 approvals.*It needs 1 from lead`, "approve", r.ID)
	term.says(true, `Nothing waits for your approval`, "pending", "--mine")
	term.says(true, `Reviewers +1 from owner \(first\): approved by owner\nReviewers +1 from lead \(second\)\nEscalates +to group:oncall at .*Waiting for +1 from lead`, "show", r.ID)
}

func TestTheHookAndRunSayWhenNobodyCanApprove(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t, "--policy", rig.Policy(t, `policies: [{name: p, rules: [{action: ask, reviewers: [group:dba]}]}]`))
	token := hub.Token("bot", "agent")
	for _, args := range [][]string{{"run", "--", "echo", "ran"}, {"hook", "--host", "claude"}} {
		cmd, out := hub.Command(token, args...), &rig.Output{}
		cmd.Stdin = strings.NewReader(`{"session_id":"s","cwd":"/srv","hook_event_name":"PreToolUse","tool_name":"Bash","tool_use_id":"1","tool_input":{"command":"psql"}}`)
		if cmd.Stderr = out; cmd.Start() != nil {
			t.Fatal("cannot start", args)
		}
		t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
		out.Await(t, "nobody can approve this request: it needs 1 from group:dba")
	}
}
