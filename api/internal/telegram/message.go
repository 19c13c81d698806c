package telegram

import (
	"regexp"
	"unicode/utf16"

	"github.com/go-telegram/bot/models"

	"github.com/signoff/signoff/api/internal/chat"
	"github.com/signoff/signoff/api/internal/plain"
	"github.com/signoff/signoff/hub/approval"
)

const maxMessage = 4096

// message is text whose styles are given beside it, so that nothing in it is markup.
type message struct {
	text     string
	entities []models.MessageEntity
}

func units(s string) int { return len(utf16.Encode([]rune(s))) }

// add adds a paragraph, if there is one. Only in the style pre does Telegram leave URLs, @names and /commands as text.
func (m *message) add(style models.MessageEntityType, text string) *message {
	if text == "" {
		return m
	}
	if m.text != "" {
		m.text += "\n\n"
	}
	if style != "" {
		m.entities = append(m.entities, models.MessageEntity{Type: style, Offset: units(m.text), Length: units(text)})
	}
	m.text += text
	return m
}

// messageOf gives the page's address as text, since Telegram refuses a link to a host such as localhost.
func messageOf(card chat.Card) message {
	room := maxMessage - units(card.Title+card.Call+card.Note+card.URL) - 4*len("\n\n")
	return *new(message).add(models.MessageEntityTypeBold, card.Title).add(models.MessageEntityTypePre, plain.Cut(card.Facts, room)).
		add(models.MessageEntityTypePre, card.Call).add("", card.Note).add("", card.URL)
}

// keyboard gives the long label a row of its own. With no buttons, a rewritten message loses those it had.
func keyboard(buttons []chat.Button) models.ReplyMarkup {
	var rows [][]models.InlineKeyboardButton
	for _, b := range buttons {
		if rows == nil || b.Verb == chat.Explain {
			rows = append(rows, nil)
		}
		rows[len(rows)-1] = append(rows[len(rows)-1], models.InlineKeyboardButton{Text: b.Label, CallbackData: b.Data})
	}
	if rows == nil {
		return nil
	}
	return &models.InlineKeyboardMarkup{InlineKeyboard: rows}
}

const questionStart = "Reply to this message with your reason, and the call is rejected. The agent is told the reason.\n\nRequest: "

// questionPattern is anchored at the start, where no message of the bot has an agent's words.
var questionPattern = regexp.MustCompile(`^` + regexp.QuoteMeta(questionStart) + `(\w+)\n`)

// question asks for a reason. The reply quotes it, so any hub can tell which request is meant.
func question(r *approval.Request) message {
	return *new(message).add("", questionStart+r.ID).add(models.MessageEntityTypePre, plain.Facts(200, "Agent", r.Agent, "Tool", r.Tool))
}
