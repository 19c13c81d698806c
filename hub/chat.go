package hub

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/cards"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
)

// ChatBot is a chat Service, with its Channels by workspace; an empty channel means direct
// messages only. Show posts or rewrites a card and returns its message, or "" if the service
// will never take it; after an error it is called again. Poll, if set, runs on one hub at a time.
// Check, if set, reports whether this hub can reach the service, so that another can take over.
type ChatBot = cards.Bot

// ChatCard is a Request, with its secrets masked, for the channel or the account To. Message is
// what Show last returned for it. Masked means that masking changed the call. Offer approves
// the call, so only a button under all of the call may hold it.
type ChatCard = cards.Card

// ChatClick is a press of a card's button by a Service's Account, with the card's RequestID and, to
// approve, its Offer. Its ID is the same each time it is delivered. Status is Approved, or
// Rejected with any Reason. Pending decides nothing, and only checks that the account could reject.
type ChatClick = cards.Click

// Chat lets people decide on cards in a chat service, under the names that their accounts are linked to.
type Chat struct{ hub *Hub }

// Chat returns the hub's side of chat bots.
func (h *Hub) Chat() Chat { return Chat{h} }

// AddBot has the hub keep a card for each new request. serve shows them until ctx ends, each at least once.
func (c Chat) AddBot(bot ChatBot) (serve func(ctx context.Context)) { return c.hub.cards.Add(bot) }

// Code returns a short-lived secret that Link takes once. It replaces who's last one.
func (c Chat) Code(ctx context.Context, who Identity) (code Login, err error) {
	if err := who.Check(MayAudit); err != nil {
		return Login{}, err
	}
	err = store.RetryOnConflict(func() error {
		tx := c.hub.space(who).Begin()
		if code.Secret, code.ExpiresAt, err = cards.NewCode(ctx, tx, who.Name, access.Ref(who)); err != nil {
			return err
		}
		return c.hub.access.Commit(tx, who)
	})
	return code, err
}

// Link spends a code, makes the account a credential of the person who asked for it, and
// returns that person. The service must vouch for the account. An empty one only spends the code.
func (c Chat) Link(code, service, account string) (Identity, error) {
	h := c.hub
	if account == "" {
		service = "" // It could still be sent to another bot.
	}
	found, err := h.cards.Code(code, service)
	if err != nil {
		return Identity{}, err
	}
	var who Identity
	if account != "" {
		if who, err = h.access.Resume(found.Workspace, found.Maker); errors.Is(err, ErrUnauthorized) {
			return Identity{}, cards.ErrNoCode
		} else if err != nil {
			return Identity{}, err
		}
		if linked, _ := h.chatIdentity(found.Workspace, service, account); linked.Name != who.Name {
			token := Token{Kind: access.KindChat, Key: service + "/" + account, Name: who.Name}
			_, err := h.access.AddCredential(who, token, access.Adding{Also: func(tx *store.Tx) error { found.Spend(tx); return nil }})
			if errors.Is(err, ErrConflict) {
				err = refusal.New(ErrConflict, "this account is already linked to another person in that workspace; they or an owner can unlink it with signoff link --remove")
			}
			return who, err
		}
	}
	tx := h.store.Space(found.Workspace).Begin()
	found.Spend(tx)
	return who, tx.Commit()
}

// Decide is Hub.Decide, as the person whom the account is linked to, on the call
// that the card showed. The request that it returns has its secrets masked.
func (c Chat) Decide(ctx context.Context, click ChatClick) (*approval.Request, error) {
	r, err := c.hub.decideInChat(ctx, click)
	if err != nil {
		return nil, err
	}
	return c.hub.outbox.Mask(*r), nil
}

func (h *Hub) decideInChat(ctx context.Context, click ChatClick) (*approval.Request, error) {
	button, err := h.cards.Button(click)
	if err != nil {
		return nil, err
	}
	if button.Workspace == "" {
		return nil, h.refuseClosed(click)
	}
	who, err := h.chatIdentity(button.Workspace, click.Service, click.Account)
	if err != nil {
		return nil, err
	}
	if err := who.Check(MayReview); err != nil {
		return nil, err
	}
	// Rampart's clients show the label in place of the name, so it has both.
	label := who.Name + " via " + click.Service + "/" + click.Account
	if h.checkLabel("the label", label) != nil {
		label = click.Service
	}
	switch {
	case click.Status == approval.Rejected:
		return h.Decide(ctx, who, click.RequestID, Decision{Status: click.Status, As: label, Reason: click.Reason})
	case click.Status != approval.Approved || button.Counted:
		r, err := h.Request(who, click.RequestID)
		if err == nil && r.Status != approval.Pending {
			err = &approval.SettledError{Status: r.Status}
		}
		return r, err
	case button.Digest == "":
		return nil, approval.ErrDigestChanged
	}
	r, err := h.Decide(ctx, who, click.RequestID, Decision{Status: click.Status, As: label, Digest: button.Digest})
	if err == nil && r.Status == approval.Pending {
		_ = h.cards.Count(button.Workspace, click) // The vote stands, and a name has only one.
	}
	return r, err
}

// refuseClosed answers a click on no open card. A stranger hears the same as on any other.
func (h *Hub) refuseClosed(click ChatClick) error {
	linked, err := h.Chat().Linked(click.Service, click.Account)
	if linked {
		return refusal.New(ErrNotFound, "that request is already settled")
	}
	return cmp.Or(err, errNotLinked)
}

// Linked reports whether an account is linked to someone in a workspace that its service's bot serves.
func (c Chat) Linked(service, account string) (bool, error) {
	for _, workspace := range c.hub.cards.Workspaces(service) {
		if linked, err := c.hub.chatLinked(workspace, service, account); linked || err != nil {
			return linked, err
		}
	}
	return false, nil
}

var errNotLinked = refusal.New(ErrUnauthorized, "this account is not linked to anyone in that workspace")

func (h *Hub) chatIdentity(workspace, service, account string) (Identity, error) {
	who, err := h.access.Identify(workspace, access.KindChat, service+"/"+account)
	if errors.Is(err, access.ErrNoCredential) {
		err = errNotLinked
	}
	return who, err
}

func (h *Hub) chatLinked(workspace, service, account string) (bool, error) {
	_, err := h.chatIdentity(workspace, service, account)
	if errors.Is(err, ErrUnauthorized) {
		return false, nil
	}
	return err == nil, err
}

func (h *Hub) chatAddressees(ctx context.Context, service string, r *approval.Request) (accounts []string, err error) {
	names, err := h.addressees(ctx, r, EntryRequested)
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		tokens, err := h.access.CredentialsOf(r.Workspace, name)
		if err != nil {
			return nil, err
		}
		for _, t := range tokens {
			if account, ours := strings.CutPrefix(t.Key, service+"/"); ours && t.Kind == access.KindChat {
				accounts = append(accounts, account)
			}
		}
	}
	return accounts, nil
}
