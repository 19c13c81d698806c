package access

import (
	"cmp"
	"context"
	"errors"

	"github.com/signoff/signoff/hub/internal/role"
	"github.com/signoff/signoff/hub/internal/store"
)

// RevokeToken ends a credential, with its sockets, streams and logins, and the tokens that its holder made with it.
// If it was its name's last, the name also loses its pending requests and its votes on those of others,
// and the grants and unclaimed approvals that it holds or gave.
func (a *Access) RevokeToken(ctx context.Context, who Identity, id string) error {
	field, t, err := a.findToken(ctx, who, id)
	if err != nil {
		return err
	}
	if err := who.checkManages(t.Workspace, t.Name); err != nil {
		return err
	}
	return a.changeName(ctx, who, t.Workspace, t.Name, func(c *nameChange) error {
		c.revokeCredential(field)
		return nil
	})
}

// revokeCredential takes the chat accounts too, if nothing is left for them to stand on.
func (c *nameChange) revokeCredential(field string) {
	if c.revoke(field); !canGetIn(c.Name) && kindOf(field) != KindChat {
		c.revokeWhere(func(t store.Token) bool { return t.Kind == KindChat })
	}
}

// RequireStanding reports whether what a name gave still counts, and makes tx conflict if that changes.
func RequireStanding(tx *store.Tx, name string) (bool, error) {
	row, err := store.Names.Get(tx.Space(), name)
	if err != nil {
		return false, err
	}
	// This is read second: a name that was gone by the first read has a revocation under way, or has nothing left.
	revocation, err := store.Revocations.Get(tx.Space(), name)
	store.Revocations.Expect(tx, revocation)
	until, live := standing(row.Value)
	if live && !until.IsZero() {
		tx.Until(until, store.ErrConflict)
	}
	return !revocation.Found() && (!row.Found() || live), err
}

// RevokedError fails a commit that rests on a name whose revocation is not yet finished.
type RevokedError string

func (e RevokedError) Error() string { return "the last token of " + string(e) + " was revoked" }

// RequireUnrevoked makes tx fail with a RevokedError while the revocation of one of names is under way.
func RequireUnrevoked(tx *store.Tx, names ...string) {
	for _, name := range names {
		store.Revocations.Forbid(tx, name, RevokedError(name))
	}
}

// finishRevocations takes up what a crash or an outage cut short.
func (a *Access) finishRevocations(ctx context.Context, workspace string) error {
	rows, err := store.Revocations.All(ctx, a.store.Space(workspace))
	for _, row := range rows {
		err = cmp.Or(err, a.FinishRevocation(ctx, workspace, row.Field))
	}
	return err
}

// FinishRevocation ends what a name leaves behind if its last token was revoked. That takes
// a write for each request, so a row stands for it until it is done, and any hub can take it up.
func (a *Access) FinishRevocation(ctx context.Context, workspace, name string) error {
	space := a.store.Space(workspace)
	row, err := store.Revocations.Get(space, name)
	if err != nil || !row.Found() {
		return err
	}
	by := Identity{Name: row.Value.RevokedBy, Role: role.Owner, Workspace: workspace}
	if err := a.config.EndAuthority(ctx, by, name, cmp.Or(row.Value.Reason, RevokedError(name).Error())); err != nil {
		return err
	}
	tx := space.Begin()
	store.Revocations.Expect(tx, row)
	store.Revocations.Delete(tx, name)
	if err := tx.Commit(); !errors.Is(err, store.ErrConflict) {
		return err
	}
	return nil
}

// sweep ends what people gave whose last credential has expired, and forgets spent credentials and log-ins.
func (a *Access) sweep(ctx context.Context, workspace string) error {
	rows, err := store.Names.All(ctx, a.store.Space(workspace))
	for _, row := range rows {
		due := hasLapsed(row.Value)
		for field, expiry := range row.Value.Tokens {
			due = due || !unexpired(expiry) && (kindOf(field) == KindInvite || kindOf(field) == kindSession)
		}
		if due && err == nil {
			err = a.changeName(ctx, System(workspace), workspace, row.Field, func(c *nameChange) error { c.prune(); return nil })
		}
	}
	if err != nil {
		return err
	}
	return a.pruneLogins(ctx, workspace)
}
