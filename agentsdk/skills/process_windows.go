package skills

import (
	"os"
	"os/exec"
	"strconv"
	"syscall"
)

func shell(line string) *exec.Cmd {
	cmd := exec.Command("cmd")
	// cmd does not undo the quoting that Go would apply to an argument.
	cmd.SysProcAttr = &syscall.SysProcAttr{CmdLine: `cmd /d /s /c "` + line + `"`}
	return cmd
}

func isolate(*exec.Cmd) {}

func kill(p *os.Process) {
	_ = exec.Command("taskkill", "/t", "/f", "/pid", strconv.Itoa(p.Pid)).Run()
	_ = p.Kill()
}

// killLeftovers does nothing: taskkill finds children only through a living parent.
func killLeftovers(*os.Process) {}
