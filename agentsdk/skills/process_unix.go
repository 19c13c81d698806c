//go:build unix

package skills

import (
	"os"
	"os/exec"
	"syscall"
)

func shell(line string) *exec.Cmd { return exec.Command("sh", "-c", "--", line) }

// isolate gives the program a process group of its own, and no terminal to prompt on.
func isolate(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true} }

func kill(p *os.Process) { _ = syscall.Kill(-p.Pid, syscall.SIGKILL) }

func killLeftovers(p *os.Process) { kill(p) }
