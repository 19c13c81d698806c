package api

import (
	"strings"
	"testing"

	"github.com/signoff/signoff/api/testdata/chattest"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func saying(part string) func(chattest.Message) bool {
	return func(m chattest.Message) bool { return strings.Contains(m.Text, part) }
}

func lastWord(code string) string { return code[strings.LastIndex(code, "-")+1:] }

func TestACarelesslyCopiedLinkCodeWorksOrIsExplained(t *testing.T) {
	onBothServices(t, func(t *testing.T, service chattest.Service) {
		r := join(t, service, hub.Config{})
		r.says(r.tell(1, strings.ToLower(r.code(r.admin))), "now decides as")
		r.says(r.tell(2, lastWord(r.code(r.admin))), "now decides as")
		r.says(r.tell(3, r.code(r.admin)[:30]), "cut short")
		r.says(r.tell(1, "yes"), "decided nothing")
		r.says(r.tell(4, "yes"), "signoff link")

		leaked := r.code(r.admin)
		r.Say(5, r.channel, lastWord(leaked))
		r.says(r.tell(5, leaked), "has been used")
	})
}

func TestALinkCodeInAReasonDoesNotReachTheAgent(t *testing.T) {
	onBothServices(t, func(t *testing.T, service chattest.Service) {
		r := join(t, service, hub.Config{})
		r.link(1, r.admin)
		id := r.ask(``)
		card := r.card(r.channel, id)
		for _, pasted := range []func(string) string{lastWord, func(code string) string { return code[:len(code)-1] }} {
			r.says(r.Explain(1, card, card.Buttons["Reject with a reason"], pasted(r.code(r.admin))), "Nothing was decided")
		}
		r.request(id).is(200, `{"status":"pending"}`)
	})
}

func TestASlackMessageThatIsEditedToHoldACodeLinks(t *testing.T) {
	t.Parallel()
	slack := chattest.NewSlack(t)
	r := join(t, slack, hub.Config{})
	code := r.code(r.admin)
	slack.Edit(2, code, code)
	slack.Edit(1, "oops", code)
	r.server.Await(r.Private(1), saying("now decides as"))
	same(t, "answers to a preview", len(r.server.Messages(r.Private(2))), 0)
}

func TestTelegramTakesNoCommandForAReasonAndSaysWhenItCannotAsk(t *testing.T) {
	t.Parallel()
	telegram := chattest.NewTelegram(t)
	r := join(t, telegram, hub.Config{})
	r.link(1, r.admin)
	id := r.ask(``)
	card := r.card(r.channel, id)
	r.says(r.Explain(1, card, card.Buttons["Reject with a reason"], "/cancel"), "Nothing is decided")
	telegram.Block(1)
	r.says(r.press(1, card, "Reject with a reason"), "unblock me")
	r.request(id).is(200, `{"status":"pending"}`)
}

func TestCardsFollowAGroupThatBecomesASupergroup(t *testing.T) {
	t.Parallel()
	telegram := chattest.NewTelegram(t)
	r := join(t, telegram, hub.Config{})
	r.link(1, r.admin)
	before := r.ask(``)
	old := r.card(r.channel, before)
	group, after := telegram.Upgrade(), r.ask(``)
	r.says(r.press(1, r.card(group, after), "Approve"), "Approved")
	r.says(r.press(1, old, "Reject"), "Rejected")
	r.card(group, after, "Approved by")
	r.card(group, before, "Rejected by")
	same(t, "cards", len(r.server.Messages(group)), 2)
	r.says(r.log.String(), "set --telegram-chat to "+group)
}

func TestPastedChatTokensWorkAndEachFaultySettingIsLogged(t *testing.T) {
	t.Parallel()
	slack, telegram := chattest.NewSlack(t), chattest.NewTelegram(t)
	s := start(t, hub.Config{}, func(c *Config) {
		c.Slack = ChatConfig{API: slack.URL, Token: `"` + slack.Token + `"`, AppToken: "'" + slack.AppToken + "'", Channels: []string{"C8 other=C9 paymnts=C1"}}
		c.Telegram = ChatConfig{API: telegram.URL, Token: `"bot` + telegram.Token + `"`}
	})
	slack.AwaitSockets(1)
	s.ask(``)
	s.post(s.token("bot", "agent", "other"), "/api/tool-approvals", `{"toolName":"t"}`).is(201, `{}`)
	logs := func(part string) {
		redistest.Eventually(t, part, func() bool { return strings.Contains(s.log.String(), part) })
	}
	for _, part := range []string{"signoff_bot", "paymnts", "no chat channel is set", "C8", "C9"} {
		logs(part)
	}
}
