//go:build unix

package hook

import (
	"bytes"
	"cmp"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// driver knows how to run one real host offline.
type driver struct {
	*Host
	// program is a glob under node_modules. It names the process that runs hooks, and not a launcher.
	program string
	reply   func(io.Writer, string, toolCall)
	shell   func(command string) toolCall
	write   func(path string) toolCall
	// prepare returns arguments and variables. Without prompts, only a hook can stop a tool.
	prepare func(s *session, modelURL string, prompts bool) (args, env []string)
}

var drivers = []driver{{
	Host: claude, program: ".bin/claude", reply: anthropicReply,
	shell: func(command string) toolCall { return toolCall{"Bash", object{"command": command}} },
	write: func(path string) toolCall { return toolCall{"Write", object{"file_path": path, "content": "text\n"}} },
	prepare: func(_ *session, modelURL string, prompts bool) (args, env []string) {
		if args = []string{"-p", "go"}; !prompts {
			args = append(args, "--allowedTools", "Bash,Write,Edit")
		}
		return args, []string{
			"ANTHROPIC_BASE_URL=" + modelURL, "ANTHROPIC_API_KEY=dummy",
			"CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC=1", "DISABLE_TELEMETRY=1", "DISABLE_AUTOUPDATER=1",
		}
	},
}, {
	Host: codex, program: "@openai/codex-*/vendor/*/bin/codex", reply: openAIReply,
	shell: func(command string) toolCall {
		return toolCall{"exec_command", object{"cmd": command, "login": false, "yield_time_ms": 30_000}}
	},
	write: func(path string) toolCall {
		return toolCall{"exec_command", object{"cmd": "apply_patch <<'EOF'\n*** Begin Patch\n*** Add File: " + path + "\n+text\n*** End Patch\nEOF"}}
	},
	prepare: func(s *session, modelURL string, prompts bool) (args, env []string) {
		// Its sandbox cannot start in every container, and no test here needs it to.
		mode := "sandbox_mode = \"danger-full-access\"\napproval_policy = \"never\"\n"
		if prompts {
			mode = "sandbox_mode = \"read-only\"\napproval_policy = \"on-request\"\n"
		}
		put(s.T, filepath.Join(s.home, ".codex", "config.toml"), mode+`model = "stand-in"
model_provider = "local"
check_for_update_on_startup = false
analytics.enabled = false
feedback.enabled = false
features = {plugins = false, apps = false}
model_providers.local = {name = "local", wire_api = "responses", env_key = "MODEL_KEY", base_url = "`+modelURL+`/v1"}
`)
		return []string{"exec", "--skip-git-repo-check", "--dangerously-bypass-hook-trust", "go"}, []string{"MODEL_KEY=dummy"}
	},
}, {
	Host: gemini, program: ".bin/gemini", reply: googleReply,
	shell: func(command string) toolCall { return toolCall{"run_shell_command", object{"command": command}} },
	write: func(path string) toolCall {
		return toolCall{"write_file", object{"file_path": path, "content": "text\n"}}
	},
	prepare: func(s *session, modelURL string, _ bool) (args, env []string) {
		file := filepath.Join(s.home, ".gemini", "settings.json")
		hooks, _ := os.ReadFile(file)
		put(s.T, file, `{
			"security": {"auth": {"selectedType": "gemini-api-key"}}, "privacy": {"usageStatisticsEnabled": false},
			"telemetry": {"enabled": false}, "general": {"enableAutoUpdate": false, "enableAutoUpdateNotification": false},`+strings.TrimPrefix(string(hooks), "{"))
		return []string{"-m", "gemini-2.5-flash", "--yolo", "-p", "go"}, []string{
			"GOOGLE_GEMINI_BASE_URL=" + modelURL, "GEMINI_API_KEY=dummy", "GEMINI_CLI_TRUST_WORKSPACE=true", "GEMINI_CLI_NO_RELAUNCH=true",
		}
	},
}}

const hostsPolicy = `
version: "1"
default_action: allow
policies:
  - name: commands
    match: {tool: exec}
    rules:
      - {action: deny, when: {command_contains: [forbidden]}, message: Never on a weekday}
      - {action: ask, when: {command_contains: [ignored]}, timeout: 1s}
      - {action: ask, when: {command_contains: [asked]}}
  - name: files
    match: {tool: [Write, Edit, apply_patch, write_file]}
    rules:
      - {action: ask}
`

// session is a real host in an empty home, with a hub of its own.
type session struct {
	*testing.T
	driver
	hub       *rig.Hub
	home, dir string
	// link is the path by which setup is called.
	link   string
	model  *model
	cmd    *exec.Cmd
	exited chan struct{}
	heard  string // the model's latest request
}

func newSession(t *testing.T, d driver) *session {
	cache := cmp.Or(os.Getenv("XDG_CACHE_HOME"), filepath.Join(os.Getenv("HOME"), ".cache"))
	installed := filepath.Join(cache, "signoff-ci", "hosts")
	pins, _ := os.ReadFile(filepath.Join(rig.Root(), ".ci", "hosts", "package.json"))
	have, _ := os.ReadFile(filepath.Join(installed, "installed.json"))
	programs, _ := filepath.Glob(filepath.Join(installed, "node_modules", d.program))
	if len(programs) == 0 || !bytes.Equal(pins, have) {
		redistest.Missing(t, "the pinned "+d.Title+" (run .ci/hosts/install)")
	}
	d.program = programs[0]
	s := &session{T: t, driver: d, home: t.TempDir(), dir: t.TempDir(), hub: rig.Start(t, "--policy", rig.Policy(t, hostsPolicy))}
	s.link = filepath.Join(t.TempDir(), "it's here", "signoff")
	s.wrap("")
	return s
}

func put(t testing.TB, path, content string) {
	t.Helper()
	if err := cmp.Or(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
		t.Fatal(err)
	}
}

// wrap puts a script, in which $real is signoff, in the program's place. An empty one puts the program back.
func (s *session) wrap(script string) {
	s.Helper()
	_ = os.Remove(s.link)
	err := os.MkdirAll(filepath.Dir(s.link), 0o700)
	if script == "" {
		err = cmp.Or(err, os.Symlink(rig.Binary(s.T), s.link))
	} else {
		// No child of this process may start while it has the script open, or running the script fails.
		syscall.ForkLock.RLock()
		err = cmp.Or(err, os.WriteFile(s.link, []byte("#!/bin/sh\nreal='"+rig.Binary(s.T)+"'\n"+script+"\n"), 0o700))
		syscall.ForkLock.RUnlock()
	}
	if err != nil {
		s.Fatal(err)
	}
}

func (s *session) env() []string {
	return []string{"PATH=" + os.Getenv("PATH"), "HOME=" + s.home, "TMPDIR=" + s.TempDir(), "GORACE=atexit_sleep_ms=0"}
}

func (s *session) setup(token string, flags ...string) {
	s.Helper()
	cmd := exec.Command(s.link, append([]string{"setup", s.Host.Name}, flags...)...)
	cmd.Dir, cmd.Env = s.dir, append(s.env(), "SIGNOFF_URL="+s.hub.URL, "SIGNOFF_TOKEN="+token)
	if out, err := cmd.CombinedOutput(); err != nil {
		s.Fatalf("setup: %v: %s", err, out)
	}
}

// start runs the host, which gets no SIGNOFF_ variable, up to its first question to the model.
func (s *session) start(prompts bool) {
	s.Helper()
	s.model = startModel(s.T, s.reply)
	args, env := s.prepare(s, s.model.url, prompts)
	cmd, exited, out := exec.Command(s.program, args...), make(chan struct{}), &rig.Output{}
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = s.dir, append(s.env(), env...), out, out
	cmd.SysProcAttr, cmd.WaitDelay = &syscall.SysProcAttr{Setpgid: true}, time.Second
	if err := cmd.Start(); err != nil {
		s.Fatal(err)
	}
	go func() {
		_ = cmd.Wait()
		close(exited)
	}()
	s.Cleanup(func() {
		select {
		case <-exited:
		default:
			_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
			<-exited
		}
		if s.Failed() {
			s.Logf("%s printed:\n%s", s.Title, out)
		}
	})
	s.cmd, s.exited = cmd, exited
	s.told()
}

// told waits for the host's next question to the model, which must have news of each of words.
func (s *session) told(words ...string) {
	s.Helper()
	before := s.heard
	select {
	case s.heard = <-s.model.heard:
	case <-s.exited:
		s.Fatal("the host exited")
	case <-time.After(3 * time.Minute):
		s.Fatal("the host did not come back to the model")
	}
	for _, w := range words {
		if strings.Count(s.heard, w) <= strings.Count(before, w) {
			s.Errorf("the model was not told %q", w)
		}
	}
}

func (s *session) call(call toolCall) { s.model.next <- call }

func (s *session) touch(name string) { s.call(s.shell("touch " + name)) }

// decide settles the one request that waits, and returns it.
func (s *session) decide(verb, body string) wire.Request {
	s.Helper()
	request := s.hub.Pending(1)[0]
	s.hub.Decide(request.ID, verb, body)
	return request
}

func (s *session) wantFile(name string, there bool) {
	s.Helper()
	if _, err := os.Stat(filepath.Join(s.dir, name)); (err == nil) != there {
		s.Errorf("%s: the file exists: %t, want %t", name, err == nil, there)
	}
}

// blocked has the model try a harmless command, which must not run.
func (s *session) blocked(name string, words ...string) {
	s.Helper()
	s.touch(name)
	s.told(words...)
	s.wantFile(name, false)
}

func (s *session) finish() {
	s.Helper()
	s.call(toolCall{})
	select {
	case <-s.exited:
	case <-time.After(3 * time.Minute):
		s.Fatal("the host did not exit")
	}
}

// wantOutcome waits for a request's outcome. Empty words mean a success, and an empty mismatch none.
func wantOutcome(t testing.TB, hub *rig.Hub, id, words, mismatch string) {
	t.Helper()
	var r wire.Request
	redistest.Eventually(t, "an outcome", func() bool {
		r = hub.Request(id)
		return r.Outcome != nil
	})
	if r.Outcome.OK != (words == "") || !strings.Contains(r.Outcome.Error, words) || !strings.HasSuffix(r.Mismatch, mismatch) || (r.Mismatch == "") != (mismatch == "") {
		t.Errorf("%s ended with %+v and the mismatch %q, want %q and %q", r.Context, *r.Outcome, r.Mismatch, words, mismatch)
	}
}
