//go:build unix

package upstream

import (
	"io"
	"os/exec"
	"syscall"
)

// group is a process group. Its leader is a shell that kills the group when its
// input ends, which happens even if the gate dies by SIGKILL.
type group struct {
	id       int
	guard    *exec.Cmd // nil on a system without a shell
	lifeline io.Closer
}

func startInGroup(cmd *exec.Cmd) (*group, error) {
	g := &group{}
	guard := exec.Command("/bin/sh", "-c", `trap '' HUP INT TERM; read -r line; kill -s KILL 0`)
	guard.Env, guard.SysProcAttr = []string{}, &syscall.SysProcAttr{Setpgid: true}
	if lifeline, err := guard.StdinPipe(); err == nil && guard.Start() == nil {
		g = &group{guard.Process.Pid, guard, lifeline}
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pgid: g.id}
	if err := cmd.Start(); err != nil {
		g.kill()
		return nil, err
	}
	if g.guard == nil {
		g.id = cmd.Process.Pid
	}
	return g, nil
}

func (g *group) signal(signal syscall.Signal) {
	if g.id != 0 { // 0 would mean the gate's own group
		_ = syscall.Kill(-g.id, signal)
	}
}

func (g *group) terminate() { g.signal(syscall.SIGTERM) }

func (g *group) kill() {
	g.signal(syscall.SIGKILL)
	if g.guard != nil {
		// Only now, as the group's id could go to another once its leader is reaped.
		_, _ = g.lifeline.Close(), g.guard.Wait()
	}
}
