package main

import (
	"crypto/rand"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/cmd/internal/hook"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }

// install returns a directory with signoff and a signoff-hook that is linked with the flags.
func install(t testing.TB, ldflags string) (signoff, small string) {
	dir := t.TempDir()
	signoff, small = filepath.Join(dir, "signoff"), filepath.Join(dir, "signoff-hook")
	if err := os.Link(rig.Binary(t), signoff); err != nil {
		t.Fatal(err)
	}
	if out, err := exec.Command("go", "build", "-ldflags=-w "+ldflags, "-o", small, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return signoff, small
}

func run(t testing.TB, env []string, dir, stdin string, args ...string) (out string, status int) {
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Env, cmd.Dir, cmd.Stdin = env, dir, strings.NewReader(stdin)
	text, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return string(text), cmd.ProcessState.ExitCode()
}

func event(name, command string) string {
	return `{"hook_event_name":"` + name + `","session_id":"s","tool_use_id":"1","cwd":"/","tool_name":"Bash","tool_input":{"command":"` + command + `"}}`
}

func TestSetupUsesTheSmallProgramAndItGatesCalls(t *testing.T) {
	t.Parallel()
	hub, project := rig.Start(t), t.TempDir()
	signoff, small := install(t, "")
	env := hub.Command(hub.Token("claude", "agent")).Env
	run(t, env, project, "", signoff, "setup", "claude", "--project")
	if out, _ := run(t, env, project, "", signoff, "doctor", "claude"); !strings.Contains(out, "came back blocked") {
		t.Errorf("doctor did not try the hook:\n%s", out)
	}
	if settings, _ := os.ReadFile(project + "/.claude/settings.json"); !strings.Contains(string(settings), small+" hook --host claude") {
		t.Fatalf("the settings are %s", settings)
	}

	const risky = "git push --force"
	gated := make(chan string)
	go func() {
		out, _ := run(t, env, "", event("PreToolUse", risky), small, "hook", "--host", "claude")
		gated <- out
	}()
	id := hub.Pending(1)[0].ID
	hub.Decide(id, "approve", "")
	if out := <-gated; !strings.Contains(out, `"allow"`) {
		t.Errorf("the hook said %s", out)
	}
	run(t, env, "", event("PostToolUse", risky), small, "hook", "--host", "claude")
	redistest.Eventually(t, "the outcome", func() bool { return hub.Request(id).Outcome != nil })

	for _, mistake := range [][]string{{small, "hook", "--hots", "claude"}, {small, "--host", "claude"}, {small, "hook"}, {small}} {
		if out, status := run(t, env, "", "not JSON", mistake...); status != 2 {
			t.Errorf("%q ended with %d, on which a host runs the tool: %s", mistake[1:], status, out)
		}
	}
}

func TestAnEmptyProgramBlocksCalls(t *testing.T) {
	t.Parallel()
	empty := filepath.Join(t.TempDir(), "signoff-hook")
	if err := os.WriteFile(empty, nil, 0o700); err != nil {
		t.Fatal(err)
	}
	for _, host := range hook.Hosts {
		gate := host.Entries(hook.Install{Program: empty, Timeout: time.Minute})[0]
		if out, status := run(t, nil, "", "", "/bin/sh", "-c", gate.Command); status != 2 && (status == 0 || gate.OnFailure != "block") {
			t.Errorf("%s ended with %d, on which the host runs the tool: %s", gate.Command, status, out)
		}
	}
}

func TestSetupPassesOverASmallProgramOfAnotherVersion(t *testing.T) {
	t.Parallel()
	signoff, _ := install(t, "-X github.com/signoff/signoff/cmd/internal/cli.stamped=v0.0.1")
	if out, _ := run(t, rig.Command(t).Env, "", "", signoff, "hook", "--print-settings"); !strings.Contains(out, signoff+" hook") {
		t.Error(out)
	}
}

func TestItHoldsNothingOfTheHub(t *testing.T) {
	out, err := exec.Command("go", "list", "-deps", ".").Output()
	if found := regexp.MustCompile(`.*(signoff/hub|signoff/web|gin-gonic|redis|sqlite|prometheus).*`).Find(out); err != nil || found != nil {
		t.Errorf("%v: every tool call would wait for %s to load", err, found)
	}
}

func BenchmarkAllowedCall(b *testing.B) {
	hub := rig.Start(b)
	signoff, small := install(b, "")
	env := hub.Command(hub.Token("claude", "agent")).Env
	for _, program := range []string{signoff, small} {
		b.Run(filepath.Base(program), func(b *testing.B) {
			for b.Loop() {
				if out, status := run(b, env, "", event("PreToolUse", "ls "+rand.Text()), program, "hook", "--host", "claude"); out != "" || status != 0 {
					b.Fatal(status, out)
				}
			}
		})
	}
}
