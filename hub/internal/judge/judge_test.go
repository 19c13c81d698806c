package judge

import (
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
	"github.com/signoff/signoff/hub/testdata/storetest"
)

func TestJudgingACallAgainCountsItOnce(t *testing.T) {
	path := filepath.Join(t.TempDir(), "policy.yaml")
	rules := "default_action: allow\npolicies: [{name: p, match: {tool: t}, rules: [{action: deny, when: {call_count: {gte: 2, window: 1h}}}]}]"
	j := storetest.Must(Open(t.Context(), Config{
		Paths: storetest.Must([]string{path}, os.WriteFile(path, []byte(rules), 0o600)), Enforcement: Enforce, Log: slog.New(slog.DiscardHandler),
		OnNotify: func([]policy.Notify) error { return nil }, OnChange: func(policy.Summary) {},
	}))
	space := storetest.Open(t, "").Space(store.Home)
	for _, want := range []policy.Action{policy.Allow, policy.Deny} {
		call := j.Call(t.Context(), space, &approval.Request{Tool: "t"}, []byte("{}"))
		for range 3 {
			if got := storetest.Must(call.Judge(Submit)).Verdict.Action; got != want {
				t.Fatalf("got %s, want %s", got, want)
			}
		}
	}
}
