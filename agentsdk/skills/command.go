// Package skills holds ready-made tools for agentsdk.Wrap: system_command,
// code_execution and mail_send.
//
// The first two are not a sandbox. What a reviewer approves runs with all the
// rights of the agent's process.
package skills

import (
	"context"
	"errors"
	"path/filepath"
	"strings"

	"github.com/signoff/signoff/agentsdk"
)

// Command is the input of system_command.
type Command struct {
	// Command is a line for sh, or for cmd on Windows.
	Command string `json:"command"`
	// WorkingDir is taken relative to Options.Dir.
	WorkingDir string `json:"workingDir,omitempty"`
	// TimeoutMs replaces Options.Timeout.
	TimeoutMs int64 `json:"timeoutMs,omitempty"`
}

// SystemCommand returns the skill that runs a shell command. Every call needs approval.
func SystemCommand(options Options) agentsdk.Skill[Command, Result] {
	options = options.withDefaults()
	return agentsdk.Skill[Command, Result]{
		Name:             "system_command",
		Description:      "Run a shell command on the agent's machine",
		WorkingDir:       options.Dir,
		RequiresApproval: true,
		Validate: func(c Command) error {
			if strings.TrimSpace(c.Command) == "" {
				return errors.New("command is empty")
			}
			return checkTimeout(c.TimeoutMs)
		},
		Run: func(ctx context.Context, c Command) (Result, error) {
			cmd := shell(c.Command)
			if cmd.Dir = c.WorkingDir; !filepath.IsAbs(cmd.Dir) {
				cmd.Dir = filepath.Join(options.Dir, cmd.Dir)
			}
			return options.run(ctx, cmd, c.TimeoutMs)
		},
	}
}
