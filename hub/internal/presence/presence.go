// Package presence knows which agents hold a socket, on any hub, and when each
// last called. No call is decided by it. A hub that dies is believed for 30 s more.
package presence

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/multimap"
	"github.com/signoff/signoff/hub/internal/store"
)

// A hub's lease on its sockets holds until three heartbeats have been missed.
const heartbeatEvery = 10 * time.Second

// Agent is a name that has held a socket or made a call.
type Agent struct {
	Name, DID string
	Connected bool
	LastSeen  time.Time
	Pending   int
}

// Presence is this hub's part in knowing who is connected.
type Presence struct {
	store     *store.Store
	retention time.Duration
	// changed are the names whose sockets have changed. called are those that have only made calls, which can wait.
	changed, called *background.Worklist

	mu sync.Mutex
	// agents is this hub's sockets, and those that have closed but are still to be recorded, by workspace and name.
	agents multimap.Map[string, string, connection]
}

// New returns the presence in a store, which remembers an absent agent for so long.
func New(s *store.Store, retention time.Duration) *Presence {
	return &Presence{store: s, retention: retention, changed: background.NewWorklist(), called: background.NewWorklist()}
}

// Start starts recording changes, renewing the lease and pruning.
func (p *Presence) Start(run *background.Runner) {
	run.Work(p.changed, 50*time.Millisecond, p.record)
	run.Work(p.called, heartbeatEvery, p.record)
	run.Every(heartbeatEvery, func(context.Context) error { return p.renewLeases(3 * heartbeatEvery) })
	run.Every(store.SweepEvery(p.retention), p.store.InEachWorkspace(p.prune))
}

type connection struct {
	did     string
	sockets int
	changed time.Time
}

// Connect shows a name as connected until leave is called.
func (p *Presence) Connect(workspace, name, did string) (leave func()) {
	change := func(by int) {
		p.mu.Lock()
		sockets := p.agents[workspace][name].sockets + by
		p.agents.Put(workspace, name, connection{did, sockets, store.Now()})
		p.mu.Unlock()
		if sockets == 0 || sockets == by {
			p.changed.Add(workspace, name)
		}
	}
	change(1)
	return func() { change(-1) }
}

// Seen notes a call by a name. Other hubs learn of it within a heartbeat.
func (p *Presence) Seen(workspace, name, did string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.agents[workspace][name].sockets == 0 {
		p.agents.Put(workspace, name, connection{did: did, changed: store.Now()})
		p.called.Add(workspace, name)
	}
}

func (p *Presence) in(workspace string) map[string]connection {
	p.mu.Lock()
	defer p.mu.Unlock()
	return maps.Clone(p.agents[workspace])
}

func (p *Presence) workspaces() []string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Collect(maps.Keys(p.agents))
}

func (p *Presence) record(_ context.Context, workspace string, names []string) error {
	tx, recorded := p.store.Space(workspace).Begin(), make(map[string]connection, len(names))
	p.mu.Lock()
	for _, name := range names {
		if a, found := p.agents[workspace][name]; found {
			recorded[name] = a
		}
	}
	p.mu.Unlock()
	for name, a := range recorded {
		store.Agents.Put(tx, name, store.Agent{DID: a.did, LastSeen: a.changed})
		switch field := p.store.ID() + " " + name; {
		case p.store.Embedded(): // There is no other hub to tell.
		case a.sockets > 0:
			store.Sockets.Put(tx, field, store.Presence{Hub: p.store.ID(), Name: name})
		default:
			store.Sockets.Delete(tx, field)
		}
	}
	p.renewLease(tx, 3*heartbeatEvery)
	if err := tx.Commit(); err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for name, a := range recorded {
		if a.sockets == 0 && p.agents[workspace][name] == a {
			p.agents.Delete(workspace, name)
		}
	}
	return nil
}

func (p *Presence) renewLease(tx *store.Tx, d time.Duration) {
	if !p.store.Embedded() {
		store.Hubs.Put(tx, p.store.ID(), store.Now().Add(d))
	}
}

func (p *Presence) renewLeases(d time.Duration) error {
	for _, workspace := range p.workspaces() {
		tx := p.store.Space(workspace).Begin()
		p.renewLease(tx, d)
		if err := tx.Commit(); err != nil {
			return err
		}
	}
	return nil
}

// Close gives up the lease of a hub that stops.
func (p *Presence) Close() { _ = p.renewLeases(0) }

// Agents lists the workspace's agents across all hubs, by name.
func (p *Presence) Agents(ctx context.Context, workspace string) ([]Agent, error) {
	space, local := p.store.Space(workspace), p.in(workspace)
	known, err := store.Agents.All(ctx, space)
	if err != nil {
		return nil, err
	}
	sockets, leases, err := readSockets(ctx, space)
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
		if a, found := agents[row.Value.Name]; found && row.Value.Hub != p.store.ID() && store.Now().Before(leases[row.Value.Hub]) {
			a.Connected = true
			agents[a.Name] = a
		}
	}
	list := slices.SortedFunc(maps.Values(agents), func(a, b Agent) int { return cmp.Compare(a.Name, b.Name) })
	pending, err := space.PendingByRequester(ctx)
	for i := range list {
		if list[i].Pending = pending[list[i].Name]; list[i].Connected {
			list[i].LastSeen = store.Now()
		}
	}
	return list, err
}

// readSockets returns every hub's sockets, and when each hub's lease ends.
func readSockets(ctx context.Context, space store.Space) ([]store.Row[store.Presence], map[string]time.Time, error) {
	sockets, err := store.Sockets.All(ctx, space)
	if err != nil {
		return nil, nil, err
	}
	hubs, err := store.Hubs.All(ctx, space)
	leases := make(map[string]time.Time, len(hubs))
	for _, row := range hubs {
		leases[row.Field] = row.Value
	}
	return sockets, leases, err
}

// prune drops the rows of hubs that are long gone, and of agents that have been away for the retention period.
func (p *Presence) prune(ctx context.Context, workspace string) error {
	space, before, gone := p.store.Space(workspace), store.Now().Add(-p.retention), store.Now().Add(-24*time.Hour)
	sockets, leases, err := readSockets(ctx, space)
	if err != nil {
		return err
	}
	tx, local, connected := space.Begin(), p.in(workspace), make(map[string]bool, len(sockets))
	for _, row := range sockets {
		if leases[row.Value.Hub].Before(gone) {
			store.Sockets.Delete(tx, row.Field)
		} else {
			connected[row.Value.Name] = true
		}
	}
	if err := errors.Join(
		store.Hubs.DeleteWhere(ctx, tx, func(_ string, until time.Time) bool { return until.Before(gone) }),
		store.Agents.DeleteWhere(ctx, tx, func(name string, a store.Agent) bool {
			return a.LastSeen.Before(before) && !connected[name] && local[name].sockets == 0
		}),
	); err != nil {
		return err
	}
	return tx.Commit()
}
