package chat

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/signoff/signoff/api/internal/edge"
)

// Anyone can write to a bot, so only so many answers may wait: in all, and for one reader.
const (
	maxReplies     = 1024
	maxRepliesEach = 8
)

// ErrGone means that a message was deleted, or that its reader has shut the bot out.
var ErrGone = errors.New("gone")

// TooFast is a 429, with how long the service wants to be left alone.
type TooFast time.Duration

func (t TooFast) Error() string {
	return "the service asks for a pause of " + time.Duration(t).String()
}

// NewClient returns a client that follows no redirect, which could take a token elsewhere.
func NewClient(timeout time.Duration) *http.Client {
	return &http.Client{Timeout: timeout, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
}

// patiently repeats call for as long as the service answers that it came too soon.
func (b *Bot) patiently(ctx context.Context, call func() error) error {
	for {
		err := call()
		wait, tooFast := errors.AsType[TooFast](err)
		if !tooFast || ctx.Err() != nil {
			return err
		}
		b.Warn(ctx, "the chat service is holding the bot back", err)
		edge.Sleep(ctx, min(max(time.Duration(wait), time.Second), time.Hour))
	}
}

// Reply sends an answer in the background, so that a slow service holds up no other click.
func (b *Bot) Reply(ctx context.Context, reader string, send func(context.Context) error) {
	if !b.replies.add(reader) {
		b.Warn(ctx, "an answer was dropped", errors.New("too many wait to be sent"))
		return
	}
	b.jobs.Go(func() {
		defer b.replies.remove(reader)
		sending, cancel := context.WithTimeout(ctx, 30*time.Second)
		defer cancel()
		b.Warn(ctx, "an answer was not taken", b.patiently(sending, func() error { return send(sending) }))
	})
}

// backlog counts the answers that wait.
type backlog struct {
	mu       sync.Mutex
	total    int
	byReader map[string]int
}

func (b *backlog) add(reader string) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.total >= maxReplies || b.byReader[reader] >= maxRepliesEach {
		return false
	}
	b.total++
	b.byReader[reader]++
	return true
}

func (b *backlog) remove(reader string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.total--
	if b.byReader[reader]--; b.byReader[reader] == 0 {
		delete(b.byReader, reader)
	}
}

// Finishing returns a context that outlasts ctx by a moment. A post that is cut short may have arrived, and would be made twice.
func Finishing(ctx context.Context) (context.Context, context.CancelFunc) {
	finishing, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() {
		edge.Sleep(finishing, 2*time.Second)
		cancel()
	})
	return finishing, func() { stop(); cancel() }
}

// Pace lets Burst calls through for each key, and then one Every so often.
type Pace struct {
	Every time.Duration
	Burst int

	mu     sync.Mutex
	limits map[string]*rate.Limiter
}

// Wait returns when it is key's turn.
func (p *Pace) Wait(ctx context.Context, key string) error {
	p.mu.Lock()
	if p.limits == nil {
		p.limits = make(map[string]*rate.Limiter)
	}
	maps.DeleteFunc(p.limits, func(_ string, l *rate.Limiter) bool { return l.Tokens() >= float64(p.Burst) })
	if p.limits[key] == nil {
		p.limits[key] = rate.NewLimiter(rate.Every(p.Every), p.Burst)
	}
	turn := p.limits[key].Reserve()
	p.mu.Unlock()
	if edge.Sleep(ctx, turn.Delay()); ctx.Err() != nil {
		turn.Cancel()
	}
	return ctx.Err()
}
