package hub

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/signoff/signoff/hub/internal/store"
)

// holds are the sockets and streams that outlive the check of their token.
type holds struct {
	mu   sync.Mutex
	held map[string]map[*hold]struct{} // by workspace
}

type hold struct {
	who Identity
	end func()
}

// Hold calls end, which must not block, within seconds of who's token or login
// being revoked or expiring, on whichever hub that happens. release withdraws it.
func (h *Hub) Hold(who Identity, end func()) (release func()) {
	held := &hold{who, end}
	h.holds.mu.Lock()
	defer h.holds.mu.Unlock()
	put(&h.holds.held, who.Workspace, held, struct{}{})
	return func() { h.holds.release(held) }
}

func (hs *holds) release(held *hold) (was bool) {
	hs.mu.Lock()
	defer hs.mu.Unlock()
	_, was = hs.held[held.who.Workspace][held]
	remove(hs.held, held.who.Workspace, held)
	return was
}

func (hs *holds) workspaces() []string {
	hs.mu.Lock()
	defer hs.mu.Unlock()
	return slices.Collect(maps.Keys(hs.held))
}

func (h *Hub) endRevoked(_ context.Context, workspace string, _ []string) error {
	h.holds.mu.Lock()
	all := slices.Collect(maps.Keys(h.holds.held[workspace]))
	h.holds.mu.Unlock()

	tokens, logins := make(map[string]bool), make(map[string]bool)
	for _, held := range all {
		tokens[held.who.credential.token] = true
		if held.who.credential.login != "" {
			logins[held.who.credential.login] = true
		}
	}
	space := h.store.Space(workspace)
	revokedTokens, err := store.Tokens.Missing(space, slices.Collect(maps.Keys(tokens)))
	if err != nil {
		return err
	}
	endedLogins, err := store.Logins.Missing(space, slices.Collect(maps.Keys(logins)))
	if err != nil {
		return err
	}
	for _, held := range all {
		c := held.who.credential
		if (revokedTokens[c.token] || endedLogins[c.login] || held.who.expired()) && h.holds.release(held) {
			held.end()
		}
	}
	return nil
}
