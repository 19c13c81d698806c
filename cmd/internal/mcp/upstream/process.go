package upstream

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"sync"
	"time"

	"github.com/signoff/signoff/agentsdk"
)

// grace is how long a server has between being asked to end and being killed.
const grace = 2 * time.Second

// Process is a stdio server, with all the processes that it starts.
type Process struct {
	io.Reader
	io.Writer
	cmd     *exec.Cmd
	group   *group
	pipes   []io.Closer // the gate's ends; the first is the server's input
	exited  chan struct{}
	drained chan struct{} // closed when no process holds the output any more, and all of it has been read
	stop    sync.Once
}

// Start runs a server. Its standard error goes to the gate's.
func Start(command []string, secrets *Secrets) (*Process, error) {
	// Not StdoutPipe, which Wait would close before the server's last words are read.
	fromServer, output, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer output.Close()
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Env, cmd.Stdout, cmd.Stderr = agentsdk.ChildEnv(), output, os.Stderr
	if secrets != nil {
		fromLog, log, err := os.Pipe()
		if err != nil {
			return nil, errors.Join(err, fromServer.Close())
		}
		defer log.Close()
		cmd.Stderr = log
		go func() {
			defer fromLog.Close()
			secrets.copyLines(os.Stderr, fromLog)
		}()
	}
	p := &Process{cmd: cmd, exited: make(chan struct{}), drained: make(chan struct{})}
	toServer, err := cmd.StdinPipe()
	if err == nil {
		p.group, err = startInGroup(cmd)
	}
	if err != nil {
		_ = fromServer.Close()
		return nil, fmt.Errorf("starting the MCP server: %w", err)
	}
	lines, toGate := io.Pipe()
	p.Reader, p.Writer, p.pipes = lines, toServer, []io.Closer{toServer, fromServer}
	go func() {
		secrets.copyLines(toGate, fromServer)
		close(p.drained)
		_ = toGate.Close()
	}()
	go func() {
		_ = cmd.Wait()
		close(p.exited)
	}()
	return p, nil
}

// CloseWrite ends the server's input, and what it leaves behind once it has exited.
func (p *Process) CloseWrite() {
	_ = p.pipes[0].Close()
	go func() {
		<-p.exited
		p.Stop()
	}()
}

// Stop asks the whole group to end, kills what is left of it, and returns when the server has exited.
func (p *Process) Stop() {
	p.stop.Do(func() {
		_ = p.pipes[0].Close()
		select {
		case <-p.drained: // It is on its way out, and a signal would replace its status.
			awaitAll(p.exited)
		default:
		}
		p.group.terminate()
		awaitAll(p.exited, p.drained)
		p.group.kill()
		_ = p.cmd.Process.Kill() // in case it has left the group
		<-p.exited
		// A process that has left the group may hold the other end for ever.
		go func() {
			awaitAll(p.drained)
			_ = p.pipes[1].Close()
		}()
	})
}

// awaitAll waits for the events, but no longer than grace.
func awaitAll(events ...<-chan struct{}) {
	limit := time.After(grace)
	for _, event := range events {
		select {
		case <-event:
		case <-limit:
			return
		}
	}
}

// State says how the server ended, once Stop has returned.
func (p *Process) State() *os.ProcessState { return p.cmd.ProcessState }

// Err is State in words. It is never nil, as a server that exits with 0 is gone all the same.
func (p *Process) Err() error {
	if status := p.State().ExitCode(); status >= 0 {
		return fmt.Errorf("the MCP server exited with status %d", status)
	}
	return fmt.Errorf("the MCP server exited on %s", p.State())
}
