// Package hub is the one service behind all of Signoff's APIs. It serves no HTTP.
//
// A call comes in through [Hub.Submit]. If it needs approval it becomes a
// request, which people settle with [Hub.Decide] while its agent waits with
// [Hub.Watch] or [Hub.Wait]. The agent then spends the approval with
// [Hub.Claim], runs the call, and says how that went with [Hub.Report].
//
// Every method that takes an Identity acts only in its workspace and only as
// far as its role allows. A method that returns nil has made its change durable,
// together with its journal entry. Any number of hubs may share one Redis.
package hub

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/activity"
	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/cards"
	"github.com/signoff/signoff/hub/internal/counter"
	"github.com/signoff/signoff/hub/internal/enroll"
	"github.com/signoff/signoff/hub/internal/feed"
	"github.com/signoff/signoff/hub/internal/history"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/judge"
	"github.com/signoff/signoff/hub/internal/mask"
	"github.com/signoff/signoff/hub/internal/outbox"
	"github.com/signoff/signoff/hub/internal/presence"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// DefaultWorkspace is the operator's workspace.
const DefaultWorkspace = store.Home

// Hub is safe for concurrent use.
type Hub struct {
	config  Config
	store   *store.Store
	mask    mask.Masker
	started time.Time
	run     *background.Runner

	// The rooms. wired is set once they all exist.
	access   *access.Access
	activity *activity.Log
	archive  *archive.Archive // nil on Redis without ArchiveURL
	cards    *cards.Cards
	feeds    feed.Feeds
	history  *history.History
	journal  *journal.Journal
	judge    *judge.Judge
	keys     *enroll.Keys
	outbox   *outbox.Outbox
	presence *presence.Presence
	wired    atomic.Bool

	// The queue's own state.
	watchers          watchers
	timers            timers
	rereads, expiries *background.Worklist
	reroutes          *background.Worklist
	settlements       counter.ByWord
}

// Open loads the policy, opens the store, makes the first tokens if there are none, and starts the hub's own work.
func Open(ctx context.Context, config Config) (*Hub, error) {
	config, err := config.withDefaults()
	if err != nil {
		return nil, err
	}
	h := &Hub{
		config: config, mask: mask.Masker{config.OwnerToken}, started: time.Now(), run: background.NewRunner(config.Logger),
		rereads: background.NewWorklist(), expiries: background.NewWorklist(), reroutes: background.NewWorklist(),
	}
	if err := h.wire(ctx); err != nil {
		h.run.Stop()
		if h.store != nil {
			_ = errors.Join(h.archive.Close(), h.store.Close())
		}
		return nil, err
	}
	h.start()
	return h, nil
}

// wire builds the rooms. The policy comes first, so that a mistake in it leaves the store untouched.
func (h *Hub) wire(ctx context.Context) (err error) {
	c, limits := h.config, h.config.Limits
	destinations := &outbox.Destinations{Own: c.Destinations}
	if h.judge, err = judge.Open(h.run.Context(), judge.Config{
		Paths: c.Policies, Enforcement: c.Enforcement, ReasonBytes: limits.ReasonBytes, Log: c.Logger,
		OnNotify: destinations.Load, OnChange: func(s policy.Summary) { h.journalReload(access.System(DefaultWorkspace), s) },
	}); err != nil {
		return err
	}
	storage := store.Options{URL: c.RedisURL, Dir: c.DataDir, Replicas: c.WaitReplicas, Logger: c.Logger, OnWake: h.wake}
	if err := storage.CheckNotMoved(); err != nil {
		return err
	}
	if h.store, err = store.Open(ctx, storage); err != nil {
		return err
	}
	if h.archive, err = archive.Open(ctx, h.store, archive.Config{
		URL: c.ArchiveURL, Dir: c.DataDir, Retention: limits.Retention, Backlog: int64(limits.Backlog), Log: c.Logger,
	}); err != nil {
		return err
	}
	h.access = access.New(h.store, access.Config{
		OwnerToken: c.OwnerToken, DataDir: c.DataDir, SignLinks: c.SignLinks, LabelBytes: limits.LabelBytes, Retention: limits.Retention,
		Log: c.Logger, EndAuthority: h.endAuthority,
	})
	h.activity = activity.New(h.store, h.archive, h.mask, limits.Evaluations)
	h.feeds.Archive = h.archive
	h.history = history.New(h.store, h.archive, limits.Retention, h.expiries.Add)
	h.journal = journal.New(h.store, h.archive, limits.Retention)
	h.outbox = outbox.New(h.store, h.mask, outbox.Config{Destinations: destinations, Limit: limits.Outbox, Retention: limits.Retention, Log: c.Logger})
	h.cards = cards.New(h.store, cards.Config{
		Addressees: h.chatAddressees, Linked: h.chatLinked, Mask: h.outbox.Mask, Alone: c.RedisURL == "", Retention: limits.Retention, Log: c.Logger,
	})
	h.presence = presence.New(h.store, limits.Retention)
	h.keys = enroll.New(h.store, h.access, enroll.Config{Enabled: c.Enroll, TokenLifetime: c.KeyTokenLifetime, ReasonBytes: limits.ReasonBytes})
	h.wired.Store(true)
	if err := h.recoverFromLoss(ctx); err != nil {
		return err
	}
	return h.access.Bootstrap(ctx)
}

func (h *Hub) start() {
	h.access.Start(h.run)
	h.activity.Start(h.run)
	h.archive.Start(h.run)
	h.cards.Start(h.run)
	h.feeds.Start(h.run)
	h.history.Start(h.run)
	h.journal.Start(h.run)
	h.keys.Start(h.run)
	h.outbox.Start(h.run)
	h.presence.Start(h.run)

	h.run.Work(h.rereads, 0, h.reread)
	h.run.Work(h.expiries, 0, h.expire)
	h.run.Work(h.reroutes, 0, h.rerouteAll)
	h.reroutes.Add(DefaultWorkspace, "") // The policy may have changed while no hub ran.
	h.run.Every(background.RereadEvery, func(context.Context) error { h.watchers.each(h.rereads.Add); return nil })
	h.run.Every(background.RereadEvery, h.checkLog)
	h.run.Every(h.horizon()/3, h.store.InEachWorkspace(h.armDeadlines))
	h.run.Every(store.SweepEvery(h.config.Limits.Retention), h.store.InEachWorkspace(h.pruneGrants))
}

// Close stops the hub's own work and releases the store. Pending requests stay as they are.
func (h *Hub) Close() error {
	h.run.Stop()
	h.timers.stopAll()
	h.journal.Close()
	h.presence.Close()
	return errors.Join(h.archive.Close(), h.store.Close())
}

// wake passes on the store's hints. It must not block. Before the rooms exist, nothing has been read that a hint could outdate.
func (h *Hub) wake(w store.Wake) {
	if !h.wired.Load() {
		return
	}
	if w.Gap {
		h.watchers.each(h.rereads.Add)
	}
	for _, id := range w.Settled {
		h.timers.stop(id)
		if h.watchers.has(id) {
			h.rereads.Add(w.Workspace, id)
		}
	}
	h.access.Wake(w)
	h.activity.Wake(w)
	h.archive.Wake(w)
	h.cards.Wake(w)
	h.feeds.Wake(w)
	h.journal.Wake(w)
	h.outbox.Wake(w)
}

func (h *Hub) space(who Identity) store.Space { return h.store.Space(who.Workspace) }

// Ready reports whether the store can be used. An archive that is down does not stop decisions.
func (h *Hub) Ready() error {
	if err := h.store.Check(); err != nil {
		return err
	}
	return h.archive.CheckStore(h.store)
}

// Limits returns the limits in force.
func (h *Hub) Limits() Limits { return h.config.Limits }

// Timeout returns how long a request waits if neither its agent nor its rule says. fallback may be zero.
func (h *Hub) Timeout(fallback time.Duration) time.Duration {
	return min(cmp.Or(h.config.ApprovalTimeout, fallback, defaultTimeout), h.config.Limits.Timeout)
}

// Migrate copies the embedded store in dataDir, which no hub may be using, to a
// Redis that holds no Signoff data, with all that is in its archive. It returns how many keys it wrote.
func Migrate(ctx context.Context, dataDir, redisURL string) (keys int, err error) {
	return MigrateWithArchive(ctx, dataDir, redisURL, "")
}
