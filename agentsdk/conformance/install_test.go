package conformance

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// snippet returns the first fenced block of a page that is in this language and has these words.
func snippet(t *testing.T, page, language, words string) string {
	t.Helper()
	text, err := fs.ReadFile(os.DirFS(rig.Root()), page)
	check(t, err)
	for _, block := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(string(text), -1) {
		if strings.Contains(block[1], words) {
			return block[1]
		}
	}
	t.Fatalf("%s has no %s block with %q", page, language, words)
	return ""
}

// A newcomer has a clone and an empty folder, and types what the docs say.
type newcomer struct {
	t             *testing.T
	clone, folder string
	env           []string
}

func newNewcomer(t *testing.T, env ...string) *newcomer {
	redistest.Need(t, "bash")
	redistest.Need(t, "git")
	n := &newcomer{t, t.TempDir(), t.TempDir(), env}
	check(t, copySource(n.clone))
	run(t, n.shell("cd /path/to/signoff; git init; git add .; git -c user.name=test -c user.email= commit -m Test"))
	return n
}

func (n *newcomer) shell(script string) *exec.Cmd {
	cmd := command(n.t, n.folder, "bash", "-euc", strings.ReplaceAll(script, "/path/to/signoff", n.clone))
	cmd.Env = append(cmd.Env, n.env...)
	return cmd
}

// runsAndIsRefused starts a program twice, and expects it to ship only when that is approved.
func (n *newcomer) runsAndIsRefused(script, refusal string) {
	t := n.t
	t.Helper()
	hub := rig.Start(t)
	for verb, want := range map[string]string{"approve": "shipped 1.4.2", "reject": refusal} {
		cmd, out := n.shell(script), &rig.Output{}
		cmd.Env = append(cmd.Env, "SIGNOFF_URL="+hub.URL, "SIGNOFF_TOKEN="+hub.Token("bot", "agent"))
		cmd.Stdout, cmd.Stderr = out, out
		check(t, cmd.Start())
		out.Await(t, "waits for a reviewer")
		id := hub.Pending(1)[0].ID
		hub.Decide(id, verb, `{"reason":"Not today"}`)
		_ = cmd.Wait()
		ran := hub.Request(id).Outcome != nil && hub.Request(id).Outcome.OK
		if !strings.Contains(out.String(), want) || ran != (verb == "approve") {
			t.Errorf("after %s, %s printed:\n%s", verb, script, out)
		}
	}
}

func TestTypeScriptSnippetsRunFromTheTarball(t *testing.T) {
	t.Parallel()
	modules := installed(t, "typescript/node_modules")
	registry := run(t, exec.Command(redistest.Need(t, "npm"), "config", "get", "registry"))
	n := newNewcomer(t, "npm_config_offline=true", "npm_config_cache="+filepath.Join(modules, "../downloads"), "npm_config_registry="+strings.TrimSpace(registry))
	run(t, n.shell(snippet(t, "docs/typescript.md", "sh", ".ci/release")))
	if got := run(t, n.shell("ls node_modules node_modules/@signoff")); strings.Join(strings.Fields(got), " ") != "node_modules: @signoff ws node_modules/@signoff: agent" {
		t.Errorf("it installed:\n%s", got)
	}

	write(t, n.folder+"/readme.mjs", snippet(t, "README.md", "js", "@signoff/agent"))
	n.runsAndIsRefused("node readme.mjs", "rejected it: Not today")

	// The types need nothing but the tarball.
	write(t, n.folder+"/agent.mts", snippet(t, "docs/typescript.md", "ts", "connect()"))
	run(t, n.shell("node "+modules+"/typescript/bin/tsc --strict --module nodenext agent.mts"))
	n.runsAndIsRefused("node agent.mjs", "owner said no: Not today")

	run(t, n.shell("ln -s "+modules+"/zod node_modules/zod"))
	write(t, n.folder+"/schema.mts", snippet(t, "docs/typescript.md", "ts", "@signoff/agent/testing"))
	run(t, n.shell("node "+modules+"/typescript/bin/tsc --strict --skipLibCheck --module nodenext --typeRoots "+modules+"/@types --types node schema.mts; node schema.mjs"))
}

func TestPythonSnippetsRunFromTheWheelAndFromGit(t *testing.T) {
	t.Parallel()
	for source, words := range map[string]string{"wheel": ".ci/release", "git": "git+file://"} {
		t.Run(source, func(t *testing.T) {
			t.Parallel()
			venv := installed(t, "python/.venv")
			n := newNewcomer(t, "PIP_NO_INDEX=1", "PIP_FIND_LINKS="+venv+"/downloads")
			run(t, n.shell(venv+"/bin/python -m venv .venv"))
			n.env = append(n.env, "PATH="+n.folder+"/.venv/bin:"+os.Getenv("PATH"))
			run(t, n.shell(snippet(t, "docs/python.md", "sh", words)))
			run(t, n.shell("test -e .venv/lib/*/site-packages/signoff/py.typed"))
			if got := run(t, n.shell("pip show signoff-agent")); !strings.Contains(got, "Requires: websockets\n") {
				t.Errorf("it installed:\n%s", got)
			}

			write(t, n.folder+"/readme.py", snippet(t, "README.md", "python", "signoff.connect"))
			n.runsAndIsRefused("python readme.py", "signoff.RejectedError: deploy was not run")
			write(t, n.folder+"/agent.py", snippet(t, "docs/python.md", "python", "signoff.connect"))
			n.runsAndIsRefused("python agent.py", "owner said no: Not today")
			write(t, n.folder+"/offline.py", snippet(t, "docs/python.md", "python", "testing.connect"))
			run(t, n.shell("python offline.py"))
		})
	}
}
