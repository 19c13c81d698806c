// Package slack is the Slack app. It listens over Socket Mode, so the hub needs no public address.
package slack

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/slack-go/slack"

	"github.com/signoff/signoff/api/internal/chat"
)

// channelPattern takes milliseconds to compile, which no start of the hook should pay.
const channelPattern = `^#?[\pL\pN_.-]{1,80}$`

type app struct {
	api *slack.Client
	// Slack takes about one message a second for a channel, and 50 rewrites a minute in all.
	posts, rewrites chat.Pace
}

// New checks the settings, and calls nothing yet. An empty server means Slack's own.
func New(server, appToken, botToken string, channels []string) (chat.Service, error) {
	switch {
	case appToken == "" || botToken == "":
		return chat.Service{}, errors.New("the Slack app needs both SIGNOFF_SLACK_APP_TOKEN (xapp-…) and SIGNOFF_SLACK_BOT_TOKEN (xoxb-…)")
	case strings.HasPrefix(appToken, "xox") || strings.HasPrefix(botToken, "xapp-"):
		return chat.Service{}, errors.New("SIGNOFF_SLACK_APP_TOKEN must be the app-level token (xapp-…), and SIGNOFF_SLACK_BOT_TOKEN the bot's (xoxb-…)")
	}
	server, err := chat.ParseServer("--slack-api", cmp.Or(server, slack.APIURL))
	if err != nil {
		return chat.Service{}, err
	}
	a := &app{
		api:   slack.New(botToken, slack.OptionAppLevelToken(appToken), slack.OptionAPIURL(server+"/"), slack.OptionHTTPClient(chat.NewClient(15*time.Second))),
		posts: chat.Pace{Every: 1100 * time.Millisecond, Burst: 1}, rewrites: chat.Pace{Every: 1400 * time.Millisecond, Burst: 6},
	}
	s := chat.Service{
		Name: "slack", Secrets: []string{appToken, botToken}, Settings: "SIGNOFF_SLACK_BOT_TOKEN and --slack-api",
		Handle: a.handle, Show: a.show, Listen: a.listen,
	}
	s.Channels, err = chat.ParseChannels("--slack-channel", channels, regexp.MustCompile(channelPattern), "C0123456789")
	return s, err
}

func (a *app) handle(ctx context.Context) (string, error) {
	self, err := a.api.AuthTestContext(ctx)
	if err != nil {
		return "", classify(err)
	}
	return self.User, nil
}

// show names a message by its channel's id and its timestamp. An account is "TEAM/USER".
func (a *app) show(ctx context.Context, to, message string, card chat.Card) (string, error) {
	content := []slack.MsgOption{slack.MsgOptionText(card.Title, true), slack.MsgOptionBlocks(blocks(card)...)}
	channel, timestamp, posted := strings.Cut(message, " ")
	if !posted {
		return a.post(ctx, to[strings.LastIndex(to, "/")+1:], content...)
	}
	if err := a.rewrites.Wait(ctx, ""); err != nil {
		return "", err
	}
	_, _, _, err := a.api.UpdateMessageContext(ctx, channel, timestamp, content...)
	return message, classify(err)
}

func (a *app) post(ctx context.Context, channel string, content ...slack.MsgOption) (string, error) {
	if err := a.posts.Wait(ctx, channel); err != nil {
		return "", err
	}
	ctx, cancel := chat.Finishing(ctx)
	defer cancel()
	channel, timestamp, err := a.api.PostMessageContext(ctx, channel, append(content, slack.MsgOptionDisableLinkUnfurl(), slack.MsgOptionDisableMediaUnfurl())...)
	return channel + " " + timestamp, classify(err)
}

func classify(err error) error {
	if limited, ok := errors.AsType[*slack.RateLimitedError](err); ok {
		return chat.TooFast(limited.RetryAfter)
	}
	if status, ok := errors.AsType[slack.StatusCodeError](err); ok && status.Code == http.StatusTooManyRequests {
		return chat.TooFast(time.Second)
	}
	refusal, _ := errors.AsType[slack.SlackErrorResponse](err)
	switch refusal.Err {
	case "message_not_found", "cant_update_message", "edit_window_closed", "user_not_found", "user_disabled", "cannot_dm_bot":
		return fmt.Errorf("%w: %w", chat.ErrGone, err)
	case "channel_not_found", "not_in_channel":
		return fmt.Errorf("%w; check --slack-channel, and invite the app to that channel", err)
	}
	return err
}
