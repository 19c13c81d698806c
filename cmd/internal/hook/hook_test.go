//go:build unix

package hook

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }

// The built-in policy allows the first, asks about the second and denies the third.
const harmless, risky, ruinous = "ls", "rm -rf /tmp/scratch/*", "rm -rf /"

func bash(toolUseID, command string) string {
	return fmt.Sprintf(`{"session_id":"s1","cwd":"/srv/app","hook_event_name":"PreToolUse","permission_mode":"default",`+
		`"tool_name":"Bash","tool_input":{"command":%q},"tool_use_id":%q}`, command, toolUseID)
}

// start runs a hook. Its answer is the zero decision if it prints nothing.
func start(t testing.TB, cmd *exec.Cmd, stdin io.Reader) (answer func() decision) {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd.Stdin, cmd.Stdout, cmd.Stderr = stdin, &stdout, &stderr
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	return func() decision {
		t.Helper()
		if err := cmd.Wait(); err != nil {
			t.Fatalf("%v: %s", err, &stderr)
		}
		var printed struct {
			Output map[string]json.RawMessage `json:"hookSpecificOutput"`
		}
		if stdout.Len() == 0 {
			return decision{}
		} else if err := wire.Unmarshal(stdout.Bytes(), &printed); err != nil || string(printed.Output["hookEventName"]) != `"PreToolUse"` {
			t.Fatalf("%v: %s", err, &stdout)
		}
		text := func(name string) (s string) {
			_ = json.Unmarshal(printed.Output[name], &s)
			return s
		}
		return decision{
			Decision: text("permissionDecision"), Reason: text("permissionDecisionReason"),
			UpdatedInput: printed.Output["updatedInput"], Context: text("additionalContext"),
		}
	}
}

func want(t testing.TB, got decision, verdict, words string) {
	t.Helper()
	if got.Decision != verdict || !strings.Contains(got.Reason, words) {
		t.Errorf("got %q (%s), want %q with %q", got.Decision, got.Reason, verdict, words)
	}
}

func TestTheHookFollowsPolicyAndPeople(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t)
	token := hub.Token("claude", "agent")
	hook := func(id, command string) func() decision {
		return start(t, hub.Command(token, "hook"), strings.NewReader(bash(id, command)))
	}

	want(t, hook("allowed", harmless)(), "", "")
	want(t, hook("denied", ruinous)(), "deny", "policy blocks")

	answer := hook("approved", risky)
	request := hub.Pending(1)[0]
	if request.Tool != "Bash" || request.WorkingDir != "/srv/app" || request.Session != "s1" {
		t.Errorf("the reviewer sees %+v", request)
	}
	hub.Decide(request.ID, "approve", `{"reason":"just this once"}`)
	approved := answer()
	want(t, approved, "allow", "approved by owner")
	if string(approved.UpdatedInput) != `{"command":"`+risky+`"}` || !strings.Contains(approved.Context, "just this once") {
		t.Errorf("after an approval: %+v", approved)
	}
	want(t, start(t, hub.Command(token, "hook"), strings.NewReader("\ufeff"+bash("marked", harmless)))(), "", "")
	want(t, hook("approved", risky)(), "deny", "already used")

	answer = hook(strings.Repeat("long", 100), risky)
	hub.Decide(hub.Pending(1)[0].ID, "reject", `{"reason":"Too broad"}`)
	want(t, answer(), "deny", "rejected it: Too broad")

	const edit = `{"command":"rm /tmp/scratch/one","timeout":1.10}`
	answer = hook("edited", risky)
	hub.Decide(hub.Pending(1)[0].ID, "approve", `{"args":`+edit+`}`)
	if got := answer(); got.Decision != "allow" || string(got.UpdatedInput) != edit || !strings.Contains(got.Context, edit) {
		t.Errorf("after an edit: %+v", got)
	}
}

func TestNothingRunsWithoutAYesWhateverGoesWrongInTheHook(t *testing.T) {
	t.Parallel()
	// Each case has a hub of its own, since some break it.
	run := func(name string, test func(t *testing.T, hub *rig.Hub, token string)) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			hub := rig.Start(t)
			test(t, hub, hub.Token("claude", "agent"))
		})
	}
	input := func(command string) io.Reader { return strings.NewReader(bash("1", command)) }

	run("hub frozen, then down", func(t *testing.T, hub *rig.Hub, token string) {
		waiting := start(t, hub.Command(token, "hook", "--timeout", "6s"), input(risky)) // long enough to freeze the hub first
		hub.Pending(1)
		_ = hub.Process().Signal(syscall.SIGSTOP)
		want(t, start(t, hub.Command(token, "hook"), input(harmless))(), "deny", "did not answer in time")
		want(t, waiting(), "deny", "an outage, not a refusal")
		hub.Kill()
		want(t, start(t, hub.Command(token, "hook"), input(harmless))(), "deny", "an outage, not a refusal")
	})
	run("deadline", func(t *testing.T, hub *rig.Hub, token string) {
		neverEnds, open, err := os.Pipe()
		if err != nil {
			t.Fatal(err)
		}
		defer open.Close()
		want(t, start(t, hub.Command(token, "hook", "--timeout", "100ms"), input(risky))(), "deny", "expired before anyone decided")
		wantBlockedInAnyHost(t, hub.Command(token, "hook", "--timeout", "1ms"), neverEnds, "own deadline passed")
	})
	run("SIGTERM", func(t *testing.T, hub *rig.Hub, token string) {
		cmd := hub.Command(token, "hook")
		answer := start(t, cmd, input(risky))
		id := hub.Pending(1)[0].ID
		_ = cmd.Process.Signal(syscall.SIGTERM)
		want(t, answer(), "deny", "cancelled")
		redistest.Eventually(t, "the withdrawal", func() bool { return hub.Request(id).Status == wire.StatusCancelled })
	})
	run("bad token, input and flags", func(t *testing.T, hub *rig.Hub, token string) {
		want(t, start(t, hub.Command("wrong", "hook"), input(harmless))(), "deny", "refuses this agent's token")
		want(t, start(t, hub.Command("", "hook"), input(harmless))(), "deny", "set SIGNOFF_TOKEN")
		good := bash("1", harmless)
		for _, bad := range [][2]string{
			{"", "it is empty"},
			{good[:40], "not the JSON"},
			{strings.Replace(good, `"command"`, `"command":"x","command"`, 1), "duplicate"},
			{strings.Replace(good, "PreToolUse", "PostToolUse", 1), "belongs under PreToolUse"},
			{strings.Replace(good, "tool_use_id", "other", 1), "lacks one of"},
			{strings.Replace(good, "PreToolUse", "BeforeSomething", 1), "belongs under PreToolUse"},
			{"\xff\xfe{\x00", "UTF-16"},
			{bash("1", strings.Repeat("x", wire.MaxFrame)), "over 8 MiB"},
		} {
			wantBlockedInAnyHost(t, hub.Command(token, "hook"), strings.NewReader(bad[0]), bad[1])
		}
		want(t, start(t, hub.Command(token, "hook"), strings.NewReader(strings.Replace(good, `{"command":"ls"}`, `"ls"`, 1)))(), "deny", "not a JSON object")
		for _, flag := range []string{"--timeout=ten", "--timeout=0s", "--tiemout=1m", "--timeout=\xe9"} {
			wantBlockingStatus(t, hub.Command(token, "hook", flag))
		}
	})
}

// wantBlockedInAnyHost wants status 2 with words, and no answer in one host's shape, which another would ignore.
func wantBlockedInAnyHost(t *testing.T, cmd *exec.Cmd, stdin io.Reader, words string) {
	t.Helper()
	cmd.Stdin = stdin
	stdout, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 2 || len(stdout) > 0 || !bytes.Contains(exit.Stderr, []byte(words)) {
		t.Errorf("%v, %s; want status 2 and %q", err, stdout, words)
	}
}

func TestAnApprovalDoesNotAnswerForTheUser(t *testing.T) {
	for _, tool := range []string{"AskUserQuestion", "ExitPlanMode"} {
		if got := claude.allow(&event{Tool: tool}, &agentsdk.Permit{ID: "tap_1", Args: []byte(`{}`)}, false); got.(specific).Output.(decision).UpdatedInput != nil {
			t.Errorf("%s: %+v", tool, got)
		}
		if got := claude.allow(&event{Tool: tool}, &agentsdk.Permit{Args: []byte(`{}`)}, true); got != nil {
			t.Errorf("%s, under a trusted policy: %+v", tool, got)
		}
	}
}

func wantBlockingStatus(t *testing.T, cmd *exec.Cmd) {
	t.Helper()
	out, err := cmd.CombinedOutput()
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 2 {
		t.Errorf("%v: %v, %s", cmd.Args, err, out)
	}
}

func TestPrintedSettingsRunTheHookAndOutwaitIt(t *testing.T) {
	t.Parallel()
	printer := rig.Command(t, "hook", "--print-settings", "--timeout", "1h")
	text, err := printer.Output()
	var settings struct {
		Hooks struct {
			PreToolUse []struct {
				Matcher string
				Hooks   []struct {
					Type, Command, OnFailure string
					Timeout                  int
				}
			}
		}
	}
	if err := errors.Join(err, json.Unmarshal(text, &settings)); err != nil {
		t.Fatal(err)
	}
	entry := settings.Hooks.PreToolUse[0]
	hook := entry.Hooks[0]
	if entry.Matcher != "*" || hook.Type != "command" || hook.OnFailure != "block" || hook.Timeout <= 3600 || !strings.Contains(hook.Command, "--timeout 1h") {
		t.Errorf("%s", text)
	}
	installed := exec.Command("sh", "-c", hook.Command)
	installed.Env = printer.Env
	wantBlockedInAnyHost(t, installed, strings.NewReader("{}"), "could not read its input")
	wantBlockingStatus(t, exec.Command("sh", "-c", strings.Replace(hook.Command, " hook ", "-uninstalled hook ", 1)))
}

// BenchmarkAllowedCall times the real binary from start to exit, against a real hub.
func BenchmarkAllowedCall(b *testing.B) {
	hub := rig.Start(b)
	model := hub.Command(hub.Token("claude", "agent"), "hook")
	for i := 0; b.Loop(); i++ {
		cmd := exec.Command(model.Path, model.Args[1:]...)
		cmd.Env = model.Env
		want(b, start(b, cmd, strings.NewReader(bash(fmt.Sprint(i), harmless)))(), "", "")
	}
}
