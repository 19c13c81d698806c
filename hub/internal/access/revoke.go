package access

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/role"
	"github.com/signoff/signoff/hub/internal/store"
)

// RevokeToken ends a token, with its sockets, streams and logins. If it was its
// name's last, the name also loses its pending requests and its votes on those of others,
// and the grants and unclaimed approvals that it holds or gave.
func (a *Access) RevokeToken(ctx context.Context, who Identity, id string) error {
	byHash, err := a.managedTokens(ctx, who)
	if err != nil {
		return err
	}
	for hash, t := range byHash {
		if t.ID == id {
			if err := who.checkManages(t); err != nil {
				return err
			}
			if err := store.RetryOnConflict(func() error { return a.revoke(who, hash, t) }); err != nil {
				return err
			}
			return a.FinishRevocation(context.WithoutCancel(ctx), t.Workspace, t.Name)
		}
	}
	return refusal.New(refusal.ErrNotFound, "there is no token %.80q; signoff token list shows them", id)
}

func (a *Access) revoke(who Identity, hash string, t Token) error {
	space := a.store.Space(t.Workspace)
	name, err := store.Names.Get(space, t.Name)
	if _, exists := name.Value.Tokens[hash]; err != nil || !exists {
		return err
	}
	delete(name.Value.Tokens, hash)
	last := !anyLive(name.Value)
	if last && t.Workspace == store.Home && t.Name == OperatorName {
		return refusal.New(refusal.ErrConflict, "this is the operator's last token; create another named %s first", OperatorName)
	}
	tx := space.Begin()
	store.Names.Expect(tx, name)
	if len(name.Value.Tokens) == 0 {
		store.Names.Delete(tx, t.Name)
	} else {
		store.Names.Put(tx, t.Name, name.Value)
	}
	a.dropToken(tx, who, hash, t)
	if last {
		store.Revocations.Put(tx, t.Name, store.Revocation{RevokedBy: who.Name})
	}
	return a.Commit(tx, who)
}

func anyLive(name store.Name) bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(name.Tokens)), func(expiry time.Time) bool {
		return expiry.IsZero() || store.Now().Before(expiry)
	})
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
	return !revocation.Found() && (!row.Found() || anyLive(row.Value)), err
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
	if err := a.config.EndAuthority(ctx, Identity{Name: row.Value.RevokedBy, Role: role.Owner, Workspace: workspace}, name); err != nil {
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

func (a *Access) dropToken(tx *store.Tx, by Identity, hash string, t Token) {
	store.Tokens.Delete(tx, hash)
	tx.Revokes()
	journalToken(tx, by, journal.TokenRevoked, t)
}
