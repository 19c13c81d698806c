// Package cards keeps what chat services show in step with the requests. A card is marked in
// the write that moves its request, and stays marked until every copy shows that move, so an
// outage loses none. One hub at a time speaks for a bot. What it is given has its secrets masked.
package cards

import (
	"context"
	"log/slog"
	"maps"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/store"
)

// cardLifetime is how long after its request's deadline a card waits to hear how the run ended.
const cardLifetime = 7 * 24 * time.Hour

// The ranks of a mark. A late card is the first of a request that is already settled.
const (
	rankLate = iota
	rankRetry
	rankNew
	rankRewrite
)

// Bot is one chat service.
type Bot struct {
	// Service is its name, one word.
	Service string
	// Channels has an entry for each workspace that the bot serves. An empty channel means direct messages only.
	Channels map[string]string
	// Show posts or rewrites a card, and returns its Message, or "" if the service will never
	// take it. After an error it is called again later.
	Show func(ctx context.Context, card Card) (message string, err error)
	// Check, if set, reports whether this hub can reach the service. One that cannot makes way for another.
	Check func(ctx context.Context) bool
	// Poll, if set, runs on one hub at a time, until ctx ends. The next one to run it gets
	// the cursor that was last passed to save, or a slightly older one.
	Poll func(ctx context.Context, cursor string, save func(cursor string))
}

// Card is one message about a request.
type Card struct {
	// To is a channel, or a linked account.
	To string
	// Message is empty if none has been posted there.
	Message string
	// Request has its secrets masked. Masked means that this changed the call.
	Request *approval.Request
	Masked  bool
	// Offer approves this call. Only a button under all of the call may hold it.
	Offer string
}

// Config is what the room needs of the hub.
type Config struct {
	// Addressees returns the accounts of those whom r's rules name.
	Addressees func(ctx context.Context, service string, r *approval.Request) ([]string, error)
	// Linked reports whether an account may still read a workspace's requests.
	Linked func(workspace, service, account string) (bool, error)
	// Mask returns r without its secrets.
	Mask func(r approval.Request) *approval.Request
	// Alone means that no other hub can share the store, so any lease in it is a dead one's.
	Alone     bool
	Retention time.Duration
	Log       *slog.Logger
}

// Cards is the cards of all workspaces.
type Cards struct {
	config Config
	store  *store.Store
	news   background.Signals
	adding sync.Mutex
	bots   atomic.Pointer[map[string]Bot]
}

// New returns the cards in a store.
func New(s *store.Store, config Config) *Cards {
	c := &Cards{config: config, store: s}
	c.bots.Store(&map[string]Bot{})
	return c
}

// Start starts dropping what has outlived its use, also of a bot that is gone.
func (c *Cards) Start(run *background.Runner) {
	run.Every(store.SweepEvery(c.config.Retention), c.store.InEachWorkspace(c.prune))
}

// Wake tells senders that there may be a card to show. It does not block.
func (c *Cards) Wake(w store.Wake) {
	if w.Gap {
		c.news.RaiseAll()
	} else if w.Outbox {
		c.news.Raise(w.Workspace)
	}
}

// Add starts marking cards for a bot. serve shows them, whenever this hub has the lease, until ctx ends.
func (c *Cards) Add(bot Bot) (serve func(ctx context.Context)) {
	c.adding.Lock()
	defer c.adding.Unlock()
	bots := maps.Clone(*c.bots.Load())
	bots[bot.Service] = bot
	c.bots.Store(&bots)
	return func(ctx context.Context) { c.serve(ctx, bot) }
}

// Mark queues the cards of a move of r.
func (c *Cards) Mark(tx *store.Tx, entryType string, r *approval.Request) {
	for service, bot := range *c.bots.Load() {
		// A request that a grant approved never waited for anyone.
		if _, served := bot.Channels[r.Workspace]; !served || r.GrantID != "" || entryType == journal.AutoTuned {
			continue
		}
		mark := store.CardMark{Due: store.Now(), Rank: rankRewrite}
		if entryType == journal.Requested {
			mark.Rank = rankNew
			store.Cards.Put(tx, store.CardField(service, r.ID), store.Card{Until: r.ExpiresAt.Add(cardLifetime)})
		}
		tx.MarkCard(service, r.ID, mark)
	}
}

func (c *Cards) prune(ctx context.Context, workspace string) error {
	now, tx := store.Now(), c.store.Space(workspace).Begin()
	if err := store.Cards.DeleteWhere(ctx, tx, func(_ string, card store.Card) bool { return card.Until.Before(now) }); err != nil {
		return err
	}
	if err := store.ChatCodes.DeleteWhere(ctx, tx, func(_ string, code store.ChatCode) bool { return code.ExpiresAt.Before(now) }); err != nil {
		return err
	}
	if err := store.ChatLeases.DeleteWhere(ctx, tx, func(_ string, l store.ChatLease) bool { return now.Sub(l.Until) > cursorLifetime }); err != nil {
		return err
	}
	marks, err := store.CardMarks.All(ctx, tx.Space())
	if err != nil {
		return err
	}
	for _, mark := range marks {
		if service, id, _ := strings.Cut(mark.Field, " "); now.Sub(mark.Value.Due) > cardLifetime {
			store.CardMarks.Expect(tx, mark)
			tx.UnmarkCard(service, id)
		}
	}
	return tx.Commit()
}
