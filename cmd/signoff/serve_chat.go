package main

import (
	"errors"
	"os"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/signoff/signoff/api"
)

// chatFlags have no tokens, as other users can read a command line.
type chatFlags struct {
	SlackChannel channels `group:"Chat" env:"SIGNOFF_SLACK_CHANNEL" placeholder:"[WORKSPACE=]CHANNEL" help:"Decide requests in this Slack channel; repeatable. Needs SIGNOFF_SLACK_APP_TOKEN and SIGNOFF_SLACK_BOT_TOKEN."`
	SlackAPI     string   `group:"Chat" env:"SIGNOFF_SLACK_API" placeholder:"URL" help:"Use this in place of https://slack.com/api."`
	TelegramChat channels `group:"Chat" env:"SIGNOFF_TELEGRAM_CHAT" placeholder:"[WORKSPACE=]ID" help:"Decide requests in this Telegram chat; repeatable. Needs SIGNOFF_TELEGRAM_TOKEN."`
	TelegramAPI  string   `group:"Chat" env:"SIGNOFF_TELEGRAM_API" placeholder:"URL" help:"Use this in place of https://api.telegram.org."`
}

// channels takes a value that starts with a hyphen, as the id of every Telegram group does.
type channels []string

func (c *channels) Decode(ctx *kong.DecodeContext) error {
	token := ctx.Scan.Pop()
	if token.IsEOL() || strings.HasPrefix(token.String(), "--") {
		return errors.New("expected a channel")
	}
	*c = append(*c, token.String())
	return nil
}

func (f *chatFlags) slack() api.ChatConfig {
	return api.ChatConfig{Token: secretOf("SIGNOFF_SLACK_BOT_TOKEN"), AppToken: secretOf("SIGNOFF_SLACK_APP_TOKEN"), Channels: f.SlackChannel, API: f.SlackAPI}
}

func (f *chatFlags) telegram() api.ChatConfig {
	return api.ChatConfig{Token: secretOf("SIGNOFF_TELEGRAM_TOKEN"), Channels: f.TelegramChat, API: f.TelegramAPI}
}

func secretOf(variable string) string { return strings.TrimSpace(os.Getenv(variable)) }
