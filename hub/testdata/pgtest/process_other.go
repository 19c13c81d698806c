//go:build !unix

package pgtest

import (
	"os"
	"os/exec"
)

func unprivileged(*exec.Cmd, string) error { return nil }

func signalTree(server *os.Process, how action) {
	if how == kill || how == quit {
		_ = server.Kill()
	}
}
