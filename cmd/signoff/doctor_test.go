//go:build unix

package main

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

// laptop is a home and a project directory, with a PATH on which only signoff and a shell are found.
type laptop struct {
	t              *testing.T
	home, dir, bin string
}

func newLaptop(t *testing.T) *laptop {
	l := &laptop{t, t.TempDir(), t.TempDir(), t.TempDir()}
	if err := cmp.Or(os.Symlink(rig.Binary(t), l.bin+"/signoff"), os.Symlink("/bin/sh", l.bin+"/sh")); err != nil {
		t.Fatal(err)
	}
	return l
}

func (l *laptop) run(line string, status int, words ...string) {
	l.t.Helper()
	cmd := exec.Command("/bin/sh", "-c", line)
	cmd.Dir, cmd.Env = l.dir, []string{"PATH=" + l.bin, "HOME=" + l.home, "GORACE=atexit_sleep_ms=0"}
	out, _ := cmd.CombinedOutput()
	for _, w := range words {
		if cmd.ProcessState.ExitCode() != status || !strings.Contains(string(out), w) {
			l.t.Errorf("%s: %v, want status %d and %q in:\n%s", line, cmd.ProcessState, status, w, out)
			return
		}
	}
}

// edit replaces the first old in a file of the home directory, and returns a function that undoes that.
func (l *laptop) edit(name, old, replacement string) (undo func()) {
	l.t.Helper()
	path := filepath.Join(l.home, name)
	before, err := os.ReadFile(path)
	if !strings.Contains(string(before), old) || os.WriteFile(path, []byte(strings.Replace(string(before), old, replacement, 1)), 0o600) != nil {
		l.t.Fatalf("cannot replace %q in %s:\n%s", old, name, before)
	}
	if err != nil {
		return func() { _ = os.Remove(path) }
	}
	return func() { _ = os.WriteFile(path, before, 0o600) }
}

func TestSetupFindsHostsAndNamesThePathThatItWasCalledBy(t *testing.T) {
	t.Parallel()
	l := newLaptop(t)
	l.run("signoff setup", 1, "found none of")
	l.run("signoff setup cursor", 1, "those are claude, codex and gemini")
	l.run("signoff setup claude --timeout 30d", 80, "at most 24d")
	if err := cmp.Or(os.Mkdir(l.home+"/.codex", 0o700), os.Symlink("/bin/sh", l.bin+"/gemini")); err != nil {
		t.Fatal(err)
	}
	l.run("signoff setup --dry-run", 0, "Codex: would add", "Gemini CLI: would add", " "+l.bin+"/signoff hook --host codex --timeout 9m0s")
	l.edit(".codex/hooks.json", "", "{")
	l.run("signoff setup", 1, "hooks.json: line 1", "Gemini CLI: installed")
	l.edit(".codex/hooks.json", "{", "{} // mine\n")
	l.run("signoff setup", 0, "Codex: installed", "Gemini CLI: the hook is already in", "type /hooks", "Take the comments out")
	l.run("signoff setup gemini --project", 0, l.dir+"/.gemini/settings.json", "has the hook too")
}

func TestSetupSaysWhenTheAddressOrTheTokenIsNotForAHook(t *testing.T) {
	t.Parallel()
	hub, l := rig.Start(t), newLaptop(t)
	l.run("signoff setup claude --url '"+hub.URL+"/#login=abc'", 1, "must end before its '#'")
	l.run("SIGNOFF_TOKEN="+rig.Owner+" signoff setup claude --url "+hub.URL, 0, "act as a reviewer")
}

func TestDoctor(t *testing.T) {
	t.Parallel()
	hub, l := rig.Start(t), newLaptop(t)
	l.run("signoff doctor claude --url "+hub.URL, 1, "FAIL  token", "FAIL  claude  Claude Code has no hook")
	l.run("SIGNOFF_TOKEN="+hub.Token("laptop", "agent")+" signoff setup claude codex gemini --url "+hub.URL, 0, "saved the hub's address")
	l.run("signoff doctor", 0, "ok    hub", "ok    token", "ok    policy", "ok    gemini  a test call reached the hub",
		"ok    codex   with the hub unreachable", "warn  codex   you have not trusted", "note  gemini")
	if _, list := hub.Do(rig.Owner, "GET", "/api/tool-approvals", ""); strings.Contains(list, "tap_") {
		t.Errorf("doctor made a request: %s", list)
	}

	const claude, codex, gemini = ".claude/settings.json", ".codex/config.toml", ".gemini/settings.json"
	state := `[hooks.state."` + l.home + `/.codex/hooks.json:pre_tool_use:0:0"]` + "\n"
	for _, c := range []struct {
		host, file, old, replacement string
		status                       int
		words                        string
	}{
		{"claude", claude, "{", "{ // mine", 1, "take out the comments"},
		{"claude", claude, "{", "{{", 1, "cannot read"},
		{"claude", claude, "{", `{"disableAllHooks": true,`, 1, "switches the hook off"},
		{"claude", claude, `"*"`, `"Bash"`, 1, "sees only the tools"},
		{"claude", claude, `"onFailure"`, `"async": true, "onFailure"`, 1, "waits for"},
		{"claude", claude, `"onFailure"`, `"other"`, 1, "if it crashed"},
		{"claude", claude, "/signoff hook", "/gone/signoff hook", 1, "the hook failed"},
		{"claude", claude, "/signoff && " + l.bin + "/signoff hook", "/gone/signoff && " + l.bin + "/gone/signoff hook", 1, "/gone/signoff is missing"},
		{"claude", claude, "test -s ", "test -e ", 0, "were emptied"},
		{"claude", claude, "9m0s", "8d", 1, "--max-timeout"},
		{"claude", claude, `"Stop"`, `"Other"`, 0, "not under Stop"},
		{"claude", ".claude.json", "", `{"mcpServers": {"db": {"command": "/bin/signoff", "args": ["mcp", "--", "db"]}}}`, 0, "two approvals"},
		{"claude", ".signoff/hooks/claude.json", `"token":"`, `"token":"x`, 1, "FAIL  token"},
		{"codex", codex, "", "[mcp_servers.db]\ncommand = 'signoff'\nargs = ['mcp', '--', 'db']", 0, "keep the gate: name the tools"},
		{"codex", codex, "", "features.hooks = false", 1, "switches the hook off"},
		{"codex", codex, "", state + "enabled = false", 1, "switched off in Codex"},
		{"gemini", gemini, "570000", "570", 1, "may stop waiting first"},
		{"gemini", gemini, "exit 2", "true", 1, "if it crashed"},
		{"gemini", gemini, "--host gemini", "--host claude", 1, "the hook failed"},
		{"gemini", gemini, " || {", " >/dev/null || {", 1, "would run the tool"},
		{"gemini", gemini, "{", `{"hooksConfig": {"enabled": false},`, 1, "switches the hook off"},
	} {
		undo := l.edit(c.file, c.old, c.replacement)
		l.run("signoff doctor "+c.host, c.status, c.words)
		undo()
	}

	l.run("SIGNOFF_TOKEN="+rig.Owner+" signoff doctor claude", 0, "could act as a reviewer", "this shell's SIGNOFF_ variables")
	l.run("signoff setup codex --project && signoff doctor codex", 1, "more than once")

	// A project's settings may come from anyone.
	l.run(`printf '{"hooks":{"PreToolUse":[{"hooks":[{"command":": > ran; signoff hook"}]}]}}' > .codex/hooks.json; signoff doctor codex`, 1, "was not tried")
	if _, err := os.Stat(l.dir + "/ran"); err == nil {
		t.Error("doctor ran a project's command")
	}

	hub.Env = []string{"SIGNOFF_MODE=monitor"}
	hub.Restart()
	l.run("signoff doctor claude", 1, "FAIL  policy")
	hub.Kill()
	l.run("signoff doctor claude", 1, "FAIL  hub", "signoff serve")
}

func TestSetupSaysWhatItReplaces(t *testing.T) {
	t.Parallel()
	l := newLaptop(t)
	l.run("signoff setup claude --timeout 1h --trust-policy --url http://127.0.0.1:1", 0, "SIGNOFF_TOKEN is not set")
	l.run("SIGNOFF_TOKEN=t signoff setup claude --url http://127.0.0.1:2", 0, "address and token", "takes the place of http://127.0.0.1:1",
		"--timeout 9m0s takes the place of --timeout 1h0m0s --trust-policy")
}

func TestSetupKnowsEveryFileThatHasTheHook(t *testing.T) {
	t.Parallel()
	hub, l := rig.Start(t), newLaptop(t)
	const local = ".claude/settings.local.json"
	if err := os.Mkdir(l.dir+"/.claude", 0o700); err != nil {
		t.Fatal(err)
	}
	install := "SIGNOFF_TOKEN=" + hub.Token("laptop", "agent") + " signoff setup claude --url " + hub.URL
	l.run("signoff hook --print-settings > "+local+"; "+install, 0, local+" has the hook too")
	l.run("signoff setup claude --remove", 0, local+" still has the hook", "kept the hub's address")
	l.run("signoff setup claude --project && signoff doctor claude", 0, local+" covers every tool", "a test call reached the hub")
	l.run(install, 0, "installed")

	// In the home directory, the project's settings are those of every project.
	l.run("cd && signoff setup claude --project --remove", 1, "leave out --project")
	l.run("cd && signoff setup codex --project", 1, "leave out --project")
	l.run("signoff setup claude --project --remove", 0, "removed the hook from "+l.dir+"/"+local, l.home+"/.claude/settings.json still has")

	l.edit(".claude/settings.json", `"PreToolUse": [`, `"PreToolUse": [{"hooks": [{"command": "signoff hook"}]},`)
	l.run("signoff doctor claude --url "+hub.URL, 1, "already used. Fix: signoff setup claude\n")
}

func TestATildeThatTheShellLeftIsRefused(t *testing.T) {
	t.Parallel()
	hub, l := rig.Start(t), newLaptop(t)
	for host, name := range map[string]string{"claude": "CLAUDE_CONFIG_DIR", "codex": "CODEX_HOME", "gemini": "GEMINI_CLI_HOME"} {
		l.run(name+"='~/x' signoff setup "+host, 1, name, "write $HOME")
		l.run(name+"='~/x' signoff doctor --url "+hub.URL+" "+host, 1, name, "write $HOME")
		l.run(name+"=~/x signoff setup "+host, 0, "installed the hook in "+l.home+"/x/")
	}
}
