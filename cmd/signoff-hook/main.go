// Signoff-hook is signoff with only the command hook. It is a fraction of the size, so each tool call of a
// coding agent waits less for it to start. Signoff setup uses it if it finds it beside signoff.
package main

import (
	"fmt"
	"os"

	"github.com/alecthomas/kong"

	"github.com/signoff/signoff/cmd/internal/cli"
)

type commands struct {
	cli.HookOnly
	Version cli.VersionCmd `cmd:"" help:"Print the version."`
}

func main() {
	if len(os.Args) == 1 { // Help would end with status 0, on which a host runs the tool.
		fmt.Fprintln(os.Stderr, "signoff-hook: give the command hook, or let signoff setup install it")
		os.Exit(cli.HookBlocks)
	}
	cli.Run(&commands{}, func(string) int { return cli.HookBlocks },
		kong.Name("signoff-hook"), kong.Description("The hook of signoff, in a program that starts sooner."))
}
