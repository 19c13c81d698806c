package main_test

import (
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

func TestARunawayAgentIsStoppedByName(t *testing.T) {
	t.Parallel()
	term := terminal{t, rig.Start(t)}
	var token wire.Token
	for range 2 {
		term.hub.Must(rig.Owner, "POST", "/api/tokens", `{"name":"ci/bot","role":"agent"}`, &token)
	}
	term.hub.Token("agent", "agent")
	var r wire.Request
	term.hub.Must(token.Token, "POST", "/api/tool-approvals", `{"toolName":"t"}`, &r)

	term.says(false, "name one agent", "pause")
	term.says(true, "ci/bot is paused", "pause", "ci/bot", "-r", "it \x1b[2Jloops")
	term.says(true, `ci/bot .* 1 +paused by owner: it`, "agents")
	if out, err := term.hub.Command(token.Token, "run", "--", "echo", "ran").Output(); err == nil || len(out) > 0 {
		t.Errorf("a paused agent ran %q, %v", out, err)
	}
	term.says(true, "ci/bot is still paused", "resume", "--all")
	term.says(true, `agent had no pause.*\nci/bot is still paused`, "resume", "agent")
	term.says(true, "ci/bot is resumed", "resume", "ci/bot")
	term.says(false, "one of", "reject", r.ID, "--agent", "ci/bot")
	term.says(true, r.ID+" rejected", "reject", "--agent", "ci/bot")
	term.says(true, `revoked.*revoked`, "token", "revoke", "--name", "ci/bot")
	term.says(false, "no token", "token", "revoke", "--name", "ci/bot")
}
