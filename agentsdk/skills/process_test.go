//go:build unix

package skills_test

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/agentsdk/agenttest"
	"github.com/signoff/signoff/agentsdk/skills"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func TestSystemCommandRunsWhereTheReviewerWasTold(t *testing.T) {
	t.Setenv("SIGNOFF_TOKEN", "secret")
	t.Setenv("SIGNOFF_URL", "secret")
	dir := t.TempDir()
	if err := os.Mkdir(filepath.Join(dir, "sub"), 0o700); err != nil {
		t.Fatal(err)
	}
	var shown agentsdk.Request
	run := agentsdk.Wrap(agenttest.New(t, func(r agentsdk.Request) agenttest.Verdict {
		shown = r
		return agenttest.Approve()
	}), skills.SystemCommand(skills.Options{Dir: dir}))

	got, err := run(t.Context(), skills.Command{Command: "touch here; env | grep ^SIGNOFF_; echo oops >&2; exit 3", WorkingDir: "sub"})
	if want := (skills.Result{ExitCode: 3, Stdout: "SIGNOFF_TOKEN=withheld\n", Stderr: "oops\n"}); got != want || err != nil {
		t.Errorf("got %+v, %v", got, err)
	}
	if _, err := os.Stat(filepath.Join(dir, "sub", "here")); err != nil || shown.Tool != "system_command" || shown.WorkingDir != dir {
		t.Errorf("%v; shown %+v", err, shown)
	}
}

func TestOutputIsCappedAndSaysSo(t *testing.T) {
	got, err := skills.SystemCommand(skills.Options{MaxOutput: 4}).Run(t.Context(), skills.Command{Command: "yes | head -c 1000004"})
	if err != nil || !got.Truncated || got.Stdout != "y\ny\n\n[1000000 more bytes were dropped]" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestACommandLeavesNoChildBehind(t *testing.T) {
	for name, c := range map[string]struct {
		end       string
		timeoutMs int64
		want      error
	}{
		"past its timeout": {"wait", 2000, context.DeadlineExceeded},
		"when cancelled":   {"wait", 0, context.Canceled},
		"when it exits":    {"exit", 0, nil},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// Every descendant inherits the FIFO, so it ends only when the last of them has.
			dir := t.TempDir()
			if err := syscall.Mkfifo(filepath.Join(dir, "alive"), 0o600); err != nil {
				t.Fatal(err)
			}
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			allDead := make(chan struct{})
			go func() {
				if fifo, err := os.Open(filepath.Join(dir, "alive")); err == nil {
					defer fifo.Close()
					_, _ = fifo.Read(make([]byte, 1))
					if errors.Is(c.want, context.Canceled) {
						cancel()
					}
					_, _ = io.Copy(io.Discard, fifo)
					close(allDead)
				}
			}()

			got, err := skills.SystemCommand(skills.Options{Dir: dir}).Run(ctx, skills.Command{
				Command: `exec 3>alive; (trap '' TERM HUP; sleep 100 & sleep 100) & echo started; echo >&3; ` + c.end, TimeoutMs: c.timeoutMs,
			})
			if !errors.Is(err, c.want) || got.Stdout != "started\n" {
				t.Errorf("got %+v, %v", got, err)
			}
			select {
			case <-allDead:
			case <-time.After(30 * time.Second):
				t.Error("a child is still alive")
			}
		})
	}
}

func TestCodeExecutionRunsEachLanguage(t *testing.T) {
	for _, c := range []struct{ language, program, code string }{
		{"python", "python3", "import sys\nprint(6 * 7)\nsys.exit(4)"},
		{"javascript", "node", "console.log(6 * 7); process.exitCode = 4"},
		{"shell", "sh", "cat\necho $((6 * 7))\nexit 4"},
	} {
		t.Run(c.language, func(t *testing.T) {
			redistest.Need(t, c.program)
			got, err := skills.CodeExecution(skills.Options{}).Run(t.Context(), skills.Code{Language: c.language, Code: c.code})
			if got.Stdout != "42\n" || got.ExitCode != 4 || err != nil {
				t.Errorf("got %+v, %v", got, err)
			}
		})
	}
}

func TestOnlyTheAuthorsOwnCodeSkipsApproval(t *testing.T) {
	agent := agenttest.New(t, func(agentsdk.Request) agenttest.Verdict { return agenttest.Reject("asked") })
	own := skills.Code{Language: "shell", Code: "echo mine"}
	run := agentsdk.Wrap(agent, skills.CodeExecution(skills.Options{}, own))
	if got, err := run(t.Context(), own); got.Stdout != "mine\n" {
		t.Errorf("the author's code: %+v, %v", got, err)
	}
	_, changed := run(t.Context(), skills.Code{Language: "shell", Code: "echo mine; echo theirs"})
	_, byDefault := agentsdk.Wrap(agent, skills.CodeExecution(skills.Options{}))(t.Context(), own)
	for _, err := range []error{changed, byDefault} {
		if _, asked := errors.AsType[*agentsdk.RejectedError](err); !asked {
			t.Errorf("nobody was asked: %v", err)
		}
	}
}

func TestUselessCallsAreRefusedBeforeAnyoneIsAsked(t *testing.T) {
	agent := agenttest.New(t, func(agentsdk.Request) agenttest.Verdict { return agenttest.Reject("asked") })
	command, code := agentsdk.Wrap(agent, skills.SystemCommand(skills.Options{})), agentsdk.Wrap(agent, skills.CodeExecution(skills.Options{}))
	want := func(words string) func(skills.Result, error) {
		return func(_ skills.Result, err error) {
			if err == nil || !strings.Contains(err.Error(), words) {
				t.Errorf("got %v, want %q", err, words)
			}
		}
	}
	want("command is empty")(command(t.Context(), skills.Command{Command: " "}))
	want("timeoutMs is -1")(command(t.Context(), skills.Command{Command: "true", TimeoutMs: -1}))
	want("must be python, javascript or shell")(code(t.Context(), skills.Code{Language: "cobol", Code: "STOP RUN."}))
}
