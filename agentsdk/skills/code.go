package skills

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"

	"github.com/signoff/signoff/agentsdk"
)

// Code is the input of code_execution.
type Code struct {
	// Language is python, javascript or shell.
	Language string `json:"language"`
	Code     string `json:"code"`
	// TimeoutMs replaces Options.Timeout.
	TimeoutMs int64 `json:"timeoutMs,omitempty"`
}

// CodeExecution returns the skill that runs a program with python3, node or sh.
// A call needs approval unless its language and code are exactly those of one
// of own, the programs that the agent's author wrote.
func CodeExecution(options Options, own ...Code) agentsdk.Skill[Code, Result] {
	options, own = options.withDefaults(), slices.Clone(own)
	return agentsdk.Skill[Code, Result]{
		Name:             "code_execution",
		Description:      "Run a program on the agent's machine",
		WorkingDir:       options.Dir,
		RequiresApproval: len(own) == 0,
		RequiresApprovalIf: func(c Code) bool {
			return !slices.ContainsFunc(own, func(o Code) bool { return o.Language == c.Language && o.Code == c.Code })
		},
		Validate: func(c Code) error {
			if strings.TrimSpace(c.Code) == "" {
				return errors.New("code is empty")
			}
			_, err := interpreter(c)
			return errors.Join(err, checkTimeout(c.TimeoutMs))
		},
		Run: func(ctx context.Context, c Code) (Result, error) {
			cmd, err := interpreter(c)
			if err != nil {
				return Result{}, err
			}
			cmd.Dir = options.Dir
			return options.run(ctx, cmd, c.TimeoutMs)
		},
	}
}

// interpreter hands the code over without a file, which something could change after approval.
func interpreter(c Code) (*exec.Cmd, error) {
	var cmd *exec.Cmd
	switch c.Language {
	case "python":
		if cmd = exec.Command("python3", "-"); cmd.Err != nil {
			cmd = exec.Command("python", "-")
		}
		cmd.Stdin = strings.NewReader(c.Code)
	case "javascript":
		cmd = exec.Command("node", "-")
		cmd.Stdin = strings.NewReader(c.Code)
	case "shell":
		cmd = exec.Command("sh", "-c", "--", c.Code)
	default:
		return nil, fmt.Errorf("language is %q; it must be python, javascript or shell", c.Language)
	}
	if cmd.Err != nil {
		return nil, fmt.Errorf("this machine cannot run %s: %w", c.Language, cmd.Err)
	}
	return cmd, nil
}
