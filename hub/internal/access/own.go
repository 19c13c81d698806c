package access

import (
	"context"
	"time"

	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/role"
	"github.com/signoff/signoff/hub/internal/store"
)

// maxOwnTokens bounds what a person can make the hub hold without an owner.
const maxOwnTokens = 50

// CreateOwnToken makes a token of who's own name. It expires by expiresAt, unless that is zero,
// and no later than the credential that who came by. Revoking that one revokes it too.
func (a *Access) CreateOwnToken(ctx context.Context, who Identity, expiresAt time.Time) (created Token, text string, err error) {
	if err := who.Check(MayAudit); err != nil {
		return Token{}, "", err
	}
	text = newSecret(who.Workspace)
	err = a.changeName(ctx, who, who.Workspace, who.Name, func(c *nameChange) (err error) {
		created, err = c.issueOwn(hashOf(text), Token{ExpiresAt: expiresAt})
		return err
	})
	return created, text, err
}

func (c *nameChange) issueOwn(field string, t Token) (Token, error) {
	parent, held := c.tokens[c.by.credential.token]
	switch c.prune(); {
	case !held:
		return Token{}, errEnded
	case parent.Kind == KindChat:
		return Token{}, refusal.New(refusal.ErrForbidden, "a chat account cannot make a token")
	case len(c.Tokens) >= maxOwnTokens:
		return Token{}, refusal.New(refusal.ErrConflict, "you hold %d credentials, which is the limit; revoke one first", len(c.Tokens))
	case parent.Kind == kindSession:
		parent.ExpiresAt = c.by.expiresAt // A later log-in in another browser does not lengthen this one.
	}
	t.Role, t.ExpiresAt = role.Role(c.Role), earlier(t.ExpiresAt, parent.ExpiresAt)
	return c.issue(field, t, c.by.credential.token), nil
}

// OwnTokens lists the credentials of who's own name, oldest first.
func (a *Access) OwnTokens(who Identity) ([]Token, error) {
	if err := who.Check(MayAudit); err != nil {
		return nil, err
	}
	return a.CredentialsOf(who.Workspace, who.Name)
}

// CredentialsOf lists a name's credentials, oldest first.
func (a *Access) CredentialsOf(workspace, name string) ([]Token, error) {
	c, err := readName(a.store.Space(workspace).Begin(), System(workspace), name)
	if err != nil {
		return nil, err
	}
	var tokens []Token
	for _, t := range c.tokens {
		tokens = append(tokens, tokenOf(workspace, t))
	}
	return listed(tokens), nil
}

// RevokeOwnToken is RevokeToken for a credential of who's own name.
func (a *Access) RevokeOwnToken(ctx context.Context, who Identity, id string) error {
	if err := who.Check(MayAudit); err != nil {
		return err
	}
	return a.changeName(ctx, who, who.Workspace, who.Name, func(c *nameChange) error {
		for field, t := range c.tokens {
			switch {
			case t.ID != id:
			case t.Kind == KindSignOn:
				// Otherwise they could shed the provider's say over their role.
				return refusal.New(refusal.ErrForbidden, "only an owner can take a sign-on from its name")
			default:
				c.revokeCredential(field)
				return nil
			}
		}
		return refusal.New(refusal.ErrNotFound, "you have no token %.80q; signoff token list --mine shows yours", id)
	})
}

// prune forgets the expired credentials that no owner made to last: invitations, sessions and people's own tokens.
func (c *nameChange) prune() {
	for field, t := range c.tokens {
		if isSpent(t) {
			c.forget(field)
		}
	}
}

func isSpent(t store.Token) bool {
	return !unexpired(t.ExpiresAt) && (t.Parent != "" || t.Kind == KindInvite)
}
