package hook

import (
	"context"
	"syscall"
)

// hostEnds cannot tell on Windows, so a request whose host was killed waits for its deadline.
func hostEnds(context.Context, int) bool { return false }

func detached() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP, HideWindow: true}
}
