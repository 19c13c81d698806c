package main_test

import (
	"strings"
	"testing"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

func expectPolicyCommand(t *testing.T, args []string, status int, says ...string) string {
	t.Helper()
	cmd := rig.Command(t, append([]string{"policy"}, args...)...)
	output, _ := cmd.CombinedOutput()
	if got := cmd.ProcessState.ExitCode(); got != status {
		t.Errorf("%q: status %d, want %d\n%s", args, got, status, output)
	}
	for _, text := range says {
		if !strings.Contains(string(output), text) {
			t.Errorf("%q: no %q in\n%s", args, text, output)
		}
	}
	return string(output)
}

func TestPrintedBuiltinPolicyChecksAndPassesItsTests(t *testing.T) {
	path := rig.Policy(t, expectPolicyCommand(t, []string{"builtin"}, 0))
	expectPolicyCommand(t, []string{"check", path}, 0, "warnings 0")
	expectPolicyCommand(t, []string{"test", path}, 0, " 0 failed")
}

func TestPolicyCheckFailsOnFaultsButNotOnWarnings(t *testing.T) {
	faulty, doubtful := rig.Policy(t, "\npolices: []"), rig.Policy(t, "policies: [{name: p}]")
	expectPolicyCommand(t, []string{"check", faulty}, 1, faulty+":2: ", `did you mean "policies"?`)
	expectPolicyCommand(t, []string{"check", doubtful}, 0, "warning: "+doubtful+":1: ")
}

func TestPolicyTestFailsUnlessItsTestsPass(t *testing.T) {
	path := rig.Policy(t, `
default_action: require_approval
tests:
  - {name: either name, tool: a, expect: ask}
  - {name: wrong action, tool: a, expect: allow}
  - {name: wrong message, tool: a, expect: ask, expect_message: "other*"}
`)
	expectPolicyCommand(t, []string{"test", path}, 1, path+":5): expected allow, got require_approval", "1 passed, 2 failed")
	expectPolicyCommand(t, []string{"test", rig.Policy(t, "default_action: allow")}, 1, "no tests")
}

func TestPolicyExplainNamesTheRuleAndTheReason(t *testing.T) {
	path := rig.Policy(t, `
policies:
  - name: p
    match: {agent: ci}
    rules:
      - {action: allow, when: {command_matches: "make *"}}
      - {action: ask, when: {command_matches: "ship *"}}
      - {action: watch, when: {path_matches: "/a/*"}}
`)
	explain := func(args ...string) []string {
		return append([]string{"explain", "--policy", path, "--agent", "ci"}, args...)
	}
	expectPolicyCommand(t, explain("Bash", "{ make a; 'ship' it; }"), 0,
		path+":6: allow in p does not hold", `no pattern of the rule fits "ship it"`, path+":7: ask in p decides", `"ship it" fits "ship *"`)
	expectPolicyCommand(t, explain("read", "/a/b"), 0, path+":8: watch in p decides")
	expectPolicyCommand(t, explain("copy", `{"path":"/b"}`), 0, "deny: no policy matched")
	expectPolicyCommand(t, explain("copy", `{"path":"/a","path":"/b"}`), 1, "duplicate")
	expectPolicyCommand(t, explain("copy", "/a/b"), 1, "as JSON")
}

func TestPolicyExplainKeepsEscapesFromTheTerminal(t *testing.T) {
	if output := expectPolicyCommand(t, []string{"explain", "exec", `echo $'\e[2J'`}, 0, `\u001b[2J`); strings.Contains(output, "\x1b") {
		t.Errorf("%q", output)
	}
}

func TestPolicyExplainSaysWhichPolicyItUsed(t *testing.T) {
	expectPolicyCommand(t, []string{"explain", "exec", "rm -r a"}, 0, "builtin; use --policy", "deletes_files", "a and all in it")
	path := rig.Policy(t, "extends: builtin:careful")
	expectPolicyCommand(t, []string{"explain", "--policy", path, "--dir", "/app", "write", "/app/a"}, 0, "allow: ", path+", which extends builtin:careful")
	expectPolicyCommand(t, []string{"explain", "--policy", path, "write", "~/.zshrc"}, 0, "protect-settings/start-up decides")
	expectPolicyCommand(t, []string{"explain", "--policy", path, "--hub", "exec", "ls"}, 1, "leave out --policy")
}

func TestPolicyExplainAsksTheRunningHub(t *testing.T) {
	h := rig.Start(t, "--policy", "builtin:careful")
	output, err := h.Command(rig.Owner, "policy", "explain", "--hub", "Bash", "git stash clear").CombinedOutput()
	for _, want := range []string{"require_approval: this discards", "the hub at " + h.URL, "ask-destructive", "discards_work"} {
		if err != nil || !strings.Contains(string(output), want) {
			t.Errorf("no %q: %v\n%s", want, err, output)
		}
	}
}
