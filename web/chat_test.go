package web_test

import (
	"testing"

	"github.com/signoff/signoff/api/testdata/chattest"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

// addTelegram restarts the hub with a bot.
func (h *hub) addTelegram() *chattest.Telegram {
	h.t.Helper()
	service := chattest.NewTelegram(h.t)
	h.Env = []string{"SIGNOFF_TELEGRAM_TOKEN=" + service.Token, "SIGNOFF_TELEGRAM_API=" + service.URL, "SIGNOFF_TELEGRAM_CHAT=" + service.Channels[0]}
	h.Restart()
	h.t.Cleanup(h.Kill)
	return service
}

func TestChatAccountIsLinkedAndUnlinked(t *testing.T) {
	h := startHub(t)
	telegram := h.addTelegram()
	p := h.open(h.Token("oncall", "admin"))
	links := func() int {
		var list wire.ChatLinks
		h.Must(rig.Owner, "GET", "/api/chat-links", "", &list)
		return len(list.Links)
	}
	p.click("#to-account")
	p.click(".link")
	p.click(".question .primary")
	p.sees(".question", "private message")
	telegram.Say(7, telegram.Private(7), p.text(".secret"))
	p.click(".leave")
	p.sees(".links .item", "Telegram")
	equal(t, "links", links(), 1)
	p.click(".links .reject")
	p.answer("", "")
	equal(t, "links after unlinking", links(), 0)
}
