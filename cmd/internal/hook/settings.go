package hook

import (
	"fmt"
	"time"

	"github.com/signoff/signoff/api/wire"
)

// margin is how much longer than the hook's timeout Claude Code waits, so that the hook always speaks first.
const margin = 30 * time.Second

const settings = `{
  "hooks": {
    "PreToolUse": [
      {
        "matcher": "*",
        "hooks": [
          {
            "type": "command",
            "command": %s,
            "timeout": %d,
            "onFailure": "block"
          }
        ]
      }
    ]
  }
}
`

// Settings returns the part of Claude Code's settings.json that installs the
// hook. program is the path of signoff, quoted for a shell.
func Settings(program string, timeout time.Duration) (string, error) {
	// A program that is missing or is killed ends with a status that Claude Code would let pass.
	command, err := wire.Marshal(fmt.Sprintf("%s hook --timeout %v || exit 2", program, timeout))
	return fmt.Sprintf(settings, command, (timeout+margin)/time.Second), err
}
