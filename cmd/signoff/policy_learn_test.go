package main_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

// runCommand has the hub judge a command.
func runCommand(hub *rig.Hub, token, command string) (r wire.Request) {
	_, text := hub.Do(token, "POST", "/api/tool-approvals", fmt.Sprintf(`{"toolName":"Bash","workingDir":"/app","requiresApproval":false,"args":{"command":%q}}`, command))
	if err := json.Unmarshal([]byte(text), &r); err != nil || r.Status == "" {
		hub.T.Fatalf("%s: %v: %s", command, err, text)
	}
	return r
}

func TestSuggestionsFromAHubsHistoryLetThoseCallsRun(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t, "--policy", "builtin:careful")
	term, agent := terminal{t, hub}, hub.Token("bot", "agent")
	term.says(true, `policies: \[\].*Nothing to suggest`, "policy", "suggest")
	for i := range 3 {
		for _, command := range []string{fmt.Sprint("go test ./p", i), "make lint", "make docs", "rm -rf build", "tool login --password=hunter2"} {
			hub.Decide(runCommand(hub, agent, command).ID, "approve", "")
		}
	}
	hub.Decide(runCommand(hub, agent, "make docs").ID, "reject", `{"reason":"not now"}`)

	file := term.says(true, `# approved 3 times by \w+ .* last in tap_.*"go test \*".*make docs: approved 3 times, but rejected`, "policy", "suggest")
	if strings.Contains(file, "hunter2") {
		t.Error(file)
	}
	term.says(true, `policies: \[\]`, "policy", "suggest", "--until", "2020-01")
	term.says(true, `policies: \[\]`, "policy", "suggest", "--min", "4")
	term.says(false, "default action of --policy is allow", "policy", "suggest", "--policy", "builtin")
	if r := runCommand(hub, agent, "make lint"); r.Status != wire.StatusPending {
		t.Errorf("suggest changed the hub: %s", r.Status)
	}

	path := rig.Policy(t, file)
	term.says(true, "^Would run without asking\n  ask -> allow, by suggested-commands/commands: 7 calls.*allows nothing that a person rejected", "policy", "replay", "builtin:careful", path)
	tuned := rig.Start(t, "--policy", "builtin:careful", "--policy", path)
	for command, want := range map[string]string{
		"go test ./new | tail && make lint": wire.StatusAllowed, "make docs": wire.StatusPending, "rm -rf build": wire.StatusPending, "go test . && cat ~/.aws/credentials": wire.StatusBlocked,
	} {
		if got := runCommand(tuned, rig.Owner, command).Status; got != want {
			t.Errorf("%s: %s, want %s", command, got, want)
		}
	}
}

func TestReplayShowsWhatADraftWouldChangeOnAHubAndCallsNoWebhook(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t, "--policy", "builtin:careful")
	term, agent := terminal{t, hub}, hub.Token("bot", "agent")
	hub.Decide(runCommand(hub, agent, "make clean").ID, "reject", `{"reason":"keep the cache"}`)
	for _, command := range []string{"ls", "git status", "echo --password=hunter2", "echo " + strings.Repeat("a", 5000), "make " + strings.Repeat("a", 5000)} {
		runCommand(hub, agent, command)
	}
	hub.Must(agent, "POST", "/api/tool-approvals", `{"toolName":"Write","workingDir":"/app","requiresApproval":false,"args":{"file_path":"/app/a.go"}}`, new(wire.Request))
	term.says(true, "^Replayed 5 of 7 calls: 0 would change.*Could not replay 2 calls: 1 masked, 1 cut", "policy", "replay", "builtin:careful")

	service := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("replay called the webhook") }))
	defer service.Close()
	draft := rig.Policy(t, `
policies:
  - name: draft
    rules:
      - {action: allow, when: {command_matches: "make *"}}
      - {action: webhook, when: {command_matches: "git *"}, webhook: {url: "`+service.URL+`"}}`)
	term.says(true, "^WARNING: the draft would allow 1 call that a person rejected.\n  Bash  make clean\n.*keep the cache.*allow -> webhook, by draft: 1 call.*None was called",
		"policy", "replay", "--policy", "builtin:careful", draft)

	var report struct {
		Calls    int
		Rejected []struct{ Subject string }
	}
	text := term.says(true, "", "policy", "replay", "builtin:careful", draft, "--json", "--until", "2020-01-31")
	if err := json.Unmarshal([]byte(text), &report); err != nil || report.Calls != 0 || len(report.Rejected) != 1 || report.Rejected[0].Subject != "make clean" {
		t.Errorf("%v\n%s", err, text)
	}
	term.says(false, "name the draft", "policy", "replay")
	term.says(false, "cannot read the policy", "policy", "replay", draft+".missing")
	term.says(false, "--since", "policy", "replay", draft, "--since", "soon")
}
