package hook

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"time"

	"github.com/signoff/signoff/api/wire"
)

// reportPatience is how long a report waits out a hub's restart.
const reportPatience = time.Minute

type outcome struct {
	OK         bool   `json:"ok"`
	Error      string `json:"error,omitzero"`
	DurationMs int64  `json:"durationMs"`
	Mismatch   string `json:"mismatch,omitzero"`
}

// report is what became of a request. Without an outcome, nothing waits for the request any more.
type report struct {
	RequestID string   `json:"requestId"`
	Outcome   *outcome `json:"outcome,omitzero"`
}

// send leaves the report to a process of its own, so that the host never waits for the hub.
func (r *run) send(n note, result outcome) {
	if n.RequestID == "" {
		return
	}
	message := report{RequestID: n.RequestID}
	if !n.Waiting {
		message.Outcome = &result
	}
	content, noContent := wire.Marshal(message)
	program, noProgram := os.Executable()
	if noContent != nil || noProgram != nil {
		return
	}
	// A pipe and not an argument, which other users could read. The report fits its buffer.
	from, to, err := os.Pipe()
	if err != nil {
		return
	}
	defer from.Close()
	defer to.Close()
	sender := exec.Command(program, "hook", "--host", r.host.Name, "--send-report")
	sender.Stdin, sender.SysProcAttr = from, detached()
	if sender.Start() == nil {
		_, _ = to.Write(content)
	}
}

// SendReport gives the hub the report on standard input.
func SendReport(ctx context.Context, host *Host) error {
	ctx, cancel := context.WithTimeout(ctx, reportPatience)
	defer cancel()
	var message report
	content, err := read(ctx, os.Stdin)
	if err == nil {
		err = wire.Unmarshal(content, &message)
	}
	if err != nil {
		return err
	}
	hub, err := host.Hub(os.Getenv("SIGNOFF_URL"))
	if err != nil {
		return err
	}
	c, err := hub.Client(ctx)
	if err != nil {
		return err
	}
	route, body := "/outcome", any(message.Outcome)
	if message.Outcome == nil {
		route, body = "/cancel", wire.Decision{Reason: "the agent stopped waiting"}
	}
	for pause := 200 * time.Millisecond; ; pause = min(2*pause, 5*time.Second) {
		err := c.Do(ctx, http.MethodPost, "/api/tool-approvals/"+url.PathEscape(message.RequestID)+route, body, nil)
		if refusal, ok := errors.AsType[*wire.Error](err); err == nil || ok && refusal.Code != wire.CodeUnavailable {
			return err
		}
		select {
		case <-ctx.Done():
			return err
		case <-time.After(pause):
		}
	}
}
