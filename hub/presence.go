package hub

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/signoff/signoff/hub/internal/store"
)

// A hub vouches for its sockets until three heartbeats have been missed.
const heartbeatEvery = 10 * time.Second

// Agent is a name that has held a socket.
type Agent struct {
	Name, DID string
	Connected bool
	LastSeen  time.Time
}

// presence is this hub's sockets, and those that have closed but are still to be recorded.
type presence struct {
	mu     sync.Mutex
	agents map[string]map[string]attendee // by workspace and name
}

type attendee struct {
	did     string
	sockets int
	changed time.Time
}

// Attend shows who as connected until leave is called.
func (h *Hub) Attend(who Identity) (leave func()) {
	workspace, name, did := who.Workspace, who.Name, who.DID
	change := func(by int) {
		h.presence.mu.Lock()
		sockets := h.presence.agents[workspace][name].sockets + by
		put(&h.presence.agents, workspace, name, attendee{did, sockets, now()})
		h.presence.mu.Unlock()
		if sockets == 0 || sockets == by {
			h.attendance.add(workspace, name)
		}
	}
	change(1)
	return func() { change(-1) }
}

func (p *presence) in(workspace string) map[string]attendee {
	p.mu.Lock()
	defer p.mu.Unlock()
	return maps.Clone(p.agents[workspace])
}

func (p *presence) workspaces() []string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Collect(maps.Keys(p.agents))
}

func (h *Hub) recordPresence(_ context.Context, workspace string, names []string) error {
	tx, recorded := h.store.Space(workspace).Begin(), make(map[string]attendee, len(names))
	h.presence.mu.Lock()
	for _, name := range names {
		if a, found := h.presence.agents[workspace][name]; found {
			recorded[name] = a
		}
	}
	h.presence.mu.Unlock()
	for name, a := range recorded {
		store.Agents.Put(tx, name, store.Agent{DID: a.did, LastSeen: a.changed})
		switch field := h.store.ID() + " " + name; {
		case h.store.Embedded(): // There is no other hub to tell.
		case a.sockets > 0:
			store.Sockets.Put(tx, field, store.Presence{Hub: h.store.ID(), Name: name})
		default:
			store.Sockets.Delete(tx, field)
		}
	}
	h.vouch(tx, 3*heartbeatEvery)
	if err := tx.Commit(); err != nil {
		return err
	}
	h.presence.mu.Lock()
	defer h.presence.mu.Unlock()
	for name, a := range recorded {
		if a.sockets == 0 && h.presence.agents[workspace][name] == a {
			remove(h.presence.agents, workspace, name)
		}
	}
	return nil
}

func (h *Hub) vouch(tx *store.Tx, d time.Duration) {
	if !h.store.Embedded() {
		store.Hubs.Put(tx, h.store.ID(), now().Add(d))
	}
}

func (h *Hub) vouchEverywhere(d time.Duration) error {
	for _, workspace := range h.presence.workspaces() {
		tx := h.store.Space(workspace).Begin()
		h.vouch(tx, d)
		if err := tx.Commit(); err != nil {
			return err
		}
	}
	return nil
}

func (h *Hub) heartbeat(context.Context) error { return h.vouchEverywhere(3 * heartbeatEvery) }

// depart withdraws a stopping hub's word for its sockets.
func (h *Hub) depart() { _ = h.vouchEverywhere(0) }

// Agents lists the workspace's agents across all hubs, by name.
func (h *Hub) Agents(ctx context.Context, who Identity) ([]Agent, error) {
	if err := who.Check(MayReview); err != nil {
		return nil, err
	}
	space, local := h.store.Space(who.Workspace), h.presence.in(who.Workspace)
	known, err := store.Agents.All(ctx, space)
	if err != nil {
		return nil, err
	}
	sockets, vouched, err := readSockets(ctx, space)
	if err != nil {
		return nil, err
	}
	agents := make(map[string]Agent, len(known))
	for _, row := range known {
		agents[row.Field] = Agent{Name: row.Field, DID: row.Value.DID, LastSeen: row.Value.LastSeen}
	}
	for name, a := range local {
		agents[name] = Agent{Name: name, DID: a.did, Connected: a.sockets > 0, LastSeen: a.changed}
	}
	for _, row := range sockets {
		if a, found := agents[row.Value.Name]; found && row.Value.Hub != h.store.ID() && now().Before(vouched[row.Value.Hub]) {
			a.Connected = true
			agents[a.Name] = a
		}
	}
	list := slices.SortedFunc(maps.Values(agents), func(a, b Agent) int { return cmp.Compare(a.Name, b.Name) })
	for i := range list {
		if list[i].Connected {
			list[i].LastSeen = now()
		}
	}
	return list, nil
}

// readSockets returns every hub's sockets, and until when each hub vouches for them.
func readSockets(ctx context.Context, space store.Space) ([]store.Row[store.Presence], map[string]time.Time, error) {
	sockets, err := store.Sockets.All(ctx, space)
	if err != nil {
		return nil, nil, err
	}
	hubs, err := store.Hubs.All(ctx, space)
	vouched := make(map[string]time.Time, len(hubs))
	for _, row := range hubs {
		vouched[row.Field] = row.Value
	}
	return sockets, vouched, err
}
