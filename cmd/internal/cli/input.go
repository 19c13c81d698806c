package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/alecthomas/kong"
	"github.com/signoff/signoff/api/wire"
)

// checkUTF8 runs before the parser, which would replace such bytes and so name another file or command.
func checkUTF8(args, environ []string) error {
	for i, arg := range args {
		if !utf8.ValidString(arg) {
			return fmt.Errorf("argument %d, %.80q, is not UTF-8, so it could not be used as it is; nothing was done", i+1, arg)
		}
	}
	for _, entry := range environ {
		if name, value, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "SIGNOFF_") && !utf8.ValidString(value) {
			return fmt.Errorf("%q is not UTF-8, so it could not be used as it is; nothing was done", name)
		}
	}
	return nil
}

// withAliases turns the usual ways to ask for help or the version into the parser's.
func withAliases(args []string) []string {
	switch {
	case len(args) == 0:
		return []string{"--help"}
	case args[0] == "help":
		return append(slices.Clone(args[1:]), "--help")
	case args[0] == "--version":
		return []string{"version"}
	}
	return args
}

// expandPaths expands ~ in each flag and argument whose placeholder is FILE, DIR
// or PATH. A shell leaves it alone in --flag=~/x, and a unit file has no shell.
func expandPaths(command *kong.Context) error {
	values := slices.Clone(command.Selected().Positional)
	for _, flag := range command.Flags() {
		values = append(values, flag.Value)
	}
	for _, value := range values {
		if !slices.Contains([]string{"FILE", "DIR", "PATH"}, value.Tag.PlaceHolder) {
			continue
		}
		paths := []reflect.Value{value.Target}
		if value.IsSlice() {
			paths = nil
			for _, path := range value.Target.Seq2() {
				paths = append(paths, path)
			}
		}
		for _, path := range paths {
			if rest, ok := strings.CutPrefix(filepath.ToSlash(path.String())+"/", "~/"); ok {
				home, err := os.UserHomeDir()
				if err != nil {
					return fmt.Errorf("cannot find %s: %w", path, err)
				}
				path.SetString(filepath.Join(home, rest))
			}
		}
	}
	return nil
}

// unsetEmptySettings makes SIGNOFF_X= mean the default, as it must when a deployment template leaves a value out.
func unsetEmptySettings() {
	for _, entry := range os.Environ() {
		if name, value, _ := strings.Cut(entry, "="); value == "" && strings.HasPrefix(name, "SIGNOFF_") {
			_ = os.Unsetenv(name)
		}
	}
}

// decodeDuration lets a time.Duration flag, for which zero has a meaning, take days too.
func decodeDuration(ctx *kong.DecodeContext, target reflect.Value) error {
	var text string
	if err := ctx.Scan.PopValueInto("duration", &text); err != nil {
		return err
	}
	d, err := time.ParseDuration(text)
	if err != nil {
		d, err = wire.ParseDuration(text)
	}
	target.SetInt(int64(d))
	return err
}
