package mcp

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"time"

	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

// linger is how long a server with no input and nothing to answer may take to exit by itself.
const linger = 5 * time.Second

// Stdio gates a client that speaks in lines, until the server's output ends. When
// the client's does, it withdraws what waits for a person and ends the server's input.
func Stdio(ctx context.Context, config Config, fromClient io.Reader, toClient io.Writer, server Server) {
	g := New(ctx, config, toClient, server)
	go func() {
		g.readClient(ctx, bufio.NewReader(fromClient))
		close(g.hungUp)
		g.settle()
		server.CloseWrite()
		g.stopWhenIdle()
	}()
	_ = g.Run() // it is logged, and the caller has the server to ask
}

func (g *Gate) readClient(ctx context.Context, from *bufio.Reader) {
	for {
		line, err := readLine(from)
		if errors.Is(err, errTooLong) {
			g.drop(nil, err)
		} else if err != nil {
			return
		} else if line = rpc.WithoutMark(line); len(bytes.TrimSpace(line)) > 0 {
			g.Receive(ctx, line)
		}
	}
}

func (g *Gate) stopWhenIdle() {
	for {
		idle := !g.owesReply()
		select {
		case <-g.life.Done():
			return
		case <-time.After(linger):
		}
		if idle {
			g.upstream.Stop()
			return
		}
	}
}

func (g *Gate) owesReply() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, asked := range g.open {
		if !asked.cancelled && asked.own == nil && asked.method != rpc.Subscribe {
			return true
		}
	}
	return false
}
