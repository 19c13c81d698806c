package chattest

import "encoding/json"

// slackText is a text object, or the bare string of an element of rich text.
type slackText struct {
	Type, Text string
	Emoji      *bool
}

func (t *slackText) UnmarshalJSON(text []byte) error {
	if text[0] == '"' {
		return json.Unmarshal(text, &t.Text)
	}
	type fields slackText
	return json.Unmarshal(text, (*fields)(t))
}

func (t slackText) plain(most int) bool { return t.Type == "plain_text" && within(t.Text, most) }

// slackBlock is any block or element.
type slackBlock struct {
	Type, Value, Style string
	BlockID            string `json:"block_id"`
	ActionID           string `json:"action_id"`
	MaxLength          int    `json:"max_length"`
	Text, Label        slackText
	Element            *slackBlock
	Elements           []slackBlock
}

type slackView struct {
	Type                 string
	Metadata             string `json:"private_metadata"`
	Title, Submit, Close slackText
	Blocks               []slackBlock
}

func (v slackView) check() string {
	if v.Type != "modal" || !v.Title.plain(24) || !v.Submit.plain(24) || !v.Close.plain(24) || len(v.Metadata) > 3000 {
		return "the view's frame is not valid"
	}
	return readBlocks(&Message{}, v.Blocks, 100)
}

// holds says which elements each kind can hold. "" is the message.
var holds = map[string]map[string]bool{
	"":                       {"header": true, "section": true, "actions": true, "rich_text": true, "input": true},
	"actions":                {"button": true},
	"rich_text":              {"rich_text_preformatted": true},
	"rich_text_preformatted": {"text": true},
}

// readBlocks fills in m, or says what is wrong.
func readBlocks(m *Message, blocks []slackBlock, most int) string {
	return readElements(m, "", blocks, most)
}

func readElements(m *Message, parent string, blocks []slackBlock, most int) string {
	if len(blocks) == 0 || len(blocks) > most {
		return "none, or too many, in " + parent
	}
	actions := make(map[string]bool)
	for _, b := range blocks {
		ok := holds[parent][b.Type] && len(b.BlockID) <= 255
		switch b.Type {
		case "header":
			ok = ok && b.Text.plain(150)
		case "section":
			ok = ok && within(b.Text.Text, 3000) && (b.Text.Type == "plain_text" || b.Text.Type == "mrkdwn" && b.Text.Emoji == nil)
		case "text":
			ok = ok && within(b.Text.Text, 3000)
		case "input":
			ok = ok && b.Label.plain(2000) && b.Element != nil && b.Element.Type == "plain_text_input" && b.Element.MaxLength <= 3000
		case "button":
			ok = ok && b.Text.plain(75) && within(b.Value, 2000) && within(b.ActionID, 255) && !actions[b.ActionID] &&
				(b.Style == "" || b.Style == "primary" || b.Style == "danger")
			actions[b.ActionID], m.Buttons[b.Text.Text] = true, b.Value
		default:
			if problem := readElements(m, b.Type, b.Elements, 25); problem != "" {
				return problem
			}
		}
		if !ok {
			return "invalid_blocks: " + b.Type
		}
		if b.Type != "button" && b.Text.Text != "" {
			m.Text += b.Text.Text + "\n"
		}
		// Unless it is told not to, Slack turns :names: in plain text into pictures.
		if b.Text.Type == "mrkdwn" || b.Text.Type == "plain_text" && (b.Text.Emoji == nil || *b.Text.Emoji) {
			m.Live += b.Text.Text + "\n"
		}
	}
	return ""
}
