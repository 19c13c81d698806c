//go:build unix

package hook

import (
	"context"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// hostEnds waits until nobody is left to read the answer, or reports false when ctx ends.
// A shell between the host and the hook outlives the host, so the parent alone does not tell.
func hostEnds(ctx context.Context, parent int) bool {
	for ctx.Err() == nil {
		stdout := []unix.PollFd{{Fd: int32(unix.Stdout)}}
		if _, err := unix.Poll(stdout, 250); err != nil && err != unix.EINTR {
			return false
		}
		if stdout[0].Revents&(unix.POLLERR|unix.POLLHUP) != 0 || os.Getppid() != parent {
			return true
		}
		if stdout[0].Revents != 0 {
			return false // it is of a kind that this system cannot watch
		}
	}
	return false
}

// detached keeps a child out of the process group that the host ends.
func detached() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setsid: true} }
