//go:build unix

package setup

import (
	"io/fs"
	"os"
	"syscall"
)

// keepOwner matters under sudo: a host cannot read a private file that has become root's, and so has no hook.
func keepOwner(file *os.File, old fs.FileInfo) {
	if stat, ok := old.Sys().(*syscall.Stat_t); ok {
		_ = file.Chown(int(stat.Uid), int(stat.Gid)) // only root may give a file away
	}
}
