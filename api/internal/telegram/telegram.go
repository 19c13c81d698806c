// Package telegram is the Telegram bot. It polls, so the hub needs no public address.
package telegram

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/go-telegram/bot"
	"github.com/go-telegram/bot/models"

	"github.com/signoff/signoff/api/internal/chat"
)

var (
	tokenPattern = regexp.MustCompile(`^[\w:-]+$`)
	// urlToken is a token as it stands in the API's addresses, from where people copy it.
	urlToken    = regexp.MustCompile(`^bot(\d+:)`)
	chatPattern = regexp.MustCompile(`^(-?\d{1,19}|@\w+)$`)
)

type telegram struct {
	api           *bot.Bot
	server, token string
	// Telegram takes about one message a second for a chat, and 20 a minute for a group.
	chats, groups chat.Pace
	// moved holds the new id of each group that has become a supergroup.
	moved sync.Map
}

// New checks the settings, and calls nothing yet. An empty server means Telegram's own.
func New(server, token string, chats []string) (chat.Service, error) {
	if token = urlToken.ReplaceAllString(token, "$1"); !tokenPattern.MatchString(token) {
		return chat.Service{}, errors.New("the Telegram bot needs SIGNOFF_TELEGRAM_TOKEN as BotFather gave it, such as 123456:ABC-DEF")
	}
	server, err := chat.ParseServer("--telegram-api", cmp.Or(server, "https://api.telegram.org"))
	if err != nil {
		return chat.Service{}, err
	}
	t := &telegram{server: server, token: token, chats: chat.Pace{Every: 1100 * time.Millisecond, Burst: 1}, groups: chat.Pace{Every: 4500 * time.Millisecond, Burst: 6}}
	// Without polling, the library's only error of its own is a failure to close a reply.
	t.api = t.client(15*time.Second, bot.WithErrorsHandler(func(error) {}))
	s := chat.Service{
		// The part before the colon is public, and an error may spell the colon another way.
		Name: "telegram", Secrets: []string{token[strings.LastIndex(strings.TrimRight(token, ":"), ":")+1:]}, Handle: t.handle, Show: t.show, Poll: t.poll,
		Settings: "SIGNOFF_TELEGRAM_TOKEN and --telegram-api",
		CodeURL:  func(handle, code string) string { return "https://t.me/" + handle + "?start=" + code },
	}
	s.Channels, err = chat.ParseChannels("--telegram-chat", chats, chatPattern, "-1001234567890")
	return s, err
}

func (t *telegram) client(timeout time.Duration, options ...bot.Option) *bot.Bot {
	// It fails only for an empty token, or in the call that is skipped.
	client, _ := bot.New(t.token, append(options, bot.WithServerURL(t.server), bot.WithSkipGetMe(), bot.WithHTTPClient(pollTime, chat.NewClient(timeout)))...)
	return client
}

func (t *telegram) handle(ctx context.Context) (string, error) {
	self, err := t.api.GetMe(ctx)
	if err != nil {
		return "", classify("", err)
	}
	return self.Username, nil
}

// show follows a group that becomes a supergroup, and then names a message by its id and its chat's.
// A card from before the move cannot be rewritten, so it is posted again.
func (t *telegram) show(ctx context.Context, to, posted string, card chat.Card) (string, error) {
	id, group, _ := strings.Cut(posted, " ")
	if known, ok := t.moved.Load(to); ok && group == "" {
		id, group = "", known.(string)
	}
	id, err := t.showIn(ctx, cmp.Or(group, to), id, card)
	if move, ok := errors.AsType[*bot.MigrateError](err); ok {
		t.moved.Store(to, fmt.Sprint(move.MigrateToChatID))
	}
	return strings.TrimSpace(id + " " + group), err
}

// showIn posts to a chat's id. That of a private chat is its user's, which is the account.
func (t *telegram) showIn(ctx context.Context, to, posted string, card chat.Card) (string, error) {
	m, buttons := messageOf(card), keyboard(card.Buttons)
	if posted == "" {
		return t.send(ctx, to, m, buttons)
	}
	if err := t.wait(ctx, to); err != nil {
		return "", err
	}
	id, _ := strconv.Atoi(posted)
	_, err := t.api.EditMessageText(ctx, &bot.EditMessageTextParams{
		ChatID: to, MessageID: id, Text: m.text, Entities: m.entities, LinkPreviewOptions: noPreview, ReplyMarkup: buttons,
	})
	if err != nil && strings.Contains(err.Error(), "message is not modified") {
		err = nil
	}
	return posted, classify(to, err)
}

var noPreview = &models.LinkPreviewOptions{IsDisabled: new(true)}

func (t *telegram) send(ctx context.Context, to string, m message, markup models.ReplyMarkup) (string, error) {
	if err := t.wait(ctx, to); err != nil {
		return "", err
	}
	ctx, cancel := chat.Finishing(ctx)
	defer cancel()
	sent, err := t.api.SendMessage(ctx, &bot.SendMessageParams{ChatID: to, Text: m.text, Entities: m.entities, LinkPreviewOptions: noPreview, ReplyMarkup: markup})
	if err != nil {
		return "", classify(to, err)
	}
	return strconv.Itoa(sent.ID), nil
}

func isGroup(id string) bool { return strings.HasPrefix(id, "-") || strings.HasPrefix(id, "@") }

func (t *telegram) wait(ctx context.Context, to string) error {
	if isGroup(to) {
		if err := t.groups.Wait(ctx, to); err != nil {
			return err
		}
	}
	return t.chats.Wait(ctx, to)
}

func classify(to string, err error) error {
	if limited, ok := errors.AsType[*bot.TooManyRequestsError](err); ok {
		return chat.TooFast(time.Duration(limited.RetryAfter) * time.Second)
	}
	if moved, ok := errors.AsType[*bot.MigrateError](err); ok {
		return fmt.Errorf("the group has a new id, which the hub now uses; set --telegram-chat to %d: %w", moved.MigrateToChatID, moved)
	}
	switch {
	case err == nil:
		return nil
	case strings.Contains(err.Error(), "message to edit not found"), strings.Contains(err.Error(), "message can't be edited"),
		!isGroup(to) && (strings.Contains(err.Error(), "blocked by the user") || strings.Contains(err.Error(), "user is deactivated")):
		return fmt.Errorf("%w: %w", chat.ErrGone, err)
	case errors.Is(err, bot.ErrorForbidden), strings.Contains(err.Error(), "chat not found"):
		return fmt.Errorf("%w; check --telegram-chat, and add the bot to that chat", err)
	}
	return err
}
