package access

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/role"
	"github.com/signoff/signoff/hub/internal/store"
)

const inviteLifetime = 3 * 24 * time.Hour

// Invite returns a code that RedeemCode takes once, to log a browser in as p, and replaces an unused one.
// A new person gets p's role, and any person is added to p's groups. Their access lasts so long from then, or for ever if that is zero.
func (a *Access) Invite(ctx context.Context, who Identity, p Person, lasts time.Duration) (Login, error) {
	if lasts < 0 {
		return Login{}, refusal.New(refusal.ErrInvalid, "the time that an invited person's access lasts cannot be negative")
	}
	code := Login{newSecret(cmp.Or(p.Workspace, who.Workspace)), store.Now().Add(inviteLifetime)}
	err := a.changePerson(ctx, who, p, func(c *nameChange) error {
		before := c.person()
		switch {
		case c.isOwnSignOn():
			return refusal.New(refusal.ErrForbidden, "you log in by single sign-on, and an invitation would outlast that; another owner can invite you")
		case c.read.Found() && p.Role != "" && p.Role != before.Role:
			return refusal.New(refusal.ErrConflict, "%q already has the role %s; leave the role out, or change it first with signoff people set", p.Name, before.Role)
		}
		c.Role, c.Groups = string(cmp.Or(p.Role, before.Role)), sortedSet(slices.Concat(c.Groups, p.Groups))
		c.journalChange(before)
		c.revokeWhere(func(t store.Token) bool { return t.Kind == KindInvite })
		field := fieldOf(KindInvite, code.Secret)
		c.issue(field, Token{Kind: KindInvite, Role: role.Role(c.Role), ExpiresAt: code.ExpiresAt}, "")
		invite := c.tokens[field]
		invite.Lasts = (lasts + time.Millisecond - 1).Milliseconds()
		c.put(field, invite)
		return a.checkGroups(c.Groups)
	})
	return code, err
}

// acceptInvite trades an invitation for a lasting credential, and a cookie that rests on it.
func (a *Access) acceptInvite(code string) (who Identity, login Login, err error) {
	workspace, field := workspaceOf(code), fieldOf(KindInvite, code)
	row, err := store.Tokens.Get(a.store.Space(workspace), field)
	if err != nil || !row.Found() {
		return who, login, cmp.Or(err, errCodeSpent)
	}
	err = a.changeName(context.Background(), System(workspace), workspace, row.Value.Name, func(c *nameChange) error {
		invite, held := c.tokens[field]
		if !held || !unexpired(invite.ExpiresAt) {
			return errCodeSpent
		}
		accepted, lifetime := Token{Kind: KindAccepted, Role: role.Role(c.Role)}, loginLifetime
		if lasts := time.Duration(invite.Lasts) * time.Millisecond; lasts > 0 {
			accepted.ExpiresAt, lifetime = store.Now().Add(lasts), min(lifetime, lasts)
		}
		c.tx.Until(invite.ExpiresAt, errCodeSpent)
		c.forget(field)
		field := fieldOf(KindAccepted, randomHex(24))
		c.issue(field, accepted, "")
		who = identityOf(workspace, field, c.tokens[field])
		login = addLogin(c.tx, who, lifetime, false)
		return nil
	})
	return who, login, err
}
