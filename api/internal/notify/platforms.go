package notify

import (
	"net/url"
	"strings"

	"github.com/signoff/signoff/api/internal/plain"
	"github.com/signoff/signoff/hub"
)

const (
	reviewLabel  = "Review in Signoff"
	resolveLabel = "Decide without logging in"
)

func shape(platform hub.Platform, c card) any {
	switch platform {
	case hub.PlatformDiscord:
		return discord(c)
	case hub.PlatformTeams:
		return teams(c)
	}
	return slack(c)
}

type slackText struct {
	Type  string `json:"type"`
	Text  string `json:"text"`
	Emoji *bool  `json:"emoji,omitzero"`
}

type slackBlock struct {
	Type     string       `json:"type"`
	Text     slackText    `json:"text,omitzero"`
	URL      string       `json:"url,omitzero"`
	Elements []slackBlock `json:"elements,omitzero"`
}

func slack(c card) any {
	plainText := func(s string) slackText { return slackText{"plain_text", plain.Cut(s, 3000), new(false)} }
	blocks := []slackBlock{{Type: "header", Text: plainText(c.title)}}
	for _, text := range c.texts {
		blocks = append(blocks, slackBlock{Type: "section", Text: plainText(text)})
	}
	blocks = append(blocks, slackBlock{Type: "section", Text: slackText{Type: "mrkdwn", Text: "<" + c.review + "|" + reviewLabel + ">"}})
	if c.resolve != "" {
		blocks = append(blocks, slackBlock{Type: "actions", Elements: []slackBlock{{Type: "button", Text: plainText(resolveLabel), URL: c.resolve}}})
	}
	return struct {
		// Slack reads the fallback as markup, so it has none of the agent's words.
		Fallback    string       `json:"text"`
		Blocks      []slackBlock `json:"blocks"`
		UnfurlLinks bool         `json:"unfurl_links"`
		UnfurlMedia bool         `json:"unfurl_media"`
	}{Fallback: c.title, Blocks: blocks}
}

// discord has no plain text but a code block, which only a backtick could end.
func discord(c card) any {
	type embed struct {
		Title       string `json:"title"`
		URL         string `json:"url,omitzero"`
		Description string `json:"description"`
	}
	type mentions struct {
		Parse []string `json:"parse"`
	}
	text := "```\n" + plain.Cut(strings.ReplaceAll(strings.Join(c.texts, "\n\n"), "`", "⟨U+0060⟩"), 3000) + "\n```"
	// Discord refuses the whole message if an embed's URL has a host without a dot, such as localhost.
	link := c.review
	if u, err := url.Parse(link); err != nil || !strings.Contains(u.Hostname(), ".") {
		text, link = text+"\n"+reviewLabel+": "+link, ""
	}
	if c.resolve != "" {
		text += "\n[" + resolveLabel + "](" + c.resolve + ")"
	}
	return struct {
		Embeds   []embed  `json:"embeds"`
		Mentions mentions `json:"allowed_mentions"`
	}{Embeds: []embed{{c.title, link, text}}}
}

// adaptive is any element of an Adaptive Card.
type adaptive struct {
	Type    string     `json:"type"`
	Version string     `json:"version,omitzero"`
	Text    string     `json:"text,omitzero"`
	Weight  string     `json:"weight,omitzero"`
	Title   string     `json:"title,omitzero"`
	URL     string     `json:"url,omitzero"`
	Inlines []adaptive `json:"inlines,omitzero"`
	Body    []adaptive `json:"body,omitzero"`
	Actions []adaptive `json:"actions,omitzero"`
}

// teams puts the agent's words in text runs, which unlike text blocks are not read as Markdown.
func teams(c card) any {
	content := adaptive{
		Type: "AdaptiveCard", Version: "1.2", Body: []adaptive{{Type: "TextBlock", Text: c.title, Weight: "Bolder"}},
		Actions: []adaptive{{Type: "Action.OpenUrl", Title: reviewLabel, URL: c.review}},
	}
	for _, text := range c.texts {
		content.Body = append(content.Body, adaptive{Type: "RichTextBlock", Inlines: []adaptive{{Type: "TextRun", Text: plain.Cut(text, 3000)}}})
	}
	if c.resolve != "" {
		content.Actions = append(content.Actions, adaptive{Type: "Action.OpenUrl", Title: resolveLabel, URL: c.resolve})
	}
	type attachment struct {
		ContentType string   `json:"contentType"`
		Content     adaptive `json:"content"`
	}
	return struct {
		Type        string       `json:"type"`
		Attachments []attachment `json:"attachments"`
	}{"message", []attachment{{"application/vnd.microsoft.card.adaptive", content}}}
}
