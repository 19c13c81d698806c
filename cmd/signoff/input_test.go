package main_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

func TestNothingRunsOrIsDecidedOnBytesThatAreNotUTF8(t *testing.T) {
	t.Parallel()
	term := terminal{t, rig.Start(t)}
	id := term.ask(`"toolName":"t","editable":true`)
	term.says(false, "not UTF-8", "approve", id, "--args", "{\"path\":\"caf\xe9\"}")
	term.says(false, "not UTF-8", "reject", id, "--reason", "caf\xe9")

	named, inside, set := term.hub.Command(rig.Owner, "run", "--timeout=1s", "--", "ls", "caf\xe9"), term.hub.Command(rig.Owner, "run", "--timeout=1s", "--", "ls"), term.hub.Command(rig.Owner, "pending")
	set.Env = append(set.Env, "SIGNOFF_DATA_DIR=caf\xe9")
	if out, err := set.CombinedOutput(); err == nil || !strings.Contains(string(out), "not UTF-8") {
		t.Errorf("a setting: %v, %s", err, out)
	}
	if out, _ := named.CombinedOutput(); named.ProcessState.ExitCode() != 125 || !strings.Contains(string(out), "not UTF-8") {
		t.Errorf("a file name: %v, %s", named.ProcessState, out)
	}
	inside.Dir = filepath.Join(t.TempDir(), "caf\xe9")
	if os.Mkdir(inside.Dir, 0o700) == nil { // some file systems refuse the name themselves
		if out, _ := inside.CombinedOutput(); inside.ProcessState.ExitCode() != 125 || !strings.Contains(string(out), "not UTF-8") {
			t.Errorf("a directory: %v, %s", inside.ProcessState, out)
		}
	}
	if pending := term.hub.Pending(1); len(pending) != 1 {
		t.Errorf("pending: %+v", pending)
	}
}

func TestTheCommandLineTakesOrdinaryForms(t *testing.T) {
	t.Parallel()
	term := terminal{t, rig.Start(t)}
	term.says(true, `^signoff \S+ `, "--version")
	term.says(true, "Usage: signoff <command>", "help")
	term.says(true, "Usage: signoff token create", "help", "token", "create")
	term.says(true, `--timeout 24h0m0s`, "hook", "--print-settings", "--timeout", "1d")

	id, lastDay := term.ask(`"toolName":"t","editable":true`), time.Now().AddDate(0, 0, 3).Format(time.DateOnly)
	term.says(true, "approved", "approve", strings.ToUpper(id), "--args", "\ufeff{\"n\":1}", "--remember", "agent", "--for", lastDay)
	term.says(true, "Created", "token", "create", "brief", "--role", "agent", "--expires", lastDay)
	term.says(false, "date still to come", "token", "create", "brief", "--role", "agent", "--expires", "2001-01-31")

	term.says(true, id, "journal", "--since", "30d", "--until", time.Now().Format(time.DateOnly), "--request", id[28:])
	term.says(true, "No entries", "journal", "--since", "2001-01-31", "--until", "2001-01-31")
	term.says(false, "nothing could match", "journal", "--since", "1d", "--until", "30d")
	term.says(false, "--since.*2026-01-31", "journal", "--since", "31/01/2026")
	term.says(false, "no request has an id", "journal", "--request", "zz")

	head := regexp.MustCompile(`Head: (\S+)`).FindStringSubmatch(term.says(true, "intact", "journal", "verify"))[1]
	term.says(true, "intact", "journal", "verify", "--head", strings.ToUpper(head))
	term.says(false, "--head must be", "journal", "verify", "--head", head[:len(head)-1]+"o")
}

func TestPathsMayStartWithATilde(t *testing.T) {
	t.Parallel()
	hub, home := rig.Start(t), t.TempDir()
	for name, text := range map[string]string{"owner.token": "\ufeff\"" + rig.Owner + "\"\r\n", "p.yaml": "default_action: ask\n"} {
		if err := os.WriteFile(filepath.Join(home, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct{ env, line, want string }{
		{"SIGNOFF_DATA_DIR=~", "pending", "Nothing waits"},
		{"SIGNOFF_TOKEN_FILE=~/owner.token", "pending", "Nothing waits"},
		{"", "policy check ~/p.yaml", "default action ask"},
		{"", "serve --port=0 --data-dir=~/hub --policy=~/missing.yaml", filepath.Join(home, "missing.yaml")},
	} {
		cmd := hub.Command("", strings.Fields(c.line)...)
		cmd.Dir, cmd.Env = t.TempDir(), append(cmd.Env, "HOME="+home, c.env)
		if out, _ := cmd.CombinedOutput(); !strings.Contains(string(out), c.want) {
			t.Errorf("%+v: %s", c, out)
		}
	}
}

func TestHistoryNamesEveryApprover(t *testing.T) {
	t.Parallel()
	term := terminal{t, rig.Start(t, "--policy", rig.Policy(t, "policies: [{name: two, match: {tool: pay}, rules: [{action: ask, approvers: 2}]}]"))}
	var r wire.Request
	term.hub.Must(term.hub.Token("bot", "agent"), "POST", "/api/tool-approvals", `{"toolName":"pay"}`, &r)
	for _, name := range []string{"finance", "security"} {
		term.hub.Must(term.hub.Token(name, "admin"), "POST", "/api/tool-approvals/"+r.ID+"/approve", "", nil)
	}
	term.says(true, "finance, security", "history")
	term.says(true, "Decided by +finance, security", "show", r.ID)
}
