// Package cli is what the programs signoff and signoff-hook share: reading a command line, and the commands that both have.
// Every tool call pays for this package, so it imports nothing of the hub.
package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"reflect"
	"syscall"
	"time"

	"github.com/alecthomas/kong"
)

// ExitCode ends the process with a status, for a command that has said all it has to say.
type ExitCode int

func (c ExitCode) Error() string { return fmt.Sprintf("exit status %d", int(c)) }

// Run runs the one of commands that the process's arguments name. A mistyped command line ends with the status
// that notRun gives for its first word, unless that is zero. For the hook, any other would let every tool through.
func Run(commands any, notRun func(command string) int, options ...kong.Option) {
	os.Args = append(os.Args[:1:1], withAliases(os.Args[1:])...)
	exit := func(status int) {
		if status != 0 {
			status = cmp.Or(notRun(os.Args[1]), status)
		}
		os.Exit(status)
	}
	refuse := func(err error) {
		if err != nil {
			fmt.Fprintln(os.Stderr, "signoff:", err)
			exit(1)
		}
	}
	refuse(checkUTF8(os.Args[1:], os.Environ()))
	unsetEmptySettings()
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	command := kong.Parse(commands, append(options,
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true}),
		kong.TypeMapper(reflect.TypeFor[time.Duration](), kong.MapperFunc(decodeDuration)),
		kong.Exit(exit),
		kong.BindTo(ctx, (*context.Context)(nil)),
	)...)
	refuse(expandPaths(command))
	err := command.Run()
	stop()
	if code, ok := errors.AsType[ExitCode](err); ok {
		os.Exit(int(code))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "signoff:", err)
		os.Exit(1)
	}
}
