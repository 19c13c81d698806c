// Signoff-bench puts load on a hub of your own and reports how it copes, beside
// what the same machine does with no hub in the way.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"

	"github.com/alecthomas/kong"

	"github.com/signoff/signoff/cmd/internal/cli"
)

type options struct {
	URL     string `env:"SIGNOFF_URL" default:"http://127.0.0.1:9090" help:"The hub. SIGNOFF_TOKEN must hold its operator's token."`
	DataDir string `env:"SIGNOFF_DATA_DIR" default:"~/.signoff" help:"Where owner.token is, without SIGNOFF_TOKEN and for a hub on this machine."`

	Allowed allowedCmd     `cmd:"" help:"Make calls through the SDK that policy allows, as most of an agent's are."`
	Cycles  cyclesCmd      `cmd:"" help:"Create and resolve requests over /v1."`
	Gated   gatedCmd       `cmd:"" help:"Make whole calls through the SDK: ask, decide, claim, outcome."`
	Latency latencyCmd     `cmd:"" help:"Time decisions to the frame at the agent, and weigh idle sockets."`
	Version cli.VersionCmd `cmd:"" help:"Print the version."`
	Echo    echoCmd        `cmd:"" hidden:""`
}

// AfterApply refuses a count that would measure nothing.
func (*options) AfterApply(command *kong.Context) error {
	for _, flag := range command.Flags() {
		if flag.Target.CanInt() && flag.Target.Int() < 1 {
			return fmt.Errorf("--%s must be above zero", flag.Name)
		}
	}
	return nil
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	var flags options
	command := kong.Parse(&flags, kong.Name("signoff-bench"), kong.BindTo(ctx, (*context.Context)(nil)),
		kong.Description("Measure a Signoff hub. Each run works in a new workspace named bench-…, whose history stays for the retention period."))
	err := command.Run(&flags)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "signoff-bench:", err)
		os.Exit(1)
	}
}

// with runs measure in a workspace of its own, and revokes its tokens afterwards.
func (c *options) with(ctx context.Context, measure func(*target) error) error {
	t, err := newTarget(c.URL, c.DataDir)
	if err != nil {
		return err
	}
	defer t.close(context.WithoutCancel(ctx))
	return measure(t)
}
