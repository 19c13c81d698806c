//go:build unix

package setup

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/signoff/signoff/cmd/internal/hook"
)

func newJob(t *testing.T) *Job {
	t.Setenv("HOME", t.TempDir())
	for _, name := range []string{"SIGNOFF_TOKEN", "SIGNOFF_TOKEN_FILE", "SIGNOFF_DATA_DIR", "CLAUDE_CONFIG_DIR", "CODEX_HOME", "GEMINI_CLI_HOME"} {
		t.Setenv(name, "")
	}
	return &Job{Install: hook.Install{Program: "/bin/signoff", Timeout: time.Minute}, Path: "/bin/signoff", Out: io.Discard}
}

func place(t rapid.TB, host *hook.Host, content string) (path string) {
	path, err := host.SettingsFile("")
	if err := cmp.Or(err, os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o644)); err != nil {
		t.Fatal(err)
	}
	return path
}

func contentOf(path string) string {
	content, _ := os.ReadFile(path)
	return string(content)
}

func must(t rapid.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func add(t rapid.TB, j *Job, host *hook.Host) {
	t.Helper()
	_, err := j.Add(context.Background(), host)
	must(t, err)
}

const lived = `{
    // Mine.
    "permissions": {"deny": ["Bash(rm *)"], "n": 1.10},
    "hooks": {
        "PreToolUse": [
            {"matcher": "Bash", "hooks": [{"type": "command", "command": "rampart hook"}]} // theirs
        ],
        "BeforeTool": [{"hooks": [{"type": "command", "command": "lint \u00e9"}]}]
    },
    "zed": true /* last */
}
`

func roundTrip(t rapid.TB, j Job, host *hook.Host, original string) {
	path := place(t, host, original)
	add(t, &j, host)
	once := contentOf(path)
	settings, err := Read(path, "")
	must(t, err)
	if got, want := len(settings.Installed()), len(host.Entries(j.Install)); got != want {
		t.Fatalf("%d hooks, want %d:\n%s", got, want, once)
	}
	if add(t, &j, host); contentOf(path) != once {
		t.Fatalf("a second run changed\n%s\nto\n%s", once, contentOf(path))
	}
	changed := j
	changed.Timeout, changed.TrustPolicy = time.Hour, true
	add(t, &changed, host)
	if text := contentOf(path); strings.Contains(text, "1m0s") || !strings.Contains(text, "--timeout 1h0m0s --trust-policy") {
		t.Fatalf("new flags gave\n%s", text)
	}
	must(t, j.Remove(host))
	if got, err := os.ReadFile(path); err != nil || string(got) != original {
		t.Fatalf("%v; removing gave\n%s\nfor\n%s", err, got, original)
	}
}

func TestRemovingGivesBackTheSameFile(t *testing.T) {
	j := newJob(t)
	for _, host := range hook.Hosts {
		for _, original := range []string{
			lived, strings.ReplaceAll(lived, "\n", "\r\n"), strings.ReplaceAll(lived, "    ", "\t"), "\ufeff" + lived,
			"", "\n", "{}", "// nothing yet\n{}\n", `{"hooks":{}}`, `{"hooks":{"PreToolUse":[],"Stop":[ ]},"a":1}`,
		} {
			roundTrip(t, *j, host, original)
		}
	}
}

func TestRemovingGivesBackAnyLayout(t *testing.T) {
	j := newJob(t)
	tokens := strings.Fields(`{ "a" : [ 1 ] , "hooks" : { "Stop" : [ ] , "PreToolUse" : [ { "hooks" : [ ] } ] , "AfterTool" : [ { } , { } ] } }`)
	rapid.Check(t, func(t *rapid.T) {
		var text strings.Builder
		for _, token := range tokens {
			text.WriteString(token + rapid.SampledFrom([]string{"", "", " ", "\n", "\n\t", " // ],\n", "/* } */", "\r\n  "}).Draw(t, "gap"))
		}
		roundTrip(t, *j, rapid.SampledFrom(hook.Hosts).Draw(t, "host"), text.String())
	})
}

func TestWhatTheUserChangesMeanwhileIsKept(t *testing.T) {
	j, host := newJob(t), hook.Hosts[0]
	for _, original := range []string{lived, `{"zed": true, "hooks": {"Stop": []}}`} {
		path := place(t, host, original)
		add(t, j, host)
		place(t, host, strings.Replace(contentOf(path), `"zed": true`, `"zed": false`, 1))
		must(t, j.Remove(host))
		if got := contentOf(path); !strings.Contains(got, `"zed": false`) || original == lived && got != strings.Replace(lived, "true", "false", 1) {
			t.Errorf("got\n%s", got)
		}
	}
}

func TestAHookThatWasMergedByHandIsReplaced(t *testing.T) {
	j, host := newJob(t), hook.Hosts[0]
	const theirs = `{"type": "command", "command": "lint"}`
	path := place(t, host, `{"hooks": {"PreToolUse": [{"matcher": "Bash", "hooks": [ // first
		{"type": "command", "command": "/old/signoff hook --timeout 9m0s || exit 2"}, `+theirs+`]}]}}`)
	add(t, j, host)
	if got := contentOf(path); strings.Contains(got, "/old/") || !strings.Contains(got, theirs) || strings.Count(got, "--timeout") != 1 {
		t.Errorf("got\n%s", got)
	}
}

func TestAFileThatIsNotUnderstoodIsLeftAlone(t *testing.T) {
	j, host := newJob(t), hook.Hosts[0]
	for content, words := range map[string]string{
		"{\n\"a\": }":                     "line 2",
		`{"a":[1,]}`:                      "comma",
		`[]`:                              "not a JSON object",
		"\xff\xfe{\x00}\x00":              "not UTF-8",
		`{"hooks":[]}`:                    "not an object",
		`{"hooks":{},"hooks":{}}`:         "twice",
		`{"hooks":{"SessionEnd":"oops"}}`: "not a list",
		`{"hooks":{"PreToolUse":[{"hooks":[{"command":"SIGNOFF_URL=x signoff hook"}]}]}}`: "a command of your own",
		`{"hooks":{"PreToolUse":[{"hooks":[{"command":"A=b /x/signoff-1.0 hook"}]}]}}`:    "a command of your own",
	} {
		path := place(t, host, content)
		if _, err := j.Add(t.Context(), host); err == nil || !strings.Contains(err.Error(), words) || contentOf(path) != content {
			t.Errorf("%q: %v, want %q; it now holds %q", content, err, words, contentOf(path))
		}
	}
}

func TestALinkAndAModeAreKept(t *testing.T) {
	j, host := newJob(t), hook.Hosts[0]
	path, target := place(t, host, lived), filepath.Join(t.TempDir(), "dotfile")
	must(t, cmp.Or(os.Rename(path, target), os.Symlink(target, path), os.Chmod(target, 0o640)))
	add(t, j, host)
	if info, _ := os.Stat(target); !strings.Contains(contentOf(target), "signoff hook") || info.Mode() != 0o640 {
		t.Errorf("%v:\n%s", info.Mode(), contentOf(target))
	}
	must(t, os.Chmod(target, 0o440))
	if err := j.Remove(host); err == nil || !strings.Contains(err.Error(), "read-only") {
		t.Errorf("a read-only file: %v", err)
	}
}

func TestARemoteHubIsSavedPrivately(t *testing.T) {
	j, host := newJob(t), hook.Hosts[2]
	j.HubURL = "https://hub.example"
	settings, _ := host.SettingsFile("")
	saved, _ := host.HubFile()
	wantNothing := func(when string) {
		t.Helper()
		if contentOf(settings)+contentOf(saved) != "" {
			t.Errorf("%s, there is %s%s", when, contentOf(settings), contentOf(saved))
		}
	}
	if _, err := j.Add(t.Context(), host); err == nil || !strings.Contains(err.Error(), "SIGNOFF_TOKEN") {
		t.Errorf("without a token: %v", err)
	}
	wantNothing("without a token")

	t.Setenv("SIGNOFF_TOKEN", "secret")
	var out bytes.Buffer
	j.DryRun, j.Out = true, &out
	add(t, j, host)
	wantNothing("after a dry run")

	j.DryRun = false
	add(t, j, host)
	if info, err := os.Stat(saved); err != nil || info.Mode() != 0o600 || !strings.Contains(contentOf(saved), "secret") {
		t.Errorf("%v, %v", info, err)
	}
	if shown := out.String() + contentOf(settings); strings.Contains(shown, "secret") || !strings.Contains(contentOf(settings), "decide at https://hub.example") {
		t.Error(shown)
	}
	must(t, j.Remove(host))
	wantNothing("after removing")
}

func TestAFilesOwnerIsKept(t *testing.T) {
	j, host := newJob(t), hook.Hosts[0]
	path := place(t, host, lived)
	// Root can give a file to anyone, and others only to a group of their own.
	user, group := 4321, 4321
	if groups, _ := os.Getgroups(); os.Getuid() != 0 {
		groups = append([]int{os.Getgid()}, groups...)
		user, group = os.Getuid(), groups[len(groups)-1]
	}
	must(t, os.Chown(path, user, group))
	add(t, j, host)
	info, err := os.Stat(path)
	must(t, err)
	if got := info.Sys().(*syscall.Stat_t); int(got.Uid) != user || int(got.Gid) != group {
		t.Errorf("it belongs to %d:%d, want %d:%d", got.Uid, got.Gid, user, group)
	}
}

func TestARunThatFailsKeepsTheSavedHub(t *testing.T) {
	j, host := newJob(t), hook.Hosts[0]
	t.Setenv("SIGNOFF_TOKEN", "secret")
	path := place(t, host, lived)
	j.HubURL = "https://old.example"
	add(t, j, host)
	must(t, os.Chmod(path, 0o400))
	j.HubURL = "https://new.example"
	for _, j.DryRun = range []bool{true, false} {
		if _, err := j.Add(t.Context(), host); err == nil || !strings.Contains(err.Error(), "read-only") {
			t.Errorf("with DryRun %v: %v", j.DryRun, err)
		}
	}
	if saved, _ := host.SavedHub(); saved.URL != "https://old.example" {
		t.Errorf("the hook now asks %s", saved.URL)
	}
}
