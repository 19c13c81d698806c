package hub

import (
	"context"
	"time"

	"github.com/signoff/signoff/hub/internal/access"
)

// Person is a name that is not an agent's: its Name, Workspace, Role and Groups, and the Aliases
// that were joined into it. It is Active while it holds a credential, which is Until that time, or
// for ever if that is zero. SignOn means that it logs in through the identity provider.
type Person = access.Person

// People lists the people of a workspace, which is who's when empty, by name.
func (h *Hub) People(ctx context.Context, who Identity, workspace string) ([]Person, error) {
	return h.access.People(ctx, who, workspace)
}

// PutPerson creates or changes the person with p's name and workspace (who's when empty). An empty role and nil
// groups stay as they are. One who can no longer review loses their votes and grants. A workspace keeps an owner.
func (h *Hub) PutPerson(ctx context.Context, who Identity, p Person) (Person, error) {
	return h.access.PutPerson(ctx, who, p)
}

// RemovePerson ends a person, with all of their credentials, votes and grants.
func (h *Hub) RemovePerson(ctx context.Context, who Identity, workspace, name string) error {
	return h.access.RemovePerson(ctx, who, workspace, name)
}

// Invite returns a code that RedeemCode takes once, to log a browser in as p, and replaces an unused one. A new person gets
// p's role, and any person is added to p's groups. Their access lasts so long from then, or for ever if that is zero.
func (h *Hub) Invite(ctx context.Context, who Identity, p Person, lasts time.Duration) (Login, error) {
	return h.access.Invite(ctx, who, p, lasts)
}

// Self returns who's own role and groups.
func (h *Hub) Self(who Identity) (Person, error) { return h.access.Self(who) }

// CreateOwnToken makes a token of who's own name. It expires by expiresAt, unless that is zero,
// and no later than the credential that who came by. Revoking that one revokes it too.
func (h *Hub) CreateOwnToken(ctx context.Context, who Identity, expiresAt time.Time) (created Token, text string, err error) {
	return h.access.CreateOwnToken(ctx, who, expiresAt)
}

// OwnTokens lists the credentials of who's own name, oldest first.
func (h *Hub) OwnTokens(who Identity) ([]Token, error) { return h.access.OwnTokens(who) }

// RevokeOwnToken is RevokeToken for a credential of who's own name.
func (h *Hub) RevokeOwnToken(ctx context.Context, who Identity, id string) error {
	return h.access.RevokeOwnToken(ctx, who, id)
}
