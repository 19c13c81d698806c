package edge

import (
	"sync"
	"time"

	"github.com/signoff/signoff/hub"
)

// connections counts the sockets, event streams and long polls that each name holds on this hub.
type connections struct {
	mu   sync.Mutex
	held map[[2]string]int // by workspace and name
	// warned is when a refusal was last logged.
	warned time.Time
}

// Connect counts a connection that will stay open, unless who's name has too many. Call Disconnect at its end.
func (e *Edge) Connect(who hub.Identity) error {
	key, all := [2]string{who.Workspace, who.Name}, &e.connections
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.held[key] >= e.MaxConnections {
		if time.Since(all.warned) > time.Minute {
			all.warned = time.Now()
			e.Log.Warn("refusing connections of a name that holds --max-connections-per-token", "workspace", who.Workspace, "name", who.Name, "limit", e.MaxConnections)
		}
		return Refuse(errRateLimited, "%q already holds %d sockets, event streams and long polls on this hub (--max-connections-per-token); "+
			"close some, or give each agent a name of its own", who.Name, e.MaxConnections)
	}
	if all.held == nil {
		all.held = make(map[[2]string]int)
	}
	all.held[key]++
	return nil
}

// Disconnect undoes Connect.
func (e *Edge) Disconnect(who hub.Identity) {
	key, all := [2]string{who.Workspace, who.Name}, &e.connections
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.held[key]--; all.held[key] == 0 {
		delete(all.held, key)
	}
}
