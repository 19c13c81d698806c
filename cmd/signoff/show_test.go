package main_test

import (
	"testing"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

func TestShowNamesTheHostTheSubagentAndAMismatch(t *testing.T) {
	t.Parallel()
	term := terminal{t, rig.Start(t)}
	token := term.hub.Token("bot", "agent")
	agent, err := agentsdk.Connect(t.Context(), agentsdk.Config{URL: term.hub.URL, Token: token})
	if err != nil {
		t.Fatal(err)
	}
	defer agent.Close()
	permit, err := agent.Ask(agentsdk.WithCall(t.Context(), agentsdk.Call{
		AgentHost: "Codex", Subagent: "explorer 7",
		OnPending: func(p agentsdk.Pending) { term.hub.Decide(p.ID, "approve", "{}") },
	}), agentsdk.Request{Tool: "deploy", Args: []byte("{}")})
	if err != nil {
		t.Fatal(err)
	}
	term.hub.Must(token, "POST", "/api/tool-approvals/"+permit.ID+"/outcome", `{"ok":true,"mismatch":"another \u001b[2Jvalue"}`, &struct{}{})
	term.says(true, `Host +Codex\nSubagent +explorer 7\n.*Mismatch +another .*value\n`, "show", permit.ID)
}
