package api

import (
	"strings"

	"github.com/signoff/signoff/api/internal/chat"
	"github.com/signoff/signoff/api/internal/slack"
	"github.com/signoff/signoff/api/internal/telegram"
)

// ChatConfig sets up a chat service's bot. Without tokens and channels there is none.
type ChatConfig struct {
	// Token is the bot's. AppToken, which opens sockets, is only for Slack.
	Token, AppToken string
	// Channels are each CHANNEL or WORKSPACE=CHANNEL. None means direct messages only, for the default workspace.
	Channels []string
	// API is the service's own when empty.
	API string
}

func (c ChatConfig) wanted() bool { return c.Token != "" || c.AppToken != "" || len(c.Channels) > 0 }

// unquote drops the quotes that an env file or cmd.exe leaves in a variable.
func unquote(token string) string { return strings.Trim(token, `"' `) }

func chatServices(config Config) (services []chat.Service, err error) {
	if c := config.Slack; c.wanted() {
		service, err := slack.New(c.API, unquote(c.AppToken), unquote(c.Token), c.Channels)
		if err != nil {
			return nil, err
		}
		services = append(services, service)
	}
	if c := config.Telegram; c.wanted() {
		service, err := telegram.New(c.API, unquote(c.Token), c.Channels)
		if err != nil {
			return nil, err
		}
		services = append(services, service)
	}
	return services, nil
}
