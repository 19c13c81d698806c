package slack

import (
	"strings"

	"github.com/slack-go/slack"

	"github.com/signoff/signoff/api/internal/chat"
	"github.com/signoff/signoff/api/internal/plain"
	"github.com/signoff/signoff/hub/approval"
)

// reasonField names both the block and the input of the reason.
const reasonField = "reason"

func plainText(s string) *slack.TextBlockObject {
	return slack.NewTextBlockObject(slack.PlainTextType, plain.Cut(s, 3000), false, false)
}

func section(s string) slack.Block {
	block := slack.NewSectionBlock(plainText(s), nil, nil)
	block.Expand = true
	return block
}

// blocks puts an agent's words only where Slack reads no markup.
func blocks(card chat.Card) []slack.Block {
	call := &slack.RichTextPreformatted{Type: slack.RTEPreformatted, Elements: []slack.RichTextSectionElement{slack.NewRichTextSectionTextElement(card.Call, nil)}}
	all := []slack.Block{slack.NewHeaderBlock(plainText(card.Title)), section(card.Facts), slack.NewRichTextBlock("", call)}
	if card.Note != "" {
		all = append(all, section(card.Note))
	}
	link := "<" + strings.ReplaceAll(card.URL, "&", "&amp;") + "|Open in Signoff>"
	all = append(all, slack.NewSectionBlock(slack.NewTextBlockObject(slack.MarkdownType, link, false, true), nil, nil))
	var buttons []slack.BlockElement
	for _, b := range card.Buttons {
		style := map[chat.Verb]slack.Style{chat.Approve: slack.StylePrimary, chat.Reject: slack.StyleDanger}[b.Verb]
		buttons = append(buttons, slack.NewButtonBlockElement(string(b.Verb), b.Data, plainText(b.Label)).WithStyle(style))
	}
	if buttons != nil {
		all = append(all, slack.NewActionBlock("", buttons...))
	}
	return all
}

// answer keeps the text out of the notification, which Slack reads as markup.
func answer(text string) slack.MsgOption {
	return slack.MsgOptionCompose(slack.MsgOptionText("Signoff has answered", true), slack.MsgOptionBlocks(section(text)))
}

// question is the form that asks for a reason. Slack hands its metadata back with the reply.
func question(r *approval.Request, channel string) slack.ModalViewRequest {
	input := slack.NewPlainTextInputBlockElement(nil, reasonField)
	input.Multiline, input.MaxLength = true, 2000
	return slack.ModalViewRequest{
		Type: slack.VTModal, Title: plainText("Reject the call"), Submit: plainText("Reject"), Close: plainText("Cancel"), PrivateMetadata: channel + " " + r.ID,
		Blocks: slack.Blocks{BlockSet: []slack.Block{
			section(plain.Facts(200, "Agent", r.Agent, "Tool", r.Tool)),
			slack.NewInputBlock(reasonField, plainText("Reason"), plainText("The agent is told this."), input),
		}},
	}
}
