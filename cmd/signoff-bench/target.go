package main

import (
	"bufio"
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"net/http"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/client"
)

// target is a hub, and the workspace that one run has to itself.
type target struct {
	operator  *client.Client
	workspace string
	tokenIDs  []string
}

func newTarget(url, dataDir string) (*target, error) {
	operator, err := client.New(url, filepath.Join(dataDir, "owner.token"))
	return &target{operator: operator, workspace: "bench-" + strings.ToLower(rand.Text()[:8])}, err
}

// tokens creates n tokens, each with a name of its own.
func (t *target) tokens(ctx context.Context, role string, n int) ([]string, error) {
	texts := make([]string, n)
	for i := range texts {
		var token wire.Token
		wanted := wire.NewToken{Name: role + "-" + strconv.Itoa(len(t.tokenIDs)), Role: role, Workspace: t.workspace, ExpiresIn: "2h"}
		if err := t.operator.Do(ctx, http.MethodPost, "/api/tokens", wanted, &token); err != nil {
			return nil, err
		}
		texts[i], t.tokenIDs = token.Token, append(t.tokenIDs, token.ID)
	}
	return texts, nil
}

// agents connects at least one agent. The caller closes those that it gets, even with an error.
func (t *target) agents(ctx context.Context, n int) (agents []*agentsdk.Agent, err error) {
	tokens, err := t.tokens(ctx, "agent", max(n, 1))
	for _, token := range tokens {
		agent, err := agentsdk.Connect(ctx, agentsdk.Config{URL: t.operator.URL, Token: token, Logger: slog.New(slog.DiscardHandler)})
		if err != nil {
			return agents, err
		}
		agents = append(agents, agent)
	}
	return agents, err
}

// close also cancels whatever the run left pending. A token that it misses expires.
func (t *target) close(ctx context.Context) {
	for _, id := range t.tokenIDs {
		_ = t.operator.Do(ctx, http.MethodDelete, "/api/tokens/"+id, nil, nil)
	}
}

// residentBytes reads the hub's memory from its metrics.
func (t *target) residentBytes(ctx context.Context) (float64, error) {
	reply, err := t.operator.Open(ctx, http.MethodGet, "/metrics", nil, nil)
	if err != nil {
		return 0, err
	}
	defer reply.Body.Close()
	for lines := bufio.NewScanner(reply.Body); lines.Scan(); {
		if value, found := strings.CutPrefix(lines.Text(), "process_resident_memory_bytes "); found {
			return strconv.ParseFloat(value, 64)
		}
	}
	return 0, fmt.Errorf("the hub's metrics do not give its resident memory")
}
