package judge

import (
	"log/slog"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
	"github.com/signoff/signoff/hub/testdata/storetest"
)

// open returns a judge with these rules for the tool t, and a function that replaces them.
func open(t *testing.T, rules string) (j *Judge, reload func(rules string)) {
	path := filepath.Join(t.TempDir(), "policy.yaml")
	write := func(rules string) error {
		return os.WriteFile(path, []byte("default_action: allow\npolicies: [{name: p, match: {tool: t}, rules: ["+rules+"]}]"), 0o600)
	}
	j = storetest.Must(Open(t.Context(), Config{
		Paths: storetest.Must([]string{path}, write(rules)), Enforcement: Enforce, Log: slog.New(slog.DiscardHandler),
		OnNotify: func([]policy.Notify) error { return nil }, OnChange: func(policy.Summary) {},
	}))
	return j, func(rules string) { storetest.Must(storetest.Must(j, write(rules)).Reload()) }
}

func TestJudgingACallAgainCountsItOnce(t *testing.T) {
	j, _ := open(t, "{action: deny, when: {call_count: {gte: 2, window: 1h}}}")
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

func TestAKeptVerdictIsNotUsedOnceWhatItRestedOnHasChanged(t *testing.T) {
	space := storetest.Open(t, "").Space(store.Home)
	ask := func(j *Judge, want policy.Action) *approval.Request {
		t.Helper()
		r := &approval.Request{Tool: "t", Args: []byte(`{"command":"ls"}`)}
		call := j.Call(t.Context(), space, r, r.Args)
		if got := storetest.Must(call.Judge(Submit)).Verdict.Action; got != want {
			t.Fatalf("at first %s, want %s", got, want)
		}
		r.ID, r.RequestedAt = call.RequestID(), store.Now()
		j.Keep(call)
		return r
	}
	again := func(j *Judge, r *approval.Request, want policy.Action) {
		t.Helper()
		if got := storetest.Must(j.Again(t.Context(), space, r)).Verdict.Action; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}

	j, reload := open(t, `{action: deny, when: {command_matches: ["rm *"]}}, {action: ask}`)
	r := ask(j, policy.Ask)
	again(j, r, policy.Ask)
	edited := *r
	edited.Edit = &approval.Edit{Args: []byte(`{"command":"rm x"}`)}
	again(j, &edited, policy.Deny)
	reload("{action: deny}")
	again(j, r, policy.Deny)

	// Judged again, a call is not put to the webhook, whose failure let it through.
	j, _ = open(t, `{action: webhook, webhook: {url: "`+closedURL()+`", fail_open: true}}`)
	again(j, ask(j, policy.Allow), policy.Ask)

	end := time.Now().Add(time.Hour)
	j, _ = open(t, "{action: ask, expires_at: "+end.Format(time.RFC3339)+"}, {action: deny}")
	r = ask(j, policy.Ask)
	synctest.Test(t, func(*testing.T) {
		time.Sleep(time.Until(end))
		again(j, r, policy.Deny)
	})
}

func closedURL() string {
	server := httptest.NewServer(nil)
	defer server.Close()
	return server.URL
}
