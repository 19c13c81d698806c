package chat

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/signoff/signoff/hub"
)

const (
	howToLink  = `To link this account, run "signoff link" or use Signoff's page, and send me the code in a private message.`
	codePrefix = "signoff-link-"
)

// codePattern also takes a code that was typed in lower case, and its last word, which is all that a double click selects.
var codePattern = regexp.MustCompile(`(?i:` + codePrefix + `([a-z2-7]{26}))|\b([A-Z2-7]{26})\b`)

func codesIn(text string) (codes []string) {
	for _, match := range codePattern.FindAllStringSubmatch(text, 10) {
		codes = append(codes, codePrefix+strings.ToUpper(match[1]+match[2]))
	}
	return codes
}

// mentionsCode is also true of a code that lacks some characters.
func mentionsCode(text string) bool { return strings.Contains(strings.ToLower(text), codePrefix) }

// Hear reads a message, and returns the answer, if it has one. A code links
// the account only in private; anywhere else others have seen it, so it is ended.
func (b *Bot) Hear(ctx context.Context, account, text string, private bool) string {
	switch codes := codesIn(text); {
	case !private && b.endCodes(ctx, text):
		return "Others could read that code, so it no longer works. Make a new one, and send it to me in a private message."
	case !private:
		return ""
	case len(codes) > 0:
		who, err := b.hub.Chat().Link(codes[0], b.service.Name, account)
		if err != nil {
			return b.explain(ctx, err)
		}
		return fmt.Sprintf("This account now decides as %s in the workspace %s.", who.Name, who.Workspace)
	case mentionsCode(text):
		return "That code is cut short or mistyped. It has 26 letters and digits after " + codePrefix + ". Copy it whole, and send it again."
	}
	// Someone who types "yes", or a reason, must not think that it counted.
	if linked, _ := b.hub.Chat().Linked(b.service.Name, account); linked {
		return "I show Signoff's requests, and this account is linked. That message decided nothing: use a card's buttons, and give a reason where I ask for it."
	}
	return "I show Signoff's requests, and take decisions from linked accounts. " + howToLink
}

// endCodes spends the codes in text, and reports whether one of them still worked.
func (b *Bot) endCodes(ctx context.Context, text string) (ended bool) {
	for _, code := range codesIn(text) {
		if _, err := b.hub.Chat().Link(code, b.service.Name, ""); err == nil {
			ended = true
		} else if !errors.Is(err, hub.ErrNotFound) {
			b.Warn(ctx, "could not end a link code that others can read", err)
		}
	}
	return ended
}
