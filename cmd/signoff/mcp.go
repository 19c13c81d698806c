package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/cmd/internal/mcp"
	"github.com/signoff/signoff/cmd/internal/mcp/upstream"
)

type mcpCmd struct {
	Name    string        `help:"The server's name in mcp__NAME__TOOL (default: the program's, or the URL's host)."`
	Require []string      `placeholder:"GLOB" sep:"none" help:"Always ask a person about the tools that match, such as write_* or {write,edit}_*. Repeatable."`
	Wait    time.Duration `help:"Hold a call this long, then tell the client to call again (default: 50s)."`
	Timeout time.Duration `help:"How long a request waits for a decision (default: APPROVAL_TIMEOUT_MS, else the hub's)."`
	NoRoots bool          `help:"Keep a client's roots from the server, which may let them replace the folders in its command line."`
	mcpRemoteFlags
	mcpListenFlags
	Server []string `arg:"" optional:"" help:"The server's command line, after --."`
}

func (c *mcpCmd) Run(ctx context.Context) error {
	log := slog.New(slog.NewTextHandler(os.Stderr, nil))
	if (c.URL == "") == (len(c.Server) == 0) {
		return errors.New("name one MCP server: its command line after --, or its address in --url")
	}
	secrets, err := c.secrets(log)
	if err != nil {
		return err
	}
	endpoint, err := c.endpoint(ctx, secrets, log)
	if err != nil {
		return err
	}
	if err := c.check(endpoint); err != nil {
		return err
	}
	config := mcp.Config{Server: c.Name, Wait: c.Wait, NoRoots: c.NoRoots, Log: log}
	if config.Require, err = c.requiredGlobs(); err != nil {
		return err
	}
	connect := func() (mcp.Server, error) { return endpoint.Connect(), nil }
	if endpoint == nil {
		connect = func() (mcp.Server, error) { return upstream.Start(c.Server, secrets) }
		if config.Dir, err = os.Getwd(); err != nil {
			return err
		}
	}
	// A client that has gone must not end the gate before it has withdrawn its requests.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	// The patience outlasts the longest pause between reconnections.
	hub := agentsdk.Config{Timeout: c.Timeout, Patience: 5 * time.Second, KeepTrying: true, Logger: log}
	if c.Listen != "" {
		return c.serve(ctx, config, hub, connect)
	}

	server, err := connect()
	if err != nil {
		return err
	}
	link := &mcp.Link{Config: hub}
	config.Hub = link
	mcp.Stdio(ctx, config, os.Stdin, os.Stdout, server)
	if err := link.Close(); err != nil {
		log.Warn(err.Error())
	}
	if process, ok := server.(*upstream.Process); ok {
		return statusOf(process.State())
	}
	return server.Err()
}

func (c *mcpCmd) check(endpoint *upstream.Endpoint) error {
	if c.Name == "" && endpoint != nil {
		c.Name = endpoint.URL.Hostname()
	} else if c.Name == "" {
		c.Name = strings.TrimSuffix(filepath.Base(c.Server[0]), ".exe")
	}
	if strings.Contains(c.Name+"_", "__") {
		return fmt.Errorf("policy could not tell the server %q from the tool in mcp__NAME__TOOL; give a --name with no double or final underscore", c.Name)
	}
	if err := checkGuardFlags(c.Server); err != nil {
		return err
	}
	if c.Wait < 0 || c.Timeout < 0 {
		return errors.New("--wait and --timeout cannot be negative")
	}
	return c.checkListening()
}
