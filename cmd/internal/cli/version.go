package cli

import (
	"fmt"
	"runtime"
	"runtime/debug"
)

// stamped is set by the release build.
var stamped string

// Version returns the release, or "dev".
func Version() string {
	if stamped != "" {
		return stamped
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "dev"
}

func versionLine() string {
	return fmt.Sprintf("signoff %s %s/%s %s\n", Version(), runtime.GOOS, runtime.GOARCH, runtime.Version())
}

// VersionCmd prints the version.
type VersionCmd struct{}

// Run is called by the parser.
func (VersionCmd) Run() error {
	_, err := fmt.Print(versionLine())
	return err
}
