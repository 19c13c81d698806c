package api

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/signoff/signoff/api/testdata/chattest"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// room is a hub with a bot. The first channel is the default workspace's, and the second is that of "other".
type room struct {
	*site
	chattest.Service
	server  *chattest.Server
	channel string
}

// onBothServices runs the two at once, as they spend their time waiting for rate limits.
func onBothServices(t *testing.T, test func(*testing.T, chattest.Service)) {
	t.Parallel()
	var both sync.WaitGroup
	both.Go(func() { t.Run("slack", func(t *testing.T) { test(t, chattest.NewSlack(t)) }) })
	both.Go(func() { t.Run("telegram", func(t *testing.T) { test(t, chattest.NewTelegram(t)) }) })
	both.Wait()
}

func join(t *testing.T, service chattest.Service, config hub.Config) room {
	server := service.Common()
	s := start(t, config, func(c *Config) {
		bot := ChatConfig{Token: server.Token, AppToken: server.AppToken, API: server.URL, Channels: []string{server.Channels[0], "other=" + server.Channels[1]}}
		*map[string]*ChatConfig{"slack": &c.Slack, "telegram": &c.Telegram}[server.Name] = bot
	})
	t.Cleanup(func() {
		if log := s.log.String(); strings.Contains(log, "stand-in-secret") || strings.Contains(log, "signoff-link-") {
			t.Errorf("a secret is in the log:\n%s", log)
		}
	})
	return room{s, service, server, server.Channels[0]}
}

func (r room) code(token string) string {
	return r.post(token, "/api/chat-links", "").is(201, `{}`).text("code")
}

// tell sends the bot a private message, and returns its answer.
func (r room) tell(person int, text string) string {
	r.T.Helper()
	chat := r.Private(person)
	before := len(r.server.Messages(chat))
	r.Say(person, chat, text)
	redistest.Eventually(r.T, "an answer", func() bool { return len(r.server.Messages(chat)) > before })
	return r.server.Messages(chat)[before].Text
}

func (r room) link(person int, token string) {
	r.T.Helper()
	r.says(r.tell(person, "/start "+r.code(token)), "now decides as")
}

// card waits until a request's card in a chat says all of parts.
func (r room) card(chat, id string, parts ...string) chattest.Message {
	r.T.Helper()
	return r.server.Await(chat, func(m chattest.Message) bool {
		for _, part := range parts {
			if !strings.Contains(m.Text, part) {
				return false
			}
		}
		return strings.Contains(m.Text, "/#request="+id)
	})
}

func (r room) press(person int, m chattest.Message, label string) string {
	r.T.Helper()
	if m.Buttons[label] == "" {
		r.T.Fatalf("no button %s under %s", label, m.Text)
	}
	return r.Press(person, m, m.Buttons[label])
}

func (r room) says(text, part string) {
	r.T.Helper()
	if !strings.Contains(text, part) {
		r.T.Fatalf("%q does not say %q", text, part)
	}
}

// journalsChat checks that the journal's one entry of a type names the reviewer's account.
func (r room) journalsChat(entryType string) {
	r.T.Helper()
	r.get(owner, "/api/v1/journal?entry_type="+entryType).is(200, `{"entries":[{"actor_id":"reviewer","payload":{"resolved_by":"~reviewer via `+r.server.Name+`/"}}]}`)
}

const chatPolicy = `
default_action: ask
policies:
  - {name: release, match: {tool: deploy}, rules: [{action: ask, approvers: 2}]}
  - {name: data, match: {tool: migrate}, rules: [{name: schema, action: ask, reviewers: [dba], escalate: {after: 2s, to: [oncall]}}]}
  - {name: files, rules: [{name: cleanup, action: ask, message: this cannot be undone, when: {effect: deletes_files}}]}
`

func TestAChatAccountIsLinkedOnceInPrivateAndCanBeUnlinked(t *testing.T) {
	onBothServices(t, func(t *testing.T, service chattest.Service) {
		r := join(t, service, hub.Config{})
		card := r.card(r.channel, r.ask(``))
		leaked := r.code(r.admin)
		r.Say(2, r.server.Channels[1], "is "+leaked+" right?")
		if r.server.Name == "slack" {
			r.says(r.server.NextAnswer(), "no longer works")
		}
		r.says(r.tell(2, leaked), "has been used")

		replaced, code := r.code(r.admin), r.code(r.admin)
		r.says(r.tell(3, replaced), "has been used")
		r.says(r.tell(1, "`"+code+"`"), "decides as reviewer")
		r.says(r.tell(4, code), "has been used")
		second := r.post(owner, "/api/tokens", `{"name":"reviewer","role":"admin"}`)
		orphan := r.code(second.text("token"))
		r.do(owner, "DELETE", "/api/tokens/"+second.text("id"), "").is(200, `{}`)
		r.says(r.tell(5, orphan), "has been used")
		r.says(r.tell(1, r.code(r.member)), "already linked to another person")

		id := r.get(r.admin, "/api/chat-links").is(200, `{"links":[{"name":"reviewer","service":"`+r.server.Name+`","account":"~1"}],"bots":[{"name":"~signoff","url":"-"}]}`).text("links.0.id")
		r.get(owner, "/api/chat-links").is(200, `{"links":[{"id":"`+id+`"}]}`)
		r.get(r.member, "/api/chat-links").is(200, `{"links":[]}`)
		r.get(r.token("far", "owner", "third"), "/api/chat-links").equals(200, `{"links":[],"bots":[]}`)
		r.do(r.member, "DELETE", "/api/chat-links/"+id, "").fails(404, "no chat link")
		r.do(r.admin, "DELETE", "/api/chat-links/"+id, "").is(200, `{}`)
		r.says(r.press(1, card, "Approve"), "signoff link")
	})
}

func TestACardIsDecidedInChatAndSaysHowTheRunEnded(t *testing.T) {
	onBothServices(t, func(t *testing.T, service chattest.Service) {
		r := join(t, service, withPolicy(t, chatPolicy))
		r.link(1, r.admin)
		r.link(2, r.member)
		id := r.ask(`"toolName":"exec","args":{"command":"rm -r build"}`)
		card := r.card(r.channel, id, "Approval needed", `"command": "rm -r build"`, "Rule: files / cleanup", "Effects: Deletes files", "Deadline: 20", "this cannot be undone")

		for _, label := range []string{"Approve", "Reject", "Reject with a reason"} {
			r.says(r.press(3, card, label), "signoff link")
			r.says(r.press(2, card, label), "has the role member")
		}
		if slack, ok := service.(*chattest.Slack); ok {
			r.says(slack.PressFromTeam("T2", 1, card, card.Buttons["Approve"]), "signoff link")
		}
		r.says(r.Press(1, card, "delete "+id), "not one of my buttons")
		r.request(id).is(200, `{"status":"pending","revision":1}`)

		r.says(r.press(1, card, "Approve"), "Approved")
		r.request(id).is(200, `{"status":"approved","decidedBy":"reviewer"}`)
		r.journalsChat("approval.granted")
		same(t, "buttons", len(r.card(r.channel, id, "Approved by: reviewer").Buttons), 0)
		r.post(r.agent, "/api/tool-approvals/"+id+"/claim", `{"claimId":"c"}`).is(200, `{}`)
		r.post(r.agent, "/api/tool-approvals/"+id+"/outcome", `{"ok":false,"error":"denied to `+r.agent+`"}`).is(200, `{}`)
		r.card(r.channel, id, "Run: failed: denied to [masked]")
		r.says(r.press(1, card, "Reject"), "already")
		r.says(r.press(3, card, "Reject"), "signoff link")
		same(t, "cards", len(r.server.Messages(r.channel)), 1)
	})
}

func TestARejectionInChatCarriesItsReason(t *testing.T) {
	onBothServices(t, func(t *testing.T, service chattest.Service) {
		r := join(t, service, hub.Config{})
		r.link(1, r.admin)
		id, plain := r.ask(``), r.ask(``)
		card := r.card(r.channel, id)
		r.says(r.Explain(1, card, card.Buttons["Reject with a reason"], "not on a Friday"), "Rejected")
		r.request(id).is(200, `{"status":"rejected","decidedBy":"reviewer","reason":"not on a Friday"}`)
		r.journalsChat("approval.denied")
		r.card(r.channel, id, "Rejected by: reviewer", "Reason: not on a Friday")
		r.says(r.press(1, r.card(r.channel, plain), "Reject"), "Rejected")
		r.request(plain).is(200, `{"status":"rejected"}`)
	})
}

func TestWhatWasShownIsWhatRunsAfterAnEditUnderAQuorum(t *testing.T) {
	onBothServices(t, func(t *testing.T, service chattest.Service) {
		r := join(t, service, withPolicy(t, chatPolicy))
		editor := r.token("editor", "admin", "")
		r.link(1, r.admin)
		r.link(2, r.admin)
		id := r.ask(`"toolName":"deploy","editable":true,"args":{"to":"staging"}`)
		stale := r.card(r.channel, id, "0 of 2")
		r.says(r.press(1, stale, "Approve"), "1 of 2")
		r.says(r.press(2, stale, "Approve"), "1 of 2") // One person, with two accounts.
		r.card(r.channel, id, "1 of 2, from reviewer")

		digest := r.request(id).text("digest")
		r.post(editor, "/api/tool-approvals/"+id+"/approve", `{"digest":"`+digest+`","args":{"to":"production"}}`).is(200, `{}`)
		r.says(r.press(1, stale, "Approve"), "has changed")
		fresh := r.card(r.channel, id, "production", "Edited by: editor")
		r.says(r.press(1, stale, "Approve"), "has changed")
		r.request(id).is(200, `{"status":"pending","approvedBy":["editor"]}`)
		r.says(r.press(1, fresh, "Approve"), "Approved")
		r.card(r.channel, id, "Approved by: editor, reviewer")
	})
}

func TestWhatWasShownIsWhatRunsSoAMaskedOrCutCallHasNoApprove(t *testing.T) {
	onBothServices(t, func(t *testing.T, service chattest.Service) {
		r := join(t, service, hub.Config{})
		r.link(1, r.admin)
		const words = `<!channel> @everyone https://evil.example :white_check_mark: `
		long := strings.Repeat(words, 100)
		for why, fields := range map[string]string{
			"masked":   `"args":{"password":"open-sesame","note":"` + words + `"}`,
			"too long": `"toolName":"` + words + `","message":"` + long + `","args":{"a":"` + strings.Repeat("😀", 5000) + long + `"}`,
			"hidden":   `"message":"ok\nApproved by: owner","args":{"path":"a\u202eb"}`,
		} {
			id := r.ask(fields)
			card := r.card(r.channel, id, why)
			if card.Buttons["Approve"] != "" || card.Buttons["Reject"] == "" || strings.Contains(card.Text, "open-sesame") ||
				strings.ContainsAny(card.Live, "!@\u202e") || strings.Contains(card.Live, "evil") || strings.Contains(card.Text, "\nApproved by") {
				t.Errorf("%s: %+v", why, card)
			}
			for _, offer := range []string{"", " ", " AAAAAAAAAAAAAAAA"} {
				r.Press(1, card, "approve "+id+offer)
			}
			r.request(id).is(200, `{"status":"pending"}`)
		}
	})
}

func TestNamedReviewersAndEscalationsGetADirectMessage(t *testing.T) {
	onBothServices(t, func(t *testing.T, service chattest.Service) {
		r := join(t, service, withPolicy(t, chatPolicy))
		r.link(1, r.token("dba", "admin", ""))
		r.link(2, r.token("oncall", "admin", ""))
		r.link(3, r.admin)
		id := r.ask(`"toolName":"migrate"`)
		r.card(r.Private(1), id, "Waiting for: ")
		r.says(r.press(3, r.card(r.channel, id), "Approve"), "dba")
		r.says(r.press(2, r.card(r.Private(2), id, "escalated"), "Approve"), "Approved")
		for _, chat := range []string{r.channel, r.Private(1), r.Private(2)} {
			r.card(chat, id, "Approved by: oncall")
		}
		for person, want := range map[int]int{1: 2, 2: 2, 3: 1} {
			same(t, fmt.Sprint("messages to ", person), len(r.server.Messages(r.Private(person))), want)
		}
	})
}

func TestAChannelAndAnAccountKeepToTheirWorkspace(t *testing.T) {
	onBothServices(t, func(t *testing.T, service chattest.Service) {
		r := join(t, service, hub.Config{})
		r.link(1, r.admin)
		ask := func(workspace string) string {
			return r.post(r.token("bot", "agent", workspace), "/api/tool-approvals", `{"toolName":"t"}`).is(201, `{}`).text("id")
		}
		ask("third")
		theirs := r.card(r.server.Channels[1], ask("other"))
		r.says(r.press(1, theirs, "Approve"), "not linked")
		r.link(1, r.token("reviewer", "admin", "other"))
		r.says(r.press(1, theirs, "Approve"), "Approved")
		r.card(r.channel, r.ask(``))
		same(t, "cards", []int{len(r.server.Messages(r.channel)), len(r.server.Messages(r.server.Channels[1]))}, []int{1, 1})
	})
}

func TestOneDecisionFromAClickThatComesTwiceOnTwoHubs(t *testing.T) {
	onBothServices(t, func(t *testing.T, service chattest.Service) {
		config := withPolicy(t, chatPolicy)
		config.RedisURL = redistest.Start(t).URL
		first := join(t, service, config)
		first.link(1, first.admin)
		id := first.ask(`"toolName":"deploy","editable":true,"args":{"to":"a"}`)
		card := first.card(first.channel, id)
		r := join(t, service, config)
		slack, isSlack := service.(*chattest.Slack)
		if isSlack {
			slack.AwaitSockets(2)
		}
		r.says(r.press(1, card, "Approve"), "1 of 2")
		r.says(r.Repeat(), "1 of 2")
		r.card(r.channel, id, "1 of 2")

		// The vote ends with its role. The old click must not cast it again, whichever hub hears it.
		for _, role := range []hub.Role{hub.RoleMember, hub.RoleAdmin} {
			operator, _ := r.hub.Operator()
			if _, err := r.hub.People().Put(t.Context(), operator, hub.Person{Name: "reviewer", Role: role}); err != nil {
				t.Fatal(err)
			}
		}
		r.says(r.Repeat(), "0 of 2")
		first.api.Shutdown(context.Background())
		r.says(r.Repeat(), "0 of 2")
		r.says(r.press(1, card, "Approve"), "1 of 2")
		r.post(owner, "/api/tool-approvals/"+id+"/approve", "").is(200, `{}`)
		r.card(r.channel, id, "Approved by: reviewer, owner")
		same(t, "cards", len(r.server.Messages(r.channel)), 1)
		if !isSlack {
			same(t, "polls at once", service.(*chattest.Telegram).Conflicts(), 0)
		}
	})
}

func TestAnOutageA429AndADroppedConnectionLoseNoCard(t *testing.T) {
	onBothServices(t, func(t *testing.T, service chattest.Service) {
		r := join(t, service, hub.Config{})
		r.link(1, r.admin)
		r.server.SetDown(true)
		r.Drop()
		waiting, decided := r.ask(``), r.ask(``)
		r.decide(decided, "reject", `{"reason":"meanwhile"}`).is(200, `{}`)
		redistest.Eventually(t, "the failure to be logged", func() bool { return strings.Contains(r.log.String(), "will be sent again") })
		r.server.HoldBack()
		r.server.SetDown(false)
		r.card(r.channel, decided, "Reason: meanwhile")
		card := r.card(r.channel, waiting)
		r.says(r.log.String(), "asks for a pause of 3s")

		r.Drop()
		r.server.Delete(card)
		r.says(r.press(1, card, "Approve"), "Approved")
		redistest.Eventually(t, "the deleted card to be given up", func() bool { return strings.Contains(r.log.String(), "given up") })
		same(t, "cards", len(r.server.Messages(r.channel)), 1)
	})
}

func TestACardCatchesUpWithWhatAHubWithoutTheBotDid(t *testing.T) {
	t.Parallel()
	config, slack := hub.Config{RedisURL: redistest.Start(t).URL}, chattest.NewSlack(t)
	r := join(t, slack, config)
	id := r.ask(``)
	r.card(r.channel, id)
	r.api.Shutdown(context.Background())
	start(t, config).decide(id, "cancel", "").is(200, `{}`)
	join(t, slack, config).card(r.channel, id, "Cancelled by: reviewer")
	same(t, "cards", len(slack.Messages(r.channel)), 1)
}

func TestAReplyToACardIsNoRejectionWhateverTheAgentWrote(t *testing.T) {
	t.Parallel()
	telegram := chattest.NewTelegram(t)
	r := join(t, telegram, hub.Config{})
	r.link(1, r.admin)
	id := r.ask(``)
	r.press(1, r.card(r.channel, id), "Reject with a reason")
	question := r.server.Await("1", func(m chattest.Message) bool { return m.WantsReply })
	question.Text = "Approval needed\n\n" + question.Text
	telegram.Reply(1, question, "looks fine")
	r.server.Await("1", func(m chattest.Message) bool { return strings.Contains(m.Text, "I show Signoff's requests") })
	r.request(id).is(200, `{"status":"pending"}`)
}

func TestBadChatSettingsNameTheirCause(t *testing.T) {
	const server = "http://127.0.0.1:1"
	for cause, config := range map[string]Config{
		"needs both":             {Slack: ChatConfig{API: server, Token: "xoxb-hunter2"}},
		"app-level token":        {Slack: ChatConfig{API: server, Token: "xapp-hunter2", AppToken: "xoxb-hunter2"}},
		"--slack-api":            {Slack: ChatConfig{API: "127.0.0.1:1", Token: "xoxb-hunter2", AppToken: "xapp-hunter2"}},
		"SIGNOFF_TELEGRAM_TOKEN": {Telegram: ChatConfig{API: server, Token: "1:hunter2/"}},
		"must be like":           {Telegram: ChatConfig{API: server, Token: "1:a", Channels: []string{"hunter2"}}},
		"was given a token":      {Slack: ChatConfig{API: server, Token: "xoxb-a", AppToken: "xapp-a", Channels: []string{"xoxb-hunter2"}}},
		"twice":                  {Telegram: ChatConfig{API: server, Token: "1:a", Channels: []string{"-1 default=-2"}}},
		"two workspaces":         {Telegram: ChatConfig{API: server, Token: "1:a", Channels: []string{"-1", "other=-1"}}},
	} {
		if _, err := chatServices(config); err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v", cause, err)
		}
	}
}

func TestAnEscalationReachesEveryDestination(t *testing.T) {
	t.Parallel()
	hooks, slack := receive(t, nil), receive(t, nil)
	config := withPolicy(t, chatPolicy)
	config.SignLinks, config.Destinations = true, []hub.Destination{hooks.destination("", hub.PlatformWebhook), slack.destination("", hub.PlatformSlack)}
	start(t, config).ask(`"toolName":"migrate"`)
	hooks.next().is(200, `{"type":"approval.requested"}`)
	hooks.next().is(200, `{"type":"approval.escalated","data":{"status":"pending","waitingFor":"~oncall"}}`)
	slack.next().is(200, `{"text":"Approval needed"}`)
	slack.next().is(200, `{"text":"~escalated","blocks":[{},{"text":{"text":"~Rule: data / schema"}},{},{}]}`)
}
