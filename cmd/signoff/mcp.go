package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"os/signal"
	"path"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/cmd/internal/mcp"
)

type mcpCmd struct {
	Name    string        `help:"The server's name in mcp__NAME__TOOL (default: the program's)."`
	Require []string      `placeholder:"GLOB" sep:"none" help:"Always ask a person about the tools that match. Repeatable."`
	Wait    time.Duration `help:"Hold a call this long, then tell the client to call again (default: 50s, or no limit if the client takes progress reports)."`
	Timeout time.Duration `help:"How long a request waits for a decision (default: APPROVAL_TIMEOUT_MS, else the hub's)."`
	Server  []string      `arg:"" help:"The server's command line, after --."`
}

func (c *mcpCmd) Run(ctx context.Context) error {
	if err := c.check(); err != nil {
		return err
	}
	dir, err := os.Getwd()
	if err != nil {
		return err
	}
	// A client that has gone must not end the gate before it has withdrawn its requests.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)

	// Not StdoutPipe, which Wait would close before the server's last words are read.
	fromServer, output, err := os.Pipe()
	if err != nil {
		return err
	}
	server := exec.CommandContext(ctx, c.Server[0], c.Server[1:]...)
	server.Env, server.Stdout, server.Stderr = agentsdk.ChildEnv(), output, os.Stderr
	server.Cancel = func() error { return server.Process.Signal(syscall.SIGTERM) }
	server.WaitDelay = 2 * time.Second
	toServer, err := server.StdinPipe()
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		return fmt.Errorf("starting the MCP server: %w", err)
	}
	_ = output.Close()
	exited := make(chan struct{})
	go func() {
		_ = server.Wait()
		close(exited)
		<-ctx.Done()
		_ = fromServer.Close() // a child of the server may hold the other end
	}()

	log := slog.New(slog.NewTextHandler(os.Stderr, nil))
	// The patience outlasts the longest pause between reconnections.
	hub := &mcp.Link{Config: agentsdk.Config{Timeout: c.Timeout, Patience: 5 * time.Second, KeepTrying: true, Logger: log}}
	mcp.Run(ctx, mcp.Config{Server: c.Name, Dir: dir, Require: c.Require, Wait: c.Wait, Ask: hub.Ask, Log: log},
		os.Stdin, os.Stdout, fromServer, toServer)
	if err := hub.Close(); err != nil {
		log.Warn(err.Error())
	}
	_ = toServer.Close()
	<-exited
	return statusOf(server.ProcessState)
}

func (c *mcpCmd) check() error {
	if c.Name == "" {
		c.Name = strings.TrimSuffix(filepath.Base(c.Server[0]), ".exe")
	}
	if strings.Contains(c.Name+"_", "__") {
		return fmt.Errorf("policy could not tell the server %q from the tool in mcp__NAME__TOOL; give a --name with no double or final underscore", c.Name)
	}
	for _, glob := range c.Require {
		if _, err := path.Match(glob, ""); err != nil {
			return fmt.Errorf("--require %q: %w", glob, err)
		}
	}
	if c.Wait < 0 || c.Timeout < 0 {
		return errors.New("--wait and --timeout cannot be negative")
	}
	return nil
}
