//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"pgregory.net/rapid"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/cli"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

func TestRun(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t)
	token := hub.Token("pipeline", "agent")
	// begin starts `signoff run` in an empty directory. end checks its status and what it printed.
	begin := func(t *testing.T, args ...string) (cmd *exec.Cmd, out *rig.Output, end func(status int, words string)) {
		cmd, out = hub.Command(token, append([]string{"run"}, args...)...), &rig.Output{}
		cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = t.TempDir(), strings.NewReader("from stdin\n"), out, out
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		return cmd, out, func(status int, words string) {
			t.Helper()
			_ = cmd.Wait()
			if cmd.ProcessState.ExitCode() != status || !strings.Contains(out.String(), words) {
				t.Errorf("%v, want status %d and %q in:\n%s", cmd.ProcessState, status, words, out)
			}
			if _, err := os.Stat(filepath.Join(cmd.Dir, "forbidden")); err == nil {
				t.Error("the command ran")
			}
		}
	}

	t.Run("policy decides only if it is told to", func(t *testing.T) {
		_, _, end := begin(t, "--policy-decides", "--", "echo", "unasked")
		end(0, "unasked")
		_, out, end := begin(t, "--", "echo", "asked")
		id := hub.Pending(1)[0].ID
		out.Await(t, "decide at "+hub.URL+"/#request="+id)
		hub.Decide(id, "reject", "")
		end(notRunStatus, "rejected")
	})
	t.Run("a named job that is stopped leaves its request for the retry", func(t *testing.T) {
		args := []string{"--id", "stopped", "--timeout", "1d", "--", "echo", "ran"}
		cmd, out, end := begin(t, args...)
		out.Await(t, "waiting for approval")
		_ = cmd.Process.Signal(syscall.SIGTERM)
		end(notRunStatus, "closed")
		hub.Decide(hub.Pending(1)[0].ID, "approve", "")
		retry := hub.Command(token, append([]string{"run"}, args...)...)
		retry.Dir = cmd.Dir
		if said, err := retry.CombinedOutput(); string(said) != "ran\n" {
			t.Errorf("the retry: %s, %v", said, err)
		}
		_, _, end = begin(t, "--timeout", "soon", "--", "touch", "forbidden")
		end(notRunStatus, "not a duration")
	})

	t.Run("an approved command runs once with our streams and status", func(t *testing.T) {
		args := []string{"--id", "job-1", "-m", "Nightly", "--", "sh", "-c", "cat; env | grep ^SIGNOFF_; exit 3"}
		cmd, out, end := begin(t, args...)
		r := hub.Pending(1)[0]
		out.Await(t, r.ID)
		if string(r.Context) != `{"command":"sh -c 'cat; env | grep ^SIGNOFF_; exit 3'"}` || r.WorkingDir != cmd.Dir || r.AgentMessage != "Nightly" {
			t.Errorf("the reviewer sees %s in %s: %q", r.Context, r.WorkingDir, r.AgentMessage)
		}
		hub.Decide(r.ID, "approve", "")
		end(3, "from stdin\nSIGNOFF_TOKEN=withheld\n")

		retry := hub.Command(token, append([]string{"run"}, args...)...)
		retry.Dir = cmd.Dir
		if said, _ := retry.CombinedOutput(); !strings.Contains(string(said), "already used by a run that failed: exit status 3") {
			t.Errorf("a retry: %s", said)
		}
	})
	t.Run("a rejection prints its reason harmlessly", func(t *testing.T) {
		_, _, end := begin(t, "--", "touch", "forbidden")
		hub.Decide(hub.Pending(1)[0].ID, "reject", `{"reason":"No\u001b[2J"}`)
		end(125, `rejected it: No\u001b[2J`)
	})
	t.Run("an edit runs instead", func(t *testing.T) {
		_, _, end := begin(t, "--", "touch", "forbidden")
		hub.Decide(hub.Pending(1)[0].ID, "approve", `{"args":{"command":"echo $((6 * 7))"}}`)
		end(0, "\n42\n")
	})
	t.Run("silence runs nothing", func(t *testing.T) {
		_, _, end := begin(t, "--timeout", "50ms", "--", "touch", "forbidden")
		end(125, "expired")
	})
	t.Run("a missing program is not asked about", func(t *testing.T) {
		_, _, end := begin(t, "--", "no-such-program")
		end(125, "not found")
	})
	t.Run("an interrupt withdraws the request", func(t *testing.T) {
		cmd, _, end := begin(t, "--", "touch", "forbidden")
		id := hub.Pending(1)[0].ID
		_ = cmd.Process.Signal(os.Interrupt)
		end(125, "cancelled")
		if status := hub.Request(id).Status; status != wire.StatusCancelled {
			t.Errorf("the request is %s", status)
		}
	})
	t.Run("SIGTERM reaches the running command", func(t *testing.T) {
		cmd, out, end := begin(t, "--", "sh", "-c", "echo up; exec sleep 100")
		hub.Decide(hub.Pending(1)[0].ID, "approve", "")
		out.Await(t, "\nup\n")
		_ = cmd.Process.Signal(syscall.SIGTERM)
		end(143, "")
	})
}

func TestWhatWasShownIsWhatRunsWhenAShellReadsTheLine(t *testing.T) {
	t.Parallel()
	word := rapid.StringOf(rapid.SampledFrom([]rune("ab=-/~*?[{,#'\"\\$ \t\né")))
	rapid.Check(t, func(t *rapid.T) {
		words := rapid.SliceOfN(word, 1, 4).Draw(t, "words")
		out, err := exec.Command("sh", "-c", cli.ShellLine(append([]string{"printf", "%s|"}, words...))).Output()
		if want := strings.Join(words, "|") + "|"; string(out) != want {
			t.Fatalf("the shell read %q (%v), want %q", out, err, want)
		}
	})
}
