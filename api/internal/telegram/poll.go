package telegram

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/go-telegram/bot"
	"github.com/go-telegram/bot/models"

	"github.com/signoff/signoff/api/internal/chat"
	"github.com/signoff/signoff/api/internal/plain"
)

const pollTime = 25 * time.Second

// poll handles updates in order. The cursor is the bot's id and the last update's, since another bot counts differently.
func (t *telegram) poll(ctx context.Context, b *chat.Bot, cursor string, save func(string)) {
	prefix := fmt.Sprint(t.api.ID(), " ")
	last, _ := strconv.ParseInt(strings.TrimPrefix(cursor, prefix), 10, 64)
	t.client(pollTime+10*time.Second, bot.WithInitialOffset(last), bot.WithNotAsyncHandlers(),
		bot.WithAllowedUpdates(bot.AllowedUpdates{"message", "edited_message", "channel_post", "edited_channel_post", "callback_query"}),
		bot.WithErrorsHandler(func(err error) { b.Warn(ctx, "could not read from Telegram, and will try again", err) }),
		bot.WithDefaultHandler(func(_ context.Context, _ *bot.Bot, u *models.Update) {
			if u.CallbackQuery != nil {
				t.click(ctx, b, u.CallbackQuery)
			} else if m := cmp.Or(u.Message, u.EditedMessage, u.ChannelPost, u.EditedChannelPost); m != nil {
				t.hear(ctx, b, m)
			}
			save(fmt.Sprint(prefix, u.ID))
		}),
	).Start(ctx)
}

func (t *telegram) click(ctx context.Context, b *chat.Bot, q *models.CallbackQuery) {
	account := strconv.FormatInt(q.From.ID, 10)
	answer := b.Click(ctx, chat.Click{Account: account, ID: q.ID, Data: q.Data})
	if answer.Question != nil {
		answer.Text = "Nothing is decided yet. Give your reason in our private chat."
	}
	toAsk := answer.Question
	b.Reply(ctx, account, func(ctx context.Context) error {
		if toAsk != nil {
			// In a group, anyone's remark on the question would be taken for a rejection.
			_, err := t.send(ctx, account, question(toAsk), &models.ForceReply{ForceReply: true, InputFieldPlaceholder: "Reason"})
			if _, tooFast := errors.AsType[chat.TooFast](err); tooFast {
				return err
			}
			if toAsk = nil; err != nil {
				b.Warn(ctx, "could not ask for a reason", err)
				answer.Text = "Nothing is decided yet, and I could not write to you to ask for the reason. If you have blocked me, unblock me and try again. Or press Reject."
			}
		}
		_, err := t.api.AnswerCallbackQuery(ctx, &bot.AnswerCallbackQueryParams{
			CallbackQueryID: q.ID, Text: plain.Cut(answer.Text, 200), ShowAlert: answer.Refused || answer.Question != nil,
		})
		return classify(account, err)
	})
}

// bareCommand, such as /cancel, is no reason. Telegram makes a reply of whatever is typed after the question.
var bareCommand = regexp.MustCompile(`^/\w+(@\w+)?$`)

func (t *telegram) hear(ctx context.Context, b *chat.Bot, m *models.Message) {
	where, text := strconv.FormatInt(m.Chat.ID, 10), cmp.Or(m.Text, m.Caption)
	private := m.Chat.Type == models.ChatTypePrivate && m.From != nil && m.From.ID == m.Chat.ID
	var asked []string
	if to := m.ReplyToMessage; private && to != nil && to.From != nil && to.From.IsBot {
		asked = questionPattern.FindStringSubmatch(to.Text)
	}
	var answer string
	switch command, _, _ := strings.Cut(text, "@"); {
	case command == "/id":
		answer = "To show requests here, start the hub with --telegram-chat=" + where
	case asked != nil && (text == "" || bareCommand.MatchString(text)):
		answer = "Nothing is decided yet. To reject the call, reply to the question in words."
	case asked != nil:
		answer = b.Reject(ctx, where, asked[1], text).Text
	default:
		answer = b.Hear(ctx, where, text, private)
	}
	if answer != "" {
		b.Reply(ctx, where, func(ctx context.Context) error {
			_, err := t.send(ctx, where, *new(message).add(models.MessageEntityTypePre, answer), nil)
			return err
		})
	}
}
