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

// People keeps the names that are not agents', with their roles, groups and ways to log in.
type People struct{ room *access.Access }

// People returns the hub's people.
func (h *Hub) People() People { return People{h.access} }

// List returns the people of a workspace, which is who's when empty, by name.
func (ps People) List(ctx context.Context, who Identity, workspace string) ([]Person, error) {
	return ps.room.People(ctx, who, workspace)
}

// Put creates or changes the person with p's name and workspace (who's when empty). An empty role and nil
// groups stay as they are. One who can no longer review loses their votes and grants. A workspace keeps an owner.
func (ps People) Put(ctx context.Context, who Identity, p Person) (Person, error) {
	return ps.room.PutPerson(ctx, who, p)
}

// Remove ends a person, with all of their credentials, votes and grants.
func (ps People) Remove(ctx context.Context, who Identity, workspace, name string) error {
	return ps.room.RemovePerson(ctx, who, workspace, name)
}

// Invite returns a code that RedeemCode takes once, to log a browser in as p, and replaces an unused one. A new person gets
// p's role, and any person is added to p's groups. Their access lasts so long from then, or for ever if that is zero.
func (ps People) Invite(ctx context.Context, who Identity, p Person, lasts time.Duration) (Login, error) {
	return ps.room.Invite(ctx, who, p, lasts)
}

// Self returns who's own role and groups.
func (ps People) Self(who Identity) (Person, error) { return ps.room.Self(who) }

// CreateOwnToken makes a token of who's own name. It expires by expiresAt, unless that is zero,
// and no later than the credential that who came by. Revoking that one revokes it too.
func (ps People) CreateOwnToken(ctx context.Context, who Identity, expiresAt time.Time) (created Token, text string, err error) {
	return ps.room.CreateOwnToken(ctx, who, expiresAt)
}

// OwnTokens lists the credentials of who's own name, oldest first.
func (ps People) OwnTokens(who Identity) ([]Token, error) { return ps.room.OwnTokens(who) }

// RevokeOwnToken is RevokeToken for a credential of who's own name.
func (ps People) RevokeOwnToken(ctx context.Context, who Identity, id string) error {
	return ps.room.RevokeOwnToken(ctx, who, id)
}
