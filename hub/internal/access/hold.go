package access

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/signoff/signoff/hub/internal/multimap"
	"github.com/signoff/signoff/hub/internal/store"
)

// holds are the sockets and streams that outlive the check of their token.
type holds struct {
	mu   sync.Mutex
	held multimap.Map[string, *hold, struct{}] // by workspace
}

type hold struct {
	who Identity
	end func()
}

// Hold calls end, which must not block, within seconds of who's token or login
// being revoked or expiring, or its role being lowered, on whichever hub that happens. release withdraws it.
func (a *Access) Hold(who Identity, end func()) (release func()) {
	held := &hold{who, end}
	a.holds.mu.Lock()
	defer a.holds.mu.Unlock()
	a.holds.held.Put(who.Workspace, held, struct{}{})
	return func() { a.holds.release(held) }
}

func (hs *holds) release(held *hold) (was bool) {
	hs.mu.Lock()
	defer hs.mu.Unlock()
	_, was = hs.held[held.who.Workspace][held]
	hs.held.Delete(held.who.Workspace, held)
	return was
}

func (hs *holds) workspaces() []string {
	hs.mu.Lock()
	defer hs.mu.Unlock()
	return slices.Collect(maps.Keys(hs.held))
}

func (a *Access) endRevoked(_ context.Context, workspace string, _ []string) error {
	a.holds.mu.Lock()
	all := slices.Collect(maps.Keys(a.holds.held[workspace]))
	a.holds.mu.Unlock()

	tokens, logins, roles := make(map[string]bool), make(map[string]bool), make(map[string]bool)
	for _, held := range all {
		tokens[held.who.credential.token] = true
		if held.who.credential.login != "" {
			logins[held.who.credential.login] = true
		}
		if isPerson(string(held.who.Role)) {
			roles[demotion(held.who.Name, held.who.Role)] = true
		}
	}
	space := a.store.Space(workspace)
	revokedTokens, err := store.Tokens.Missing(space, slices.Collect(maps.Keys(tokens)))
	if err != nil {
		return err
	}
	endedLogins, err := store.Logins.Missing(space, slices.Collect(maps.Keys(logins)))
	if err != nil {
		return err
	}
	keptRoles, err := store.Demotions.Missing(space, slices.Collect(maps.Keys(roles)))
	if err != nil {
		return err
	}
	for _, held := range all {
		c, as := held.who.credential, demotion(held.who.Name, held.who.Role)
		if (revokedTokens[c.token] || endedLogins[c.login] || roles[as] && !keptRoles[as] || held.who.expired()) && a.holds.release(held) {
			held.end()
		}
	}
	return nil
}
