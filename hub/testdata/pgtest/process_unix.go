//go:build unix

package pgtest

import (
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// unprivileged has cmd run as nobody, and gives it dir, if this process is root: PostgreSQL refuses that.
func unprivileged(cmd *exec.Cmd, dir string) error {
	if os.Geteuid() != 0 {
		return nil
	}
	nobody, err := user.Lookup("nobody")
	if err != nil {
		return err
	}
	uid, _ := strconv.Atoi(nobody.Uid)
	gid, _ := strconv.Atoi(nobody.Gid)
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}}
	return os.Chown(dir, uid, gid)
}

// signalTree also reaches the server's children, each of which leads a process group of its own.
func signalTree(server *os.Process, how action) {
	if how == quit {
		_ = server.Signal(syscall.SIGQUIT)
		return
	}
	_ = server.Signal(syscall.SIGSTOP) // so that it starts no more
	signal := map[action]syscall.Signal{kill: syscall.SIGKILL, pause: syscall.SIGSTOP, resume: syscall.SIGCONT}[how]
	stats, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, path := range stats {
		text, _ := os.ReadFile(path)
		var state string
		var parent int
		_, _ = fmt.Sscan(string(text[strings.LastIndexByte(string(text), ')')+1:]), &state, &parent)
		if pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(path))); parent == server.Pid {
			_ = syscall.Kill(pid, signal)
		}
	}
	_ = server.Signal(signal)
}
