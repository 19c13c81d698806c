package conformance

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// scratch holds a copy of the SDKs, so that no test builds in the source tree.
var scratch string

var copySDKs = sync.OnceValue(func() (err error) {
	if scratch, err = os.MkdirTemp("", "signoff-sdks-"); err != nil {
		return err
	}
	return copySource(scratch)
})

// copySource lays out the files that the SDKs are built from, as in a clone.
// Reading them here also lets the test cache see them.
func copySource(to string) (err error) {
	generated := []string{"node_modules", "dist", ".venv", "__pycache__", ".mypy_cache", ".pytest_cache", ".ruff_cache"}
	root := os.DirFS(rig.Root())
	for _, top := range []string{"agentsdk/typescript", "agentsdk/python", ".ci/release", "LICENSE"} {
		err = errors.Join(err, fs.WalkDir(root, top, func(path string, entry fs.DirEntry, err error) error {
			switch skip := slices.Contains(generated, filepath.Base(path)); {
			case err != nil:
				return err
			case skip && entry.IsDir():
				return fs.SkipDir
			case skip || entry.IsDir():
				return nil
			}
			text, err := fs.ReadFile(root, path)
			target := filepath.Join(to, path)
			return errors.Join(err, os.MkdirAll(filepath.Dir(target), 0o755), os.WriteFile(target, text, 0o755))
		}))
	}
	return err
}

// installed returns the real path of something that .ci/sdks/install provides.
func installed(t *testing.T, path string) string {
	t.Helper()
	resolved, err := filepath.EvalSymlinks(filepath.Join(rig.Root(), "agentsdk", path))
	if err != nil {
		redistest.Missing(t, "agentsdk/"+path+" (from .ci/sdks/install)")
	}
	return resolved
}

var compileTypeScript = sync.OnceValue(func() error {
	dir := filepath.Join(scratch, "agentsdk/typescript")
	if err := os.Symlink(filepath.Join(rig.Root(), "agentsdk/typescript/node_modules"), filepath.Join(dir, "node_modules")); err != nil {
		return err
	}
	// The linter checks the types.
	if out, err := exec.Command("node", dir+"/node_modules/typescript/bin/tsc", "--noCheck", "--project", dir).CombinedOutput(); err != nil {
		return fmt.Errorf("%w\n%s", err, out)
	}
	return nil
})

// typescript returns the folder of the compiled SDK.
func typescript(t *testing.T) string {
	t.Helper()
	redistest.Need(t, "node")
	installed(t, "typescript/node_modules/typescript")
	check(t, copySDKs())
	check(t, compileTypeScript())
	return filepath.Join(scratch, "agentsdk/typescript")
}

// python returns the folder of the SDK, and an interpreter that has its dependencies.
func python(t *testing.T) (dir, interpreter string) {
	t.Helper()
	interpreter = filepath.Join(installed(t, "python/.venv"), "bin/python")
	check(t, copySDKs())
	return filepath.Join(scratch, "agentsdk/python"), interpreter
}

// command prepares a program with none of the developer's settings, and with the frameworks' tracing off.
func command(t *testing.T, dir, program string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), 8*time.Minute)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.WaitDelay = dir, 10*time.Second
	cmd.Env = []string{
		"PATH=" + os.Getenv("PATH"), "HOME=" + t.TempDir(), "GORACE=atexit_sleep_ms=0",
		"OPENAI_AGENTS_DISABLE_TRACING=1", "LANGSMITH_TRACING=false", "OTEL_SDK_DISABLED=true",
	}
	return cmd
}

func run(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", strings.Join(cmd.Args, " "), err, out)
	}
	return string(out)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
