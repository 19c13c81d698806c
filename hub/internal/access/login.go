package access

import (
	"context"
	"errors"
	"time"

	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
)

const (
	loginLifetime = 7 * 24 * time.Hour
	codeLifetime  = 15 * time.Minute
)

// use is what a row of store.Logins is good for.
type use struct{ oneTime, bearer bool }

var asCookie, asCode, asBearer = use{}, use{oneTime: true}, use{bearer: true}

var errCodeSpent = refusal.New(refusal.ErrUnauthorized, "this login link has been used or has expired; signoff open or signoff invite makes a new one")

// Login is a secret that stands in for a token in a browser. It dies with the token.
type Login struct {
	Secret    string
	ExpiresAt time.Time
}

// LogIn returns the secret for a browser's cookie.
func (a *Access) LogIn(who Identity) (Login, error) {
	return a.createLogin(a.store.Space(who.Workspace).Begin(), who, loginLifetime, false)
}

// LoginCode returns a short-lived secret that RedeemCode takes once.
func (a *Access) LoginCode(who Identity) (Login, error) {
	if who.credential.login != "" {
		return Login{}, refusal.New(refusal.ErrForbidden, "a login link needs a token, or a login could renew itself for ever")
	}
	return a.createLogin(a.store.Space(who.Workspace).Begin(), who, codeLifetime, true)
}

func (a *Access) createLogin(tx *store.Tx, who Identity, lifetime time.Duration, oneTime bool) (Login, error) {
	if err := who.Check(MayAudit); err != nil {
		return Login{}, err
	}
	return addLogin(tx, who, lifetime, oneTime), a.Commit(tx, who)
}

func addLogin(tx *store.Tx, who Identity, lifetime time.Duration, oneTime bool) Login {
	login := Login{newSecret(who.Workspace), store.Now().Add(lifetime)}
	store.Logins.Put(tx, hashOf(login.Secret), store.Login{Token: who.credential.token, ExpiresAt: login.ExpiresAt, OneTime: oneTime})
	if !oneTime {
		journalLogin(tx, who, journal.LoginCreated, " logged in", login.ExpiresAt)
	}
	return login
}

func journalLogin(tx *store.Tx, who Identity, entryType, did string, until time.Time) {
	journal.Append(tx, Actor(who), journal.Entry{
		Type: entryType, Severity: "info", Summary: who.Name + did, Payload: journal.Payload{Name: who.Name, Role: who.Role, ExpiresAt: until},
	})
}

// RedeemCode spends a code from LoginCode or Invite, and logs its person in.
func (a *Access) RedeemCode(code string) (who Identity, login Login, err error) {
	err = store.RetryOnConflict(func() error {
		var row store.Row[store.Login]
		if who, row, err = a.readLogin(code, asCode); err != nil {
			return err
		}
		tx := a.store.Space(who.Workspace).Begin()
		store.Logins.Expect(tx, row)
		store.Logins.Delete(tx, row.Field)
		login, err = a.createLogin(tx, who, loginLifetime, false)
		return err
	})
	if errors.Is(err, errCodeSpent) {
		return a.acceptInvite(code)
	}
	return who, login, err
}

// AuthenticateLogin returns the identity behind a secret from LogIn.
func (a *Access) AuthenticateLogin(secret string) (Identity, error) {
	return a.identities.get(credential{login: hashOf(secret)}, func() (Identity, error) {
		who, _, err := a.readLogin(secret, asCookie)
		return who, err
	})
}

func (a *Access) readLogin(secret string, as use) (Identity, store.Row[store.Login], error) {
	workspace := workspaceOf(secret)
	row, err := store.Logins.Get(a.store.Space(workspace), hashOf(secret))
	fits := row.Found() && as == use{row.Value.OneTime, row.Value.Bearer}
	switch live := fits && store.Now().Before(row.Value.ExpiresAt); {
	case err != nil:
		return Identity{}, row, err
	case !live && as == asCode:
		return Identity{}, row, errCodeSpent
	case !fits && as == asBearer:
		return Identity{}, row, errWrongToken
	case !live && as == asBearer:
		return Identity{}, row, refusal.New(refusal.ErrUnauthorized, "the short-lived token has expired; trade the key for another")
	case !live:
		return Identity{}, row, refusal.New(refusal.ErrUnauthorized, "this login has ended; log in again")
	}
	who, err := a.identify(workspace, row.Value.Token)
	who.credential.login, who.expiresAt = row.Field, earlier(who.expiresAt, row.Value.ExpiresAt)
	return who, row, err
}

// LogOut ends the login that who came from, if any.
func (a *Access) LogOut(who Identity) error {
	if who.credential.login == "" {
		return nil
	}
	tx := a.store.Space(who.Workspace).Begin()
	store.Logins.Delete(tx, who.credential.login)
	tx.Revokes()
	journalLogin(tx, who, journal.LoginEnded, " logged out", time.Time{})
	return tx.Commit()
}

func (a *Access) pruneLogins(ctx context.Context, workspace string) error {
	tx := a.store.Space(workspace).Begin()
	if err := store.Logins.DeleteWhere(ctx, tx, func(_ string, l store.Login) bool { return l.ExpiresAt.Before(store.Now()) }); err != nil {
		return err
	}
	return tx.Commit()
}
