package skills

import (
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/signoff/signoff/agentsdk"
)

// Options set up system_command and code_execution.
type Options struct {
	// Dir is where programs run. Empty means the current directory when the skill is made.
	Dir string
	// Timeout ends a call that names none. Zero means a minute.
	Timeout time.Duration
	// MaxOutput is how many bytes of each of stdout and stderr are kept. Zero means 64 KiB.
	MaxOutput int
}

// Result is how a program ended. A non-zero exit code is not an error. A
// timeout is one, and comes with the Result so far.
type Result struct {
	// ExitCode is -1 if a signal ended the program.
	ExitCode int    `json:"exitCode"`
	Stdout   string `json:"stdout"`
	Stderr   string `json:"stderr"`
	// Truncated says that output was dropped. The stream that lost some ends with a note.
	Truncated bool `json:"truncated,omitempty"`
}

func (o Options) withDefaults() Options {
	if dir, err := filepath.Abs(o.Dir); err == nil {
		o.Dir = dir
	}
	if o.Timeout <= 0 {
		o.Timeout = time.Minute
	}
	if o.MaxOutput <= 0 {
		o.MaxOutput = 64 << 10
	}
	return o
}

func checkTimeout(ms int64) error {
	if limit := (24 * time.Hour).Milliseconds(); ms < 0 || ms > limit {
		return fmt.Errorf("timeoutMs is %d; it must be between 0 and %d", ms, limit)
	}
	return nil
}

// run ends cmd and everything in its process group before it returns.
func (o Options) run(ctx context.Context, cmd *exec.Cmd, timeoutMs int64) (Result, error) {
	if timeoutMs > 0 {
		o.Timeout = time.Duration(timeoutMs) * time.Millisecond
	}
	ctx, cancel := context.WithTimeoutCause(ctx, o.Timeout,
		fmt.Errorf("it was still running after %v (%w)", o.Timeout, context.DeadlineExceeded))
	defer cancel()
	if ctx.Err() != nil {
		return Result{}, context.Cause(ctx)
	}

	stdout, stderr := &capped{room: o.MaxOutput}, &capped{room: o.MaxOutput}
	cmd.Stdout, cmd.Stderr, cmd.Env = stdout, stderr, agentsdk.ChildEnv()
	cmd.WaitDelay = time.Second // a background child may hold the pipes open
	isolate(cmd)
	if err := cmd.Start(); err != nil {
		return Result{}, fmt.Errorf("starting the program in %s: %w", cmd.Dir, err)
	}
	disarm := context.AfterFunc(ctx, func() { kill(cmd.Process) })
	err := cmd.Wait()
	killed := !disarm()
	killLeftovers(cmd.Process)
	if cmd.ProcessState == nil {
		return Result{}, err
	}

	result := Result{
		ExitCode: cmd.ProcessState.ExitCode(), Stdout: stdout.String(), Stderr: stderr.String(),
		Truncated: stdout.dropped+stderr.dropped > 0,
	}
	if killed {
		return result, fmt.Errorf("the program was killed: %w", context.Cause(ctx))
	}
	return result, nil
}

// capped keeps the start of a stream and swallows the rest, so that the writer never blocks.
type capped struct {
	text    strings.Builder
	room    int
	dropped int64
}

func (c *capped) Write(p []byte) (int, error) {
	n := min(len(p), c.room)
	c.text.Write(p[:n])
	c.room -= n
	c.dropped += int64(len(p) - n)
	return len(p), nil
}

func (c *capped) String() string {
	if c.dropped == 0 {
		return c.text.String()
	}
	return fmt.Sprintf("%s\n[%d more bytes were dropped]", c.text.String(), c.dropped)
}
