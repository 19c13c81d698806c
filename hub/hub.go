// Package hub is the one service behind all of Signoff's APIs. It serves no HTTP.
//
// Every method that takes an Identity acts only in its workspace and only as
// far as its role allows. A method that returns nil has made its change durable,
// together with its journal entry. Any number of hubs may share one Redis.
package hub

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/signoff/signoff/hub/internal/mask"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// DefaultWorkspace is the operator's workspace.
const DefaultWorkspace = store.Home

// rereadEvery is the slow timer that catches whatever a lost wake-up would have announced.
const rereadEvery = 5 * time.Second

// Hub is safe for concurrent use.
type Hub struct {
	config  Config
	log     *slog.Logger
	store   *store.Store
	mask    mask.Masker
	started time.Time

	rules      atomic.Pointer[rules]
	reloading  sync.Mutex
	signingKey atomic.Pointer[string]

	identities identityCache
	holds      holds
	watchers   watchers
	timers     timers
	presence   presence
	signals    signals
	tally      tally

	// Each has one goroutine, in the file that is named after its job.
	rereads, expiries, seals, attendance, revocations, gaps *worklist

	stop       context.CancelFunc
	background sync.WaitGroup
}

// rules is the loaded policy and what follows from it.
type rules struct {
	*policy.Set
	destinations []Destination
}

// Open loads the policy, opens the store, makes the first tokens if there are none, and starts the hub's own work.
func Open(ctx context.Context, config Config) (*Hub, error) {
	config, err := config.withDefaults()
	if err != nil {
		return nil, err
	}
	h := &Hub{
		config: config, log: config.Logger, mask: mask.Masker{config.OwnerToken}, started: time.Now(),
		rereads: newWorklist(), expiries: newWorklist(), seals: newWorklist(),
		attendance: newWorklist(), revocations: newWorklist(), gaps: newWorklist(),
	}
	life, stop := context.WithCancel(context.Background())
	h.stop = stop
	if err = h.watchPolicy(life); err == nil {
		h.store, err = store.Open(ctx, store.Options{
			URL: config.RedisURL, Dir: config.DataDir, Replicas: config.WaitReplicas, Logger: h.log, OnWake: h.wake,
		})
	}
	if err == nil {
		if err = h.bootstrap(ctx); err != nil {
			_ = h.store.Close()
		}
	}
	if err != nil {
		stop()
		return nil, err
	}
	h.start(life)
	return h, nil
}

func (h *Hub) start(ctx context.Context) {
	h.work(ctx, h.rereads, 0, h.reread)
	h.work(ctx, h.expiries, 0, h.expire)
	h.work(ctx, h.revocations, 0, h.endRevoked)
	h.work(ctx, h.attendance, 50*time.Millisecond, h.recordPresence)
	h.work(ctx, h.seals, 250*time.Millisecond, h.sealAndTrim)
	h.work(ctx, h.gaps, 0, h.recover)
	h.every(ctx, rereadEvery, func(context.Context) error { h.rereadAll(); return nil })
	h.every(ctx, h.horizon()/3, h.inEachWorkspace(h.armDeadlines))
	h.every(ctx, 3*rereadEvery, h.inEachWorkspace(h.finishRevocations))
	h.every(ctx, heartbeatEvery, h.heartbeat)
	h.every(ctx, min(max(h.config.Limits.Retention/4, time.Second), time.Minute), h.inEachWorkspace(h.forget))
	h.every(ctx, min(max(h.config.Limits.Retention, time.Second), time.Hour), h.inEachWorkspace(h.tidy))
}

// Close stops the hub's own work and releases the store. Pending requests stay as they are.
func (h *Hub) Close() error {
	h.stop()
	h.background.Wait()
	h.timers.stopAll()
	h.sealLast()
	h.depart()
	return h.store.Close()
}

// wake passes on the store's hints. It must not block.
func (h *Hub) wake(w store.Wake) {
	if w.Gap {
		h.gaps.add(DefaultWorkspace, "")
		h.rereadAll()
		return
	}
	for _, id := range w.Settled {
		h.timers.stop(id)
		if h.watchers.has(id) {
			h.rereads.add(w.Workspace, id)
		}
	}
	if w.Revoked {
		h.identities.clear()
		h.revocations.add(w.Workspace, "")
	}
	if w.Journal || w.Evaluations {
		h.signals.raise(feedTopic(w.Workspace))
		if w.Own {
			h.seals.add(w.Workspace, "")
		}
	}
	if w.Outbox {
		h.signals.raise(outboxTopic(w.Workspace))
	}
}

// rereadAll acts as if every possible wake-up had come.
func (h *Hub) rereadAll() {
	h.identities.clear()
	h.watchers.each(h.rereads.add)
	for _, workspace := range h.holds.workspaces() {
		h.revocations.add(workspace, "")
	}
	h.signals.raiseAll()
}

// Ready reports whether the store can be used.
func (h *Hub) Ready() error { return h.store.Check() }

// Limits returns the limits in force.
func (h *Hub) Limits() Limits { return h.config.Limits }

// Timeout returns how long a request waits if neither its agent nor its rule says. fallback may be zero.
func (h *Hub) Timeout(fallback time.Duration) time.Duration {
	return min(cmp.Or(h.config.ApprovalTimeout, fallback, defaultTimeout), h.config.Limits.Timeout)
}

// Migrate copies the embedded store in dataDir, which no hub may be using, to a
// Redis that holds no Signoff data. It returns how many keys it wrote.
func Migrate(ctx context.Context, dataDir, redisURL string) (keys int, err error) {
	return store.Migrate(ctx, dataDir, redisURL, slog.Default())
}

// now has the precision of the store's deadlines.
func now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }
