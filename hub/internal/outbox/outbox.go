// Package outbox holds notifications until they are sent. One is queued in the
// write that causes it, is leased to one sender at a time, and comes back until
// it is finished or a day old, or is the oldest of too many. What a sender gets has its secrets masked.
package outbox

import (
	"context"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/counter"
	"github.com/signoff/signoff/hub/internal/mask"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// Outbox is the waiting notifications of all workspaces.
type Outbox struct {
	Config
	store   *store.Store
	mask    mask.Masker
	news    background.Signals
	results counter.ByWord
	opened  time.Time
	// wanted means that something has asked for deliveries.
	wanted   atomic.Bool
	unwanted sync.Once
	// grown are the destinations that may be over the limit.
	grown *background.Worklist
}

// Config says where notifications go.
type Config struct {
	// Destinations must have been loaded.
	Destinations *Destinations
	// Limit is how many may wait for one destination. Beyond it the oldest are dropped.
	Limit     int
	Retention time.Duration
	Log       *slog.Logger
}

// New returns the outbox in a store.
func New(s *store.Store, masker mask.Masker, config Config) *Outbox {
	return &Outbox{Config: config, store: s, mask: masker, opened: time.Now(), grown: background.NewWorklist()}
}

// Start starts dropping what nobody will send.
func (o *Outbox) Start(run *background.Runner) {
	run.Work(o.grown, time.Second, o.dropOverflow)
	run.Every(store.SweepEvery(o.Retention), o.store.InEachWorkspace(o.dropAbandoned))
}

// Wake tells senders that there may be something to take.
func (o *Outbox) Wake(w store.Wake) {
	if w.Gap {
		o.news.RaiseAll()
	} else if w.Outbox {
		o.news.Raise(w.Workspace)
	}
	if w.Own && w.Outbox {
		for _, d := range o.Destinations.current() {
			if d.Workspace == w.Workspace {
				o.grown.Add(d.Workspace, d.ID)
			}
		}
	}
}

// Results returns how this hub's attempts have ended, by result.
func (o *Outbox) Results() map[string]int64 { return o.results.Read() }

// WatchDestinations calls changed with the destinations now and whenever they may have changed, until ctx ends.
func (o *Outbox) WatchDestinations(ctx context.Context, changed func([]Destination)) {
	o.wanted.Store(true)
	news, stop := o.Destinations.changes.Listen("")
	defer stop()
	for ctx.Err() == nil {
		changed(slices.Clone(o.Destinations.current()))
		select {
		case <-news:
		case <-ctx.Done():
		}
	}
}

// NotifyMove queues the notifications of a move of r.
func (o *Outbox) NotifyMove(tx *store.Tx, entryType string, r *approval.Request) {
	for _, d := range o.Destinations.current() {
		if d.Workspace == r.Workspace && d.wants(entryType, r) {
			o.enqueue(tx, d, store.Delivery{Type: entryType, RequestID: r.ID})
		}
	}
}

// NotifyEvaluation queues the notifications of an evaluation, given as it is stored.
func (o *Outbox) NotifyEvaluation(tx *store.Tx, action policy.Action, evaluation string) {
	for _, d := range o.Destinations.current() {
		if d.Workspace == tx.Space().Name() && !action.Asks() && slices.Contains(d.on, string(action)) {
			o.enqueue(tx, d, store.Delivery{Type: "policy." + string(action), Evaluation: []byte(evaluation)})
		}
	}
}

// senderGrace is how long a new hub queues for a sender that has yet to start.
const senderGrace = time.Minute

func (o *Outbox) enqueue(tx *store.Tx, d Destination, delivery store.Delivery) {
	if !o.wanted.Load() && time.Since(o.opened) > senderGrace {
		o.unwanted.Do(func() {
			o.Log.Warn("this hub has destinations but nothing sends to them, so it queues no notifications; serve it with package api, or call TakeDeliveries")
		})
		return
	}
	delivery.At = store.Now()
	delivery.Due = delivery.At
	tx.Enqueue(d.ID, "msg_"+strings.TrimPrefix(approval.NewID(), "tap_"), delivery)
}
