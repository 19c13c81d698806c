package chat

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/signoff/signoff/api/internal/plain"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
)

// Click is a press of a button by an Account. Its ID is the same each time it is delivered.
type Click struct{ Account, ID, Data string }

// Answer is for the person who clicked. Its Text may hold names, and must be shown as plain text.
type Answer struct {
	Text    string
	Refused bool
	// Question, if set, is the request whose reason to ask for. Pass the reply to Bot.Reject.
	Question *approval.Request
}

// Click decides as the person whom the account is linked to.
func (b *Bot) Click(ctx context.Context, c Click) Answer {
	verb, rest, _ := strings.Cut(c.Data, " ")
	id, offer, _ := strings.Cut(rest, " ")
	status, known := map[Verb]approval.Status{Approve: approval.Approved, Reject: approval.Rejected, Explain: approval.Pending}[Verb(verb)]
	if !known {
		return Answer{Text: "That is not one of my buttons.", Refused: true}
	}
	return b.decide(ctx, hub.ChatClick{Account: c.Account, ID: c.ID, RequestID: id, Offer: offer, Status: status})
}

// Reject rejects a request with the reason that a Question asked for. The agent reads
// the reason, and could decide as the person if that held a link code.
func (b *Bot) Reject(ctx context.Context, account, requestID, reason string) Answer {
	if b.endCodes(ctx, reason) || mentionsCode(reason) {
		return Answer{Text: "Nothing was decided, because the agent would have read that link code. Send a new code in a message of its own.", Refused: true}
	}
	return b.decide(ctx, hub.ChatClick{Account: account, RequestID: requestID, Status: approval.Rejected, Reason: strings.TrimSpace(reason)})
}

func (b *Bot) decide(ctx context.Context, click hub.ChatClick) Answer {
	click.Service = b.service.Name
	ctx, cancel := Finishing(ctx)
	defer cancel()
	r, err := b.hub.Chat().Decide(ctx, click)
	switch {
	case errors.Is(err, approval.ErrDigestChanged):
		return Answer{Text: "The call has changed since that card was written, so nothing was approved. Read it again.", Refused: true}
	case err != nil:
		return Answer{Text: b.explain(ctx, err), Refused: true}
	case click.Status == approval.Pending:
		return Answer{Question: r}
	case r.Status == approval.Pending:
		return Answer{Text: fmt.Sprintf("The request now has %d of %d approvals.", r.Approvals(), r.Required)}
	}
	return Answer{Text: title(r) + "."}
}

// explain words a refusal. Anyone may be reading, so a failure of the hub is only logged.
func (b *Bot) explain(ctx context.Context, err error) string {
	if errors.Is(err, hub.ErrUnauthorized) {
		return sentence(err) + " " + howToLink
	}
	if _, settled := errors.AsType[*approval.SettledError](err); settled {
		return sentence(err)
	}
	if _, blocked := errors.AsType[*hub.BlockedError](err); blocked {
		return "Policy now denies this call, so it has been rejected."
	}
	for _, kind := range []error{hub.ErrForbidden, hub.ErrNotFound, hub.ErrInvalid, hub.ErrConflict, hub.ErrFull, approval.ErrOwnRequest} {
		if errors.Is(err, kind) {
			return sentence(err)
		}
	}
	b.Warn(ctx, "could not act on a click or a message", err)
	return "Signoff could not finish that, and it may not have counted. Try again."
}

func sentence(err error) string {
	text := plain.Visible(err.Error())
	return plain.Cut(strings.ToUpper(text[:1])+text[1:]+".", 1000)
}
