package doctor

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/hook"
	"github.com/signoff/signoff/cmd/internal/setup"
)

// Every hub refuses the first, under any policy and without asking anyone, because its keys could be read in two ways.
const ambiguousCall, harmlessCall = `{"command":"true","Command":"true"}`, `{"command":"true"}`

// checkCommand runs the installed command as the host would.
func (h *host) checkCommand(ctx context.Context, g gate) {
	// A project's settings may be a stranger's, and the user has not asked to run what they name.
	command, ok := hook.ParseCommand(g.Command)
	if g.inProject && (!ok || !h.isOurs(command.Program)) {
		h.fail(h.Name, "the command in "+g.file.Path+" is not this signoff, so it was not tried", h.fix(g))
		return
	}
	if info, err := os.Stat(command.Program); filepath.IsAbs(command.Program) && (err != nil || info.Size() == 0) {
		h.fail(h.Name, "the hook's program "+command.Program+" is missing or empty", h.fix(g))
		return
	}
	var env []string
	if h.HubURL != "" {
		env = []string{"SIGNOFF_URL=" + h.HubURL}
	}
	switch reason, err := h.probe(ctx, g, ambiguousCall, env); {
	case err != nil:
		h.fail(h.Name, "given a test call, the hook "+err.Error(), h.fix(g))
		return
	case !strings.Contains(reason, "duplicate keys"):
		h.fail(h.Name, "the hook blocks every call: "+reason, "mend that, or run "+h.fix(g))
	default:
		h.ok(h.Name, "a test call reached the hub, and came back blocked")
	}

	deadHub, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		h.fail(h.Name, "could not try the hook without a hub: "+err.Error(), "")
		return
	}
	defer deadHub.Close()
	go hangUp(deadHub)
	if _, err := h.probe(ctx, g, harmlessCall, []string{"SIGNOFF_URL=http://" + deadHub.Addr().String(), "SIGNOFF_TOKEN=none"}); err != nil {
		h.fail(h.Name, "with the hub unreachable, the hook "+err.Error(), h.fix(g))
	} else {
		h.ok(h.Name, "with the hub unreachable, a call is blocked")
	}
}

// isOurs reports whether path leads to this program, or to the signoff-hook that was installed with it.
func (h *host) isOurs(path string) bool {
	small, _ := exec.LookPath(filepath.Join(filepath.Dir(h.Program), "signoff-hook"))
	return setup.SameFile(path, h.Program) || setup.SameFile(path, small)
}

func hangUp(listener net.Listener) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		_ = conn.Close()
	}
}

// probe returns the reason of the hook's deny. Any other answer is an error.
func (h *host) probe(ctx context.Context, g gate, args string, env []string) (reason string, err error) {
	event, err := wire.Marshal(map[string]any{
		"hook_event_name": h.Before, "session_id": "signoff-doctor", "tool_use_id": "probe", "cwd": h.Project,
		"tool_name": h.Shell, "tool_input": json.RawMessage(args),
	})
	if err != nil {
		return "", err
	}
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, "sh", "-c", g.Command)
	cmd.Env, cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = append(os.Environ(), env...), bytes.NewReader(event), &stdout, &stderr, time.Second
	if err := cmd.Run(); ctx.Err() != nil {
		return "", errors.New("did not answer in time")
	} else if err != nil {
		said, _, _ := strings.Cut(strings.TrimSpace(stderr.String()), "\n")
		return "", fmt.Errorf("failed: %.300s", cmp.Or(said, err.Error()))
	}
	if reason, denied := h.Denial(stdout.Bytes()); denied {
		return reason, nil
	}
	return "", fmt.Errorf("gave an answer on which %s would run the tool", h.Title)
}
