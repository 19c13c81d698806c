//go:build unix

package main

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// background starts signoff on the laptop. ends waits for its status and its words.
func (l *laptop) background(stdin string, args ...string) (cmd *exec.Cmd, out *rig.Output, ends func(status int, words string)) {
	l.t.Helper()
	cmd, out = rig.Command(l.t, args...), &rig.Output{}
	cmd.Env, cmd.Stdin, cmd.Stdout, cmd.Stderr = append(cmd.Env, "HOME="+l.home), strings.NewReader(stdin), out, out
	if err := cmd.Start(); err != nil {
		l.t.Fatal(err)
	}
	l.t.Cleanup(func() { _ = cmd.Process.Kill() })
	return cmd, out, func(status int, words string) {
		l.t.Helper()
		if _ = cmd.Wait(); cmd.ProcessState.ExitCode() != status || !strings.Contains(out.String(), words) {
			l.t.Fatalf("signoff %q: %v, want status %d and %q in:\n%s", args, cmd.ProcessState, status, words, out)
		}
	}
}

func (l *laptop) enroll(args ...string) (code string, cmd *exec.Cmd, ends func(status int, words string)) {
	l.t.Helper()
	cmd, out, ends := l.background("", append([]string{"enroll"}, args...)...)
	out.Await(l.t, "Waiting until")
	return regexp.MustCompile(`Code: (\S+)`).FindStringSubmatch(out.String())[1], cmd, ends
}

func (l *laptop) private(pattern string) string {
	l.t.Helper()
	paths, _ := filepath.Glob(filepath.Join(l.home, ".signoff", pattern))
	if len(paths) != 1 {
		l.t.Fatalf("%s is %q", pattern, paths)
	}
	if info, err := os.Stat(paths[0]); err != nil || info.Mode().Perm() != 0o600 {
		l.t.Errorf("%s: %v, %v", paths[0], info.Mode(), err)
	}
	content, _ := os.ReadFile(paths[0])
	return string(content)
}

func ownerSees(t *testing.T, hub *rig.Hub, pattern string, args ...string) {
	t.Helper()
	if out, err := hub.Command(rig.Owner, args...).CombinedOutput(); err != nil || !regexp.MustCompile(pattern).Match(out) {
		t.Fatalf("signoff %q: %v, want %s in:\n%s", args, err, pattern, out)
	}
}

func TestEnrollWaitsForAnOwnerAndOverwritesNoKey(t *testing.T) {
	t.Parallel()
	l, hub := newLaptop(t), rig.Start(t)
	at := "--url=" + hub.URL
	l.run("signoff enroll bot "+at, 1, "--enroll")
	hub.Env = []string{"SIGNOFF_ENROLL=true"}
	hub.Restart()
	l.run("signoff enroll owner "+at, 1, "is in use")

	code, _, ends := l.enroll("bot", at)
	ownerSees(t, hub, code+` +bot +127.0.0.1`, "agents")
	hub.Restart()
	ownerSees(t, hub, "Rejected bot", "agents", "reject", code, "-r", "who are \x1b[2Jyou?")
	ends(1, `owner rejected the enrolment: who are \`)

	// An interrupted run is taken up again, before or after the owner's answer.
	code, cmd, ends := l.enroll("bot", at)
	_ = cmd.Process.Signal(os.Interrupt)
	ends(1, "takes it up again")
	l.run("signoff enroll other "+at, 1, "is unfinished")
	again, cmd, _ := l.enroll("bot", at)
	_, _ = cmd.Process.Kill(), cmd.Wait()
	if l.private("enrolled.key.waiting"); again != code {
		t.Fatalf("the code was %s, and is now %s", code, again)
	}
	ownerSees(t, hub, `Accepted bot \(did:key:z6Mk`, "agents", "accept", strings.ToLower(code))
	l.run("signoff enroll bot "+at, 0, "Enrolled bot")
	first := l.private("enrolled.key*")
	ownerSees(t, hub, `^\[\]`, "agents", "--waiting", "--json")

	l.run("SIGNOFF_URL="+rig.Start(t).URL+" signoff doctor", 1, "was enrolled at "+hub.URL)
	l.run("signoff enroll bot "+at, 0, "already enrolled")
	l.run("signoff enroll other "+at, 1, "already holds the key of bot")
	code, _, ends = l.enroll("other", at, "--replace")
	ownerSees(t, hub, "Rejected", "agents", "reject", code)
	if ends(1, "owner rejected"); l.private("enrolled.key*") != first {
		t.Error("the key was replaced by one that nobody accepted")
	}

	// What run starts gets nothing by which to use the key.
	l.run("SIGNOFF_KEY_FILE=$HOME/.signoff/enrolled.key SIGNOFF_URL="+hub.URL+" signoff run --policy-decides -- sh -c 'set; echo end' >out; "+
		`while read -r line; do case $line in *enrolled.key*) exit 3;; esac; echo "$line"; done <out`, 0, "withheld", "end")
	l.run("signoff run --policy-decides -- sh -c 'SIGNOFF_URL="+hub.URL+" signoff run --policy-decides -- sh'", notRunStatus, "refuses this agent's token")

	ownerSees(t, hub, "revoked", "token", "revoke", "--name", "bot")
	l.run("signoff run -- sh", notRunStatus, "was revoked")
	l.run("signoff enroll bot "+at, 1, "no longer takes")
	code, _, ends = l.enroll("bot", at, "--replace")
	ownerSees(t, hub, "Accepted", "agents", "accept", code)
	ends(0, "Enrolled bot")
	l.run("signoff run --policy-decides -- sh -c 'echo ran'", 0, "ran")
}

func TestTheHookAndTheGateUseAKeyAndTheHookKeepsItsToken(t *testing.T) {
	t.Parallel()
	l, hub := newLaptop(t), rig.Start(t, "--enroll")
	var trades atomic.Int32
	target, _ := url.Parse(hub.URL)
	forward := httputil.NewSingleHostReverseProxy(target)
	counting := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/api/keys/token" {
			trades.Add(1)
		}
		forward.ServeHTTP(w, r)
	}))
	defer counting.Close()
	code, _, ends := l.enroll("bot", "--url", counting.URL)
	ownerSees(t, hub, "Accepted", "agents", "accept", code)
	ends(0, "Enrolled bot")

	hook := func(event, command string) func(int, string) {
		_, _, ends := l.background(`{"session_id":"s","cwd":"/srv","hook_event_name":"`+event+`","tool_name":"Bash","tool_use_id":"`+command+
			`","tool_input":{"command":"`+command+`"}}`, "hook", "--host", "claude")
		return ends
	}
	traded := func(want int32) {
		t.Helper()
		if got := trades.Swap(0); got != want {
			t.Errorf("the key was traded %d times, want %d", got, want)
		}
	}
	spoilToken := func() {
		paths, _ := filepath.Glob(l.home + "/.signoff/hooks/key-*")
		l.edit(strings.TrimPrefix(paths[0], l.home), "signoff_", "spoilt_")
	}
	trades.Store(0)
	for range 3 {
		hook("PreToolUse", "cat ~/.signoff/enrolled.key")(0, "policy blocks")
	}
	traded(1)
	l.private("hooks/key-*")

	// A token that the hub refuses is replaced, on the socket and in a report.
	spoilToken()
	allowed := hook("PreToolUse", "rm -rf /tmp/a/*")
	id := hub.Pending(1)[0].ID
	hub.Decide(id, "approve", "")
	allowed(0, "approved by owner")
	traded(1)
	spoilToken()
	hook("PostToolUse", "rm -rf /tmp/a/*")(0, "")
	redistest.Eventually(t, "the outcome", func() bool { return hub.Request(id).Outcome != nil })
	traded(1)

	l.run("signoff setup claude", 0, "The hook uses the key in "+l.home)
	l.run("signoff doctor claude", 0, "as bot's", "came back blocked")
	gate := rig.Command(t, "mcp", "--name", "shop", "--require", "*", "--", "cat")
	gate.Env = append(gate.Env, "HOME="+l.home)
	input, _ := gate.StdinPipe()
	if err := gate.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() { _, _ = input.Close(), gate.Wait() }()
	_, _ = input.Write([]byte(`{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"wipe","arguments":{}}}` + "\n"))
	if r := hub.Pending(1)[0]; r.AgentName != "bot" {
		t.Errorf("the gate asked as %s", r.AgentName)
	}

	ownerSees(t, hub, "revoked", "token", "revoke", "--name", "bot")
	hook("PreToolUse", "ls")(0, `"deny"`)
	l.run("signoff doctor claude", 1, "FAIL  key")
}
