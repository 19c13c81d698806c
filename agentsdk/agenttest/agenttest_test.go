package agenttest_test

import (
	"errors"
	"testing"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/agentsdk/agenttest"
)

func TestEachVerdictGivesTheErrorThatAHubWould(t *testing.T) {
	verdicts := map[string]agenttest.Verdict{"approve": agenttest.Approve(), "block": agenttest.Block("no"), "expire": agenttest.Expire()}
	agent := agenttest.New(t, func(r agentsdk.Request) agenttest.Verdict { return verdicts[r.Tool] })
	for tool, want := range map[string]error{"approve": nil, "block": agentsdk.ErrBlocked, "expire": agentsdk.ErrExpired} {
		if _, err := agent.Ask(t.Context(), agentsdk.Request{Tool: tool}); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", tool, err, want)
		}
	}
	if _, err := agent.Ask(t.Context(), agentsdk.Request{Tool: "unlisted"}); err == nil {
		t.Error("the zero Verdict gave a permit")
	}
}
