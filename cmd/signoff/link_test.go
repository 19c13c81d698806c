package main_test

import (
	"strings"
	"testing"

	"github.com/signoff/signoff/api/testdata/chattest"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

func TestALinkedAccountDecidesOnACardFromBeforeAKill(t *testing.T) {
	t.Parallel()
	telegram, slack := chattest.NewTelegram(t), chattest.NewSlack(t)
	term := terminal{t, rig.Start(t, "--telegram-api", telegram.URL, "--slack-api", slack.URL)}
	term.says(false, "no chat bot.*--telegram-chat", "link")
	term.says(false, "needs SIGNOFF_TELEGRAM_TOKEN", "serve", "--port", "0", "--telegram-api", telegram.URL, "--telegram-chat", "-1001")
	term.hub.Env = []string{
		"SIGNOFF_TELEGRAM_TOKEN=" + telegram.Token, "SIGNOFF_TELEGRAM_CHAT=" + telegram.Channels[0],
		"SIGNOFF_SLACK_BOT_TOKEN=" + slack.Token, "SIGNOFF_SLACK_APP_TOKEN=" + slack.AppToken, "SIGNOFF_SLACK_CHANNEL=" + slack.Channels[0],
	}
	term.hub.Restart()
	saying := func(part string) func(chattest.Message) bool {
		return func(m chattest.Message) bool { return strings.Contains(m.Text, part) }
	}
	code, err := term.hub.Command(rig.Owner, "link").Output()
	if err != nil {
		t.Fatal(err)
	}
	telegram.Say(7, "7", string(code))
	telegram.Await("7", saying("decides as owner"))

	var r, overdue wire.Request
	term.hub.Must(rig.Owner, "POST", "/api/tool-approvals", `{"toolName":"t"}`, &r)
	term.hub.Must(rig.Owner, "POST", "/api/tool-approvals", `{"toolName":"t","timeoutMs":2000}`, &overdue)
	card := telegram.Await(telegram.Channels[0], saying(r.ID))
	term.hub.Restart()
	if answer := telegram.Press(7, card, card.Buttons["Approve"]); answer != "Approved." {
		t.Error(answer)
	}
	for _, server := range []*chattest.Server{telegram.Common(), slack.Common()} {
		server.Await(server.Channels[0], saying("Approved by: owner"))
		server.Await(server.Channels[0], saying("Nobody decided"))
	}

	term.says(true, `telegram: https://t.me/signoff_bot\?start=signoff-link-`, "link")
	term.says(true, "owner +telegram +7", "link", "--list")
	var links wire.ChatLinks
	term.hub.Must(rig.Owner, "GET", "/api/chat-links", "", &links)
	term.says(true, "unlinked", "link", "--remove", links.Links[0].ID)
	term.says(true, "No linked accounts", "link", "--list")
}
