package cards

import (
	"crypto/subtle"
	"slices"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
)

// Click is a press of a card's button. The service vouches for Account and ID, but a client can make up the rest.
type Click struct {
	Service, Account string
	// ID is the same each time the service delivers this click.
	ID string
	// RequestID and Offer are the card's. Only an approval needs the offer.
	RequestID, Offer string
	// Status is Approved or Rejected. Pending decides nothing, and only checks that the account could reject.
	Status approval.Status
	Reason string
}

// Button is what a click stands for.
type Button struct {
	// Workspace is empty if no open card has the button.
	Workspace string
	// Digest names the call that the card showed. It is empty if the offer is not the current one.
	Digest  string
	Counted bool
}

// Workspaces returns those that a service's bot serves.
func (c *Cards) Workspaces(service string) (workspaces []string) {
	for workspace := range (*c.bots.Load())[service].Channels {
		workspaces = append(workspaces, workspace)
	}
	return workspaces
}

// Button looks a click up.
func (c *Cards) Button(click Click) (Button, error) {
	for _, workspace := range c.Workspaces(click.Service) {
		row, err := store.Cards.Get(c.store.Space(workspace), store.CardField(click.Service, click.RequestID))
		if err != nil {
			return Button{}, err
		}
		if row.Found() {
			b := Button{Workspace: workspace, Counted: slices.Contains(row.Value.Clicks, click.ID)}
			if subtle.ConstantTimeCompare([]byte(click.Offer), []byte(row.Value.Offer)) == 1 {
				b.Digest = row.Value.Digest
			}
			return b, nil
		}
	}
	return Button{}, nil
}

// maxClicks bounds what one person can add to a card by pressing a button again and again.
const maxClicks = 100

// Count remembers a vote, so that it is not cast again if its click comes back after the vote has ended.
func (c *Cards) Count(workspace string, click Click) error {
	return store.RetryOnConflict(func() error {
		tx := c.store.Space(workspace).Begin()
		row, err := store.Cards.Get(tx.Space(), store.CardField(click.Service, click.RequestID))
		if err != nil || !row.Found() {
			return err
		}
		card := row.Value
		card.Clicks = append(card.Clicks[max(0, len(card.Clicks)-maxClicks+1):], click.ID)
		store.Cards.Expect(tx, row)
		store.Cards.Put(tx, row.Field, card)
		return tx.Commit()
	})
}
