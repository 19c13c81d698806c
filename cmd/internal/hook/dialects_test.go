//go:build unix

package hook

import (
	"bytes"
	"maps"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// caller sends events to the hook as a host would, from one home directory.
type caller struct {
	t    *testing.T
	hub  *rig.Hub
	host *Host
	env  []string
}

func newCaller(t *testing.T, host *Host, hubFlags ...string) *caller {
	t.Parallel()
	hub := rig.Start(t, append(hubFlags, "--policy", rig.Policy(t, hostsPolicy))...)
	return &caller{t, hub, host, hub.Command(hub.Token("laptop", "agent")).Env}
}

// begin starts the hook on an event about a shell command, with some fields added or replaced.
func (c *caller) begin(name, command string, fields object, flags ...string) (cmd *exec.Cmd, answer func() string) {
	c.t.Helper()
	e := object{"hook_event_name": name, "session_id": "s", "cwd": "/srv", "tool_name": c.host.Shell, "tool_input": object{"command": command}}
	if c.host.hasCallIDs {
		e["tool_use_id"] = command
	}
	maps.Copy(e, fields)
	var stdout, stderr bytes.Buffer
	cmd = exec.Command(rig.Binary(c.t), append([]string{"hook", "--host", c.host.Name}, flags...)...)
	cmd.Env, cmd.Stdin, cmd.Stdout, cmd.Stderr = c.env, strings.NewReader(strings.ReplaceAll(encode(e), "HALF", `\ud83d`)), &stdout, &stderr
	if err := cmd.Start(); err != nil {
		c.t.Fatal(err)
	}
	return cmd, func() string {
		c.t.Helper()
		if err := cmd.Wait(); err != nil {
			c.t.Fatalf("%v: %s", err, &stderr)
		}
		return stdout.String()
	}
}

func (c *caller) send(name, command string, fields object, flags ...string) string {
	c.t.Helper()
	_, answer := c.begin(name, command, fields, flags...)
	return answer()
}

func (c *caller) approved(fields object, decision string) (request wire.Request, answer string) {
	c.t.Helper()
	_, wait := c.begin(c.host.Before, "asked", fields)
	request = c.hub.Pending(1)[0]
	c.hub.Decide(request.ID, "approve", decision)
	return request, wait()
}

func TestAHubThatOnlyMonitorsIsNotTrusted(t *testing.T) {
	c := newCaller(t, claude, "--mode", "monitor")
	if answer := c.send(preToolUse, "touch forbidden", nil, "--trust-policy"); answer != "" {
		t.Errorf("the host's own prompt was skipped: %s", answer)
	}
}

func TestCodexsPromptIsSkippedOnlyForTheCallThatPassed(t *testing.T) {
	c := newCaller(t, codex)
	c.send(preToolUse, "untrusted", nil)
	c.send(preToolUse, "passed", nil, "--trust-policy")
	c.send(preToolUse, "forbidden", nil, "--trust-policy")
	for command, skipped := range map[string]bool{"passed": true, "untrusted": false, "forbidden": false, "unseen": false} {
		if answer := c.send("PermissionRequest", command, nil, "--trust-policy"); (answer != "") != skipped {
			t.Errorf("%s: %q", command, answer)
		}
	}
	if answer := c.send("PermissionRequest", "passed", object{"session_id": "other"}, "--trust-policy"); answer != "" {
		t.Errorf("in another session: %s", answer)
	}
}

func TestAnEditThatCodexWouldIgnoreIsNotRun(t *testing.T) {
	c := newCaller(t, codex)
	request, answer := c.approved(nil, `{"args":{"command":"asked","workdir":"/tmp"}}`)
	if reason, _ := codex.Denial([]byte(answer)); !strings.Contains(reason, "would ignore the rest") {
		t.Errorf("got %s", answer)
	}
	wantOutcome(t, c.hub, request.ID, "not run", "")
}

func TestASubagentIsNamedAndOutlivesTheTurn(t *testing.T) {
	c := newCaller(t, claude)
	subagent := object{"agent_id": "a1", "agent_type": "Explore"}
	request, _ := c.approved(subagent, "")
	if request.AgentHost != "Claude Code" || request.Subagent != "Explore a1" {
		t.Errorf("the reviewer sees %+v", request)
	}
	c.send("Stop", "", nil)
	subagent["tool_response"] = "output that was cut at HALF"
	c.send("PostToolUse", "asked", subagent)
	wantOutcome(t, c.hub, request.ID, "", "")
}

func TestGeminisCallsAreToldApartWithoutIDs(t *testing.T) {
	c := newCaller(t, gemini)
	c.send("BeforeTool", "ls", nil)
	request, _ := c.approved(nil, "")
	c.send("AfterTool", "ls", object{"tool_response": object{"error": object{"message": "not this one"}}})
	c.send("AfterTool", "asked", nil)
	wantOutcome(t, c.hub, request.ID, "", "")

	request, _ = c.approved(object{"tool_name": "mcp_my_box_exec", "mcp_context": object{"server_name": "my_box", "tool_name": "exec"}}, "")
	if request.Tool != "mcp__my_box__exec" {
		t.Errorf("policy saw the tool %s", request.Tool)
	}
}

func TestAnOutcomeWaitsOutAnOutageWithoutTheHost(t *testing.T) {
	c := newCaller(t, claude)
	request, _ := c.approved(nil, "")
	c.hub.Kill()
	c.send("PostToolUseFailure", "asked", object{"error": "Exit code 3\nthe secret output"})
	c.hub.Restart()
	wantOutcome(t, c.hub, request.ID, "Exit code 3", "")
	if said := c.hub.Request(request.ID).Outcome.Error; strings.Contains(said, "secret") {
		t.Errorf("the tool's output reached the hub: %s", said)
	}
}

func TestTheRequestOfAKilledHookIsWithdrawnAtTheTurnsEnd(t *testing.T) {
	c := newCaller(t, codex)
	cmd, _ := c.begin(preToolUse, "asked", nil)
	id := c.hub.Pending(1)[0].ID
	home := strings.TrimPrefix(c.env[1], "HOME=")
	redistest.Eventually(t, "the note", func() bool { return len(notes{dir: home + "/.signoff/hooks/codex-calls"}.list()) > 0 })
	_ = cmd.Process.Signal(syscall.SIGKILL)
	_ = cmd.Wait()
	c.send("Stop", "", nil)
	redistest.Eventually(t, "the withdrawal", func() bool { return c.hub.Request(id).Status == wire.StatusCancelled })
}

func TestASavedTokenGoesOnlyToItsOwnHub(t *testing.T) {
	t.Setenv("HOME", t.TempDir())
	for _, name := range []string{"SIGNOFF_TOKEN", "SIGNOFF_TOKEN_FILE", "SIGNOFF_DATA_DIR"} {
		t.Setenv(name, "")
	}
	path, _ := gemini.HubFile()
	put(t, path, `{"url":"https://hub.example","token":"secret"}`)
	for url, want := range map[string]Hub{
		"":                      {URL: "https://hub.example", Token: "secret"},
		"https://hub.example/":  {URL: "https://hub.example", Token: "secret"},
		"https://other.example": {URL: "https://other.example"},
	} {
		if got, err := gemini.Hub(url); got != want || err != nil {
			t.Errorf("%q: got %+v, %v", url, got, err)
		}
	}
	put(t, path, `{"url":"https://hub.example","token":secret}`)
	if _, err := gemini.Hub(""); err == nil || strings.Contains(err.Error(), "secret") {
		t.Errorf("a damaged file: %v", err)
	}
}

func TestTheHookImportsNothingOfTheHub(t *testing.T) {
	out, err := exec.Command("go", "list", "-deps", ".").Output()
	if err != nil {
		t.Fatal(err)
	}
	for path := range strings.FieldsSeq(string(out)) {
		if strings.Contains(path, "signoff/hub") || strings.Contains(path, "gin-gonic") || strings.Contains(path, "signoff/api") && !strings.HasSuffix(path, "/wire") {
			t.Errorf("it imports %s", path)
		}
	}
}

// BenchmarkAfterAnAllowedCall times what recording outcomes adds to a call that has none to record.
func BenchmarkAfterAnAllowedCall(b *testing.B) {
	model := rig.Command(b, "hook", "--host", "claude")
	for b.Loop() {
		cmd := exec.Command(model.Path, model.Args[1:]...)
		cmd.Env = model.Env
		want(b, start(b, cmd, strings.NewReader(strings.Replace(bash("1", harmless), preToolUse, "PostToolUse", 1)))(), "", "")
	}
}
