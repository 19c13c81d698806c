//go:build unix

package compat

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

const release1 = "35faafdf74a41f02ea76246f8ea90e3e4662dfa3"

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }

// released returns the binary of a commit. It is built once for each version of Go, and kept in the user's cache.
func released(t *testing.T, commit string) string {
	t.Helper()
	git, tar := redistest.Need(t, "git"), redistest.Need(t, "tar")
	if exec.Command(git, "-C", rig.Root(), "cat-file", "-e", commit).Run() != nil {
		redistest.Missing(t, "the history back to "+commit[:7])
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = t.TempDir()
	}
	binary := filepath.Join(cache, "signoff-ci", "signoff-"+commit+"-"+runtime.Version())
	if _, err := os.Stat(binary); err == nil {
		return binary
	}
	source := t.TempDir()
	// The last step is a rename, so that a build that is killed leaves no half of a binary to be found.
	archive, unfinished := filepath.Join(source, "source.tar"), binary+"."+filepath.Base(filepath.Dir(source))
	for _, step := range [][]string{
		{git, "-C", rig.Root(), "archive", "-o", archive, commit},
		{tar, "-xf", archive},
		{"go", "build", "-buildvcs=false", "-ldflags=-w", "-o", unfinished, "./cmd/signoff"},
		{"mv", unfinished, binary},
	} {
		cmd := exec.Command(step[0], step[1:]...)
		cmd.Dir = source
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", cmd, err, out)
		}
	}
	return binary
}

// process is a released binary at work in a directory of its own.
type process struct {
	*exec.Cmd
	t      *testing.T
	output *rig.Output
}

func (s *site) command(token string, args ...string) *process {
	ctx, cancel := context.WithTimeout(s.t.Context(), 2*time.Minute)
	s.t.Cleanup(cancel)
	p := &process{exec.CommandContext(ctx, s.binary, args...), s.t, &rig.Output{}}
	p.Dir, p.Stdout, p.Stderr = s.t.TempDir(), p.output, p.output
	p.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + p.Dir, "SIGNOFF_URL=" + s.URL, "SIGNOFF_TOKEN=" + token}
	return p
}

func (p *process) start() *process {
	p.t.Helper()
	if err := p.Start(); err != nil {
		p.t.Fatal(err)
	}
	return p
}

// ends checks the exit status, and that the output has each of the words.
func (p *process) ends(status int, words ...string) {
	p.t.Helper()
	_ = p.Wait()
	if got := p.ProcessState.ExitCode(); got != status {
		p.t.Fatalf("%v ended with %d, want %d:\n%s", p.Args[1:], got, status, p.output)
	}
	for _, word := range words {
		if !strings.Contains(p.output.String(), word) {
			p.t.Fatalf("%v did not say %q:\n%s", p.Args[1:], word, p.output)
		}
	}
}
