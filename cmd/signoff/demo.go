package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/cmd/internal/cli"
	"github.com/signoff/signoff/cmd/internal/demo"
	"github.com/signoff/signoff/cmd/internal/server"
)

type demoCmd struct {
	Serve serveCmd `embed:""`
}

func (c *demoCmd) Run(ctx context.Context) error {
	scratch, err := os.MkdirTemp("", "signoff-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	if c.Serve.DataDir == "" {
		c.Serve.DataDir = filepath.Join(scratch, "hub")
	}
	if c.Serve.LogLevel == slog.LevelInfo {
		c.Serve.LogLevel = slog.LevelWarn // the agent tells the story
	}

	// The hub outlives the agent, which has a request to withdraw when it stops.
	hubCtx, stopHub := context.WithCancel(context.WithoutCancel(ctx))
	defer stopHub()
	hub, err := c.Serve.start(hubCtx)
	if err != nil {
		return err
	}
	err = c.play(ctx, hub, filepath.Join(scratch, "shop"))
	stopHub()
	return errors.Join(err, hub.Wait())
}

func (c *demoCmd) play(ctx context.Context, hub *server.Server, dir string) error {
	link, err := hub.LoginURL(ctx)
	if err != nil {
		return err
	}
	token, err := hub.AgentToken(ctx, "demo-agent")
	if err != nil {
		return err
	}
	agent, err := agentsdk.Connect(ctx, agentsdk.Config{URL: hub.URL, Token: token, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	fmt.Printf(`
A hub and a sample agent are running. Open this link and decide what the agent may do:

    %s

What you approve really runs, in %s. Ctrl-C ends the demo.
The link works once. For another, or to decide from a terminal:

    export SIGNOFF_URL=%s SIGNOFF_DATA_DIR=%s
    signoff open        # or: signoff pending, signoff approve ID
`, link, dir, hub.URL, cli.ShellLine([]string{c.Serve.DataDir}))
	return errors.Join(demo.Run(ctx, agent, dir, os.Stdout), agent.Close())
}
