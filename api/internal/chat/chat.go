// Package chat is all that Slack and Telegram share: what a card says, what a click or a
// message does, and how to wait for a service. A service's package only translates.
package chat

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/internal/plain"
	"github.com/signoff/signoff/hub"
)

// Service is one chat service's side of a bot.
type Service struct {
	Name string
	// Channels are by workspace.
	Channels map[string]string
	// Secrets are taken out of what is logged.
	Secrets []string
	// Settings names what to look at when Handle fails.
	Settings string
	// Handle asks the service what people call the bot.
	Handle func(ctx context.Context) (string, error)
	// CodeURL, if set, returns a link that sends the bot a code.
	CodeURL func(handle, code string) string
	// Show posts a card, or rewrites the message that it returned before.
	Show func(ctx context.Context, to, message string, card Card) (string, error)
	// Listen runs on every hub, and Poll on one at a time, until ctx ends. A service has one of them.
	Listen func(ctx context.Context, b *Bot)
	Poll   func(ctx context.Context, b *Bot, cursor string, save func(string))
}

// Bot serves one service for one hub.
type Bot struct {
	service   Service
	hub       *hub.Hub
	log       *slog.Logger
	publicURL string
	serve     func(context.Context)
	handle    atomic.Pointer[string]

	jobs    sync.WaitGroup
	replies backlog
	mu      sync.Mutex
	// warned is when each thing last failed aloud.
	warned map[string]time.Time
}

// New has h keep cards for a service. Run shows them.
func New(h *hub.Hub, log *slog.Logger, publicURL string, s Service) *Bot {
	b := &Bot{service: s, hub: h, log: log.With("service", s.Name), publicURL: publicURL, warned: make(map[string]time.Time)}
	b.replies.byReader = make(map[string]int)
	bot := hub.ChatBot{Service: s.Name, Channels: s.Channels, Show: b.show, Check: b.check}
	if s.Poll != nil {
		bot.Poll = func(ctx context.Context, cursor string, save func(string)) { s.Poll(ctx, b, cursor, save) }
	}
	b.serve = h.Chat().AddBot(bot)
	return b
}

// Run returns when ctx has ended.
func (b *Bot) Run(ctx context.Context) {
	defer b.jobs.Wait()
	if channel, served := b.service.Channels[hub.DefaultWorkspace]; served && channel == "" {
		b.log.Info("no chat channel is set, so only the reviewers whom a rule names get cards", "workspace", hub.DefaultWorkspace)
	}
	b.jobs.Go(func() { b.learnHandle(ctx) })
	if b.service.Listen != nil {
		b.jobs.Go(func() { b.service.Listen(ctx, b) })
	}
	b.serve(ctx)
}

func (b *Bot) learnHandle(ctx context.Context) {
	for wait := time.Second; ctx.Err() == nil; wait = min(2*wait, time.Minute) {
		handle, err := b.service.Handle(ctx)
		if err == nil {
			b.handle.Store(&handle)
			b.log.Info("the chat service has accepted the bot's token", "bot", handle)
			return
		}
		b.Warn(ctx, "could not check the bot's token; look at "+b.service.Settings, err)
		edge.Sleep(ctx, wait)
	}
}

func (b *Bot) check(ctx context.Context) bool {
	_, err := b.service.Handle(ctx)
	if _, tooFast := errors.AsType[TooFast](err); tooFast {
		return true
	}
	b.Warn(ctx, "this hub cannot use the chat service, and will make way for any hub that can", err)
	return err == nil
}

func (b *Bot) show(ctx context.Context, c hub.ChatCard) (message string, err error) {
	card := b.cardOf(c)
	err = b.patiently(ctx, func() (err error) {
		message, err = b.service.Show(ctx, c.To, c.Message, card)
		return err
	})
	if errors.Is(err, ErrGone) {
		b.Warn(ctx, "a card cannot be shown there, and is given up", err, "to", c.To, "request", c.Request.ID)
		return "", nil
	}
	b.Warn(ctx, "a card was not taken, and will be sent again", err, "to", c.To, "request", c.Request.ID)
	return message, err
}

// Warn logs err, if there is one, without the tokens. In an outage it says the
// same thing only twice a minute for each value of the first detail, so that one chat's fault hides no other's.
func (b *Bot) Warn(ctx context.Context, what string, err error, details ...any) {
	if err == nil || ctx.Err() != nil {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	maps.DeleteFunc(b.warned, func(_ string, at time.Time) bool { return time.Since(at) >= 30*time.Second })
	subject := fmt.Sprint(what, details[:min(2, len(details))])
	if _, recent := b.warned[subject]; recent {
		return
	}
	b.warned[subject] = time.Now()
	cause := codePattern.ReplaceAllString(err.Error(), "[masked]")
	for _, secret := range b.service.Secrets {
		cause = strings.ReplaceAll(cause, secret, "[masked]")
	}
	b.log.Warn(what, append(details, "cause", plain.Cut(cause, 300))...)
}

// slackToken would pass for a channel or a workspace, and those are logged.
var slackToken = regexp.MustCompile(`(^|=)(xox[a-z][.-]|xapp-)`)

// ParseChannels reads a flag's values, each CHANNEL or WORKSPACE=CHANNEL. With none, the
// default workspace gets direct messages only, as does a workspace with nothing after its "=".
func ParseChannels(flag string, values []string, channel *regexp.Regexp, example string) (map[string]string, error) {
	channels, taken := make(map[string]string), make(map[string]bool)
	for value := range strings.FieldsSeq(strings.Join(values, " ")) {
		workspace, name, found := strings.Cut(value, "=")
		if !found {
			workspace, name = hub.DefaultWorkspace, value
		}
		_, repeated := channels[workspace]
		switch {
		case slackToken.MatchString(value):
			return nil, fmt.Errorf("%s was given a token; it takes a channel, like %s, and tokens go in variables", flag, example)
		case !edge.IsWorkspace(workspace) || name != "" && !channel.MatchString(name):
			return nil, fmt.Errorf("%s must be like %s or WORKSPACE=%[2]s", flag, example)
		case repeated:
			return nil, fmt.Errorf("%s names the workspace %s twice; a workspace has one channel", flag, workspace)
		case taken[name]:
			return nil, fmt.Errorf("%s gives %s to two workspaces, which would see each other's requests", flag, name)
		}
		channels[workspace], taken[name] = name, name != ""
	}
	if len(channels) == 0 {
		channels[hub.DefaultWorkspace] = ""
	}
	return channels, nil
}

// ParseServer returns the URL of a service's API, without a final slash.
func ParseServer(flag, text string) (string, error) {
	if u, err := url.Parse(text); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" || strings.ContainsAny(text, "?#") {
		return "", fmt.Errorf("%s must be an http or https URL, without a query", flag)
	}
	return strings.TrimRight(text, "/"), nil
}
