package mcp

import (
	"context"
	"fmt"
	"sync"

	"github.com/signoff/signoff/agentsdk"
)

// Link connects on first use, and again after each failure. A gate with no
// token therefore still starts, and can tell the model why its calls fail.
type Link struct {
	Config agentsdk.Config

	mu    sync.Mutex
	agent *agentsdk.Agent
}

// Ask is the Agent's.
func (l *Link) Ask(ctx context.Context, request agentsdk.Request) (*agentsdk.Permit, error) {
	agent, err := l.connect(ctx)
	if err != nil {
		return nil, fmt.Errorf("%s was not run: %w", request.Tool, err)
	}
	return agent.Ask(ctx, request)
}

// Scan is the Agent's.
func (l *Link) Scan(ctx context.Context, request agentsdk.Request, output string) error {
	agent, err := l.connect(ctx)
	if err != nil {
		return err
	}
	return agent.Scan(ctx, request, output)
}

func (l *Link) connect(ctx context.Context) (agent *agentsdk.Agent, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.agent == nil {
		l.agent, err = agentsdk.Connect(ctx, l.Config)
	}
	return l.agent, err
}

// Close is the Agent's.
func (l *Link) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.agent == nil {
		return nil
	}
	return l.agent.Close()
}
