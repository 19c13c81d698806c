package slack

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/slack-go/slack"
	"github.com/slack-go/slack/slackevents"
	"github.com/slack-go/slack/socketmode"

	"github.com/signoff/signoff/api/internal/chat"
	"github.com/signoff/signoff/api/internal/edge"
)

const (
	// ackWithin is short of the 3 s after which Slack shows an error.
	ackWithin   = 2 * time.Second
	maxHandlers = 64
)

// listen holds a socket. The library connects again by itself, except after a refusal of the token.
func (a *app) listen(ctx context.Context, b *chat.Bot) {
	var jobs sync.WaitGroup
	defer jobs.Wait()
	socket := socketmode.New(a.api)
	jobs.Go(func() {
		for ctx.Err() == nil {
			b.Warn(ctx, "Slack refused a socket; check SIGNOFF_SLACK_APP_TOKEN and --slack-api", socket.RunContext(ctx))
			edge.Sleep(ctx, 10*time.Second)
		}
	})
	handlers := make(chan struct{}, maxHandlers)
	for {
		select {
		case <-ctx.Done():
			return
		case event := <-socket.Events:
			if failure, ok := event.Data.(*slack.ConnectionErrorEvent); ok {
				b.Warn(ctx, "could not open a socket to Slack, and will try again", failure.ErrorObj)
			}
			if event.Request == nil || event.Request.EnvelopeID == "" {
				continue
			}
			handlers <- struct{}{}
			jobs.Go(func() {
				defer func() { <-handlers }()
				// Acting first leaves Slack to deliver again what a crash cuts short.
				ack := sync.OnceFunc(func() { _ = socket.AckCtx(ctx, event.Request.EnvelopeID, nil) })
				defer time.AfterFunc(ackWithin, ack).Stop()
				defer ack()
				switch data := event.Data.(type) {
				case slack.InteractionCallback:
					a.interact(ctx, b, data)
				case slackevents.EventsAPIEvent:
					a.hear(ctx, b, data)
				}
			})
		}
	}
}

func (a *app) interact(ctx context.Context, b *chat.Bot, in slack.InteractionCallback) {
	account, channel := cmp.Or(in.User.TeamID, in.Team.ID)+"/"+in.User.ID, cmp.Or(in.Container.ChannelID, in.Channel.ID)
	var reply chat.Answer
	switch actions := in.ActionCallback.BlockActions; {
	case in.Type == slack.InteractionTypeBlockActions && len(actions) == 1:
		reply = b.Click(ctx, chat.Click{Account: account, ID: account + " " + cmp.Or(actions[0].ActionTs, in.TriggerID), Data: actions[0].Value})
	case in.Type == slack.InteractionTypeViewSubmission && in.View.State != nil:
		var id string
		channel, id, _ = strings.Cut(in.View.PrivateMetadata, " ")
		reply = b.Reject(ctx, account, id, in.View.State.Values[reasonField][reasonField].Value)
	default:
		return
	}
	if reply.Question != nil {
		_, err := a.api.OpenViewContext(ctx, in.TriggerID, question(reply.Question, channel))
		// A trigger that is spent belongs to a click that came twice.
		if refusal, _ := errors.AsType[slack.SlackErrorResponse](err); err == nil || refusal.Err == "exchanged_trigger_id" {
			return
		}
		b.Warn(ctx, "could not open the form for a reason", err)
		reply.Text = "The form for a reason did not open, and nothing was decided. Try again."
	}
	a.whisper(ctx, b, channel, in.User.ID, reply.Text)
}

// whisper answers so that only one person sees it.
func (a *app) whisper(ctx context.Context, b *chat.Bot, channel, user, text string) {
	b.Reply(ctx, user, func(ctx context.Context) error {
		_, err := a.api.PostEphemeralContext(ctx, channel, user, answer(text))
		return classify(err)
	})
}

// typed reports whether a person has just written m's text. Slack also reports a link's preview as an edit.
func typed(m *slackevents.MessageEvent) bool {
	switch m.SubType {
	case "", slack.MsgSubTypeFileShare, slack.MsgSubTypeThreadBroadcast:
		return true
	case slack.MsgSubTypeMessageChanged:
		return m.PreviousMessage == nil || m.PreviousMessage.Text != m.Message.Text
	}
	return false
}

func (a *app) hear(ctx context.Context, b *chat.Bot, event slackevents.EventsAPIEvent) {
	m, ok := event.InnerEvent.Data.(*slackevents.MessageEvent)
	if !ok || m.Message == nil {
		return
	}
	// Message is also set for an edit, which can add a code.
	user, private := m.Message.User, m.ChannelType == "im"
	if private && (m.Message.BotID != "" || user == "" || !typed(m)) {
		return
	}
	switch text := b.Hear(ctx, cmp.Or(m.UserTeam, m.Message.Team, event.TeamID)+"/"+user, m.Message.Text, private); {
	case private:
		b.Reply(ctx, user, func(ctx context.Context) error {
			_, err := a.post(ctx, m.Channel, answer(text))
			return err
		})
	case text != "" && user != "":
		a.whisper(ctx, b, m.Channel, user, text)
	}
}
