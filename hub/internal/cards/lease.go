package cards

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/store"
)

const (
	leaseTime = 12 * time.Second
	// leaseMargin lets a holder that cannot renew finish its last message before another hub starts.
	leaseMargin = 3 * time.Second
	// cursorLifetime is how long a service keeps what has not been read. An older cursor could only do harm.
	cursorLifetime = 24 * time.Hour
	// checkEvery is how often the holder checks that it can reach the service.
	checkEvery = 10 * time.Second
	// makeWay is how long one that cannot leaves the lease to others, who try for it each second.
	makeWay = 3 * time.Second
)

// lease is one hub's attempt to speak for a bot. A single speaker can keep to the service's rate limits.
type lease struct {
	*Cards
	service, holder string
	// cutOff means that lead gave up because this hub could not reach the service.
	cutOff bool

	mu       sync.Mutex
	cursor   string
	cursorAt time.Time
}

func (c *Cards) serve(ctx context.Context, bot Bot) {
	c.checkWorkspaces(ctx, bot)
	for holder := rand.Text(); ctx.Err() == nil; background.Sleep(ctx, time.Second) {
		l := &lease{Cards: c, service: bot.Service, holder: holder}
		if until := store.Now().Add(leaseTime); l.write(until) == nil {
			l.lead(ctx, bot, until)
			_ = l.write(store.Now()) // Else it runs out.
			if l.cutOff {
				background.Sleep(ctx, makeWay)
			}
		}
	}
}

// checkWorkspaces tells of a mistyped workspace. It is no error, since the workspace may be made later.
func (c *Cards) checkWorkspaces(ctx context.Context, bot Bot) {
	names, err := c.store.WorkspaceNames(ctx)
	for workspace := range bot.Channels {
		if err == nil && workspace != store.Home && !slices.Contains(names, workspace) {
			c.config.Log.Warn("a chat channel is for a workspace that does not exist yet; check its spelling", "service", bot.Service, "workspace", workspace)
		}
	}
}

// awaitCutOff returns true after two failed checks in a row, and false when ctx ends.
func awaitCutOff(ctx context.Context, bot Bot) bool {
	for failures := 0; failures < 2 && ctx.Err() == nil; {
		background.Sleep(ctx, checkEvery)
		if failures++; bot.Check(ctx) {
			failures = 0
		}
	}
	return ctx.Err() == nil
}

// lead returns when ctx ends, the lease is lost, or another hub might do better.
func (l *lease) lead(ctx context.Context, bot Bot, until time.Time) {
	var jobs sync.WaitGroup
	defer jobs.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	lapse := time.AfterFunc(time.Until(until)-leaseMargin, stop)
	defer lapse.Stop()

	for workspace := range bot.Channels {
		jobs.Go(func() { sender{l.Cards, bot, l.store.Space(workspace)}.run(ctx) })
	}
	if cursor := l.cursor; bot.Poll != nil {
		jobs.Go(func() { bot.Poll(ctx, cursor, l.save) })
	}
	if bot.Check != nil && !l.config.Alone {
		jobs.Go(func() {
			l.cutOff = awaitCutOff(ctx, bot)
			stop()
		})
	}
	for background.Sleep(ctx, leaseTime/4); ctx.Err() == nil; background.Sleep(ctx, leaseTime/4) {
		until := store.Now().Add(leaseTime)
		if err := l.write(until); err == nil {
			lapse.Reset(time.Until(until) - leaseMargin)
		} else if errors.Is(err, store.ErrConflict) {
			return
		}
	}
}

func (l *lease) save(cursor string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.cursor, l.cursorAt = cursor, store.Now()
}

// write takes, renews or ends the lease, and keeps the newer of the two cursors. It is ErrConflict while another hub has it.
func (l *lease) write(until time.Time) error {
	tx := l.store.Space(store.Home).Begin()
	row, err := store.ChatLeases.Get(tx.Space(), l.service)
	if err != nil {
		return err
	}
	stored := row.Value
	if stored.Holder != l.holder && stored.Until.After(store.Now()) && !l.config.Alone {
		return store.ErrConflict
	}
	l.mu.Lock()
	if stored.CursorAt.After(l.cursorAt) && store.Now().Sub(stored.CursorAt) < cursorLifetime {
		l.cursor, l.cursorAt = stored.Cursor, stored.CursorAt
	}
	store.ChatLeases.Put(tx, l.service, store.ChatLease{Holder: l.holder, Until: until, Cursor: l.cursor, CursorAt: l.cursorAt})
	l.mu.Unlock()
	store.ChatLeases.Expect(tx, row)
	return tx.Commit()
}
