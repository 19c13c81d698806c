package main_test

import (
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
	term.says(true, `approvers +2\n +reviewers +1 from owner \(first\)\n +reviewers +1 from lead \(second\)\n +escalates +after 1h0m0s, to group:oncall\n +self-approval +not allowed`,
		"policy", "explain", "--policy", policy, "exec", "ls")

	var r wire.Request
	term.hub.Must(term.hub.Token("bot", "agent"), "POST", "/api/tool-approvals", `{"toolName":"deploy"}`, &r)
	term.says(true, r.ID+`.*0 of 2, nobody can approve`, "pending", "--mine")
	term.says(true, `Warning +nobody can approve`, "show", r.ID)
	term.hub.Token("lead", "admin")
	term.says(true, `1 of 2 approvals.*It needs 1 from lead`, "approve", r.ID)
	term.says(true, `Nothing waits`, "pending", "--mine")
	term.says(true, `Reviewers +1 from owner \(first\): approved by owner\nReviewers +1 from lead \(second\)\nEscalates +to group:oncall at .*Waiting for +1 from lead`, "show", r.ID)
}
