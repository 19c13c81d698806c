package access

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/role"
	"github.com/signoff/signoff/hub/internal/store"
)

// The kinds of credential. A bearer token has none.
const (
	KindKey      = "key"             // an agent's public key
	KindChat     = "chat"            // a person's chat account, which stands only while they hold something else
	KindSignOn   = "sign-on"         // a provider's subject, which each log-in renews
	KindInvite   = "invite"          // a link that nobody has opened yet
	KindAccepted = "accepted-invite" // what opening it gave
	// kindSession is what a sign-on's cookies and tokens rest on. Dropping it ends them and keeps the sign-on.
	kindSession = "session"
)

// fieldOf returns where a credential is stored. No text hashes to it, so it cannot be used as a bearer token.
func fieldOf(kind, key string) string { return kind + ":" + hashOf(key) }

func kindOf(field string) string {
	if kind, _, found := strings.Cut(field, ":"); found {
		return kind
	}
	return ""
}

// ErrNoCredential is the ErrUnauthorized of a key or an account that belongs to no name.
var ErrNoCredential = refusal.New(refusal.ErrUnauthorized, "this key or account belongs to nobody here, or has been revoked")

// Adding holds the conditions of AddCredential.
type Adding struct {
	// NewName refuses a name that is in use.
	NewName bool
	// Also adds to the commit. It is called again after a conflict.
	Also func(*store.Tx) error
}

// AddCredential gives a name the key or the chat account t.Key. An owner may, and people may add their own chat accounts.
func (a *Access) AddCredential(who Identity, t Token, adding Adding) (added Token, err error) {
	t.Workspace = cmp.Or(t.Workspace, who.Workspace)
	err = who.checkManages(t.Workspace, t.Name)
	switch {
	case t.Key == "" || t.Kind != KindKey && t.Kind != KindChat:
		return Token{}, refusal.New(refusal.ErrInvalid, "a credential needs a key, and the kind key or chat")
	case t.Kind == KindKey:
		t.Role = role.Agent
	case t.Name == who.Name && t.Workspace == who.Workspace:
		t.Role, err = role.Member, who.Check(MayAudit)
	default:
		t.Role = role.Member
	}
	if err := cmp.Or(err, a.checkToken(t), a.checkLabel("key", t.Key)); err != nil {
		return Token{}, err
	}
	err = a.changeName(context.Background(), who, t.Workspace, t.Name, func(c *nameChange) error {
		switch {
		case adding.NewName && c.read.Found():
			return refusal.New(refusal.ErrConflict, "the name %q is in use; choose another", t.Name)
		case t.Kind == KindChat && !isPerson(c.Role):
			return errNoPerson(t.Name)
		case t.Kind == KindChat:
			t.Role = role.Role(c.Role)
		}
		field := fieldOf(t.Kind, t.Key)
		store.Tokens.Forbid(c.tx, field, refusal.New(refusal.ErrConflict, "%s already belongs to a name in this workspace; signoff token list shows which", t.Key))
		if err := c.checkFits(t); err != nil {
			return err
		}
		if added = c.issue(field, t, ""); adding.Also != nil {
			return adding.Also(c.tx)
		}
		return nil
	})
	return added, err
}

// Identify returns the identity behind a key or a chat account. The caller must have proof that it is theirs.
func (a *Access) Identify(workspace, kind, key string) (Identity, error) {
	if !store.ValidWorkspace(workspace) || kind != KindKey && kind != KindChat {
		return Identity{}, ErrNoCredential
	}
	who, err := a.identify(workspace, fieldOf(kind, key))
	if errors.Is(err, errWrongToken) {
		return Identity{}, ErrNoCredential
	}
	if err == nil && kind == KindChat {
		err = requireAccount(a.store.Space(workspace).Begin(), who.Name)
	}
	if err != nil {
		return Identity{}, err
	}
	return who, nil
}

// requireAccount makes tx hold only while a person's chat accounts stand.
func requireAccount(tx *store.Tx, name string) error {
	row, err := store.Names.Get(tx.Space(), name)
	if err != nil {
		return err
	}
	until, live := standing(row.Value)
	if field, end := signOnOf(row.Value); field != "" {
		until, live = end, unexpired(end)
	}
	ended := refusal.New(refusal.ErrUnauthorized, "the access of %q has run out; log in to Signoff again", name)
	if !live {
		return ended
	}
	store.Names.Expect(tx, row)
	if !until.IsZero() {
		tx.Until(until, ended)
	}
	return nil
}

// MintToken commits tx with a short-lived bearer token for who's key. It dies with the
// key. It is no credential of its own, so it is not listed, and its expiry ends no request.
func (a *Access) MintToken(tx *store.Tx, who Identity, lifetime time.Duration) (Login, error) {
	if kindOf(who.credential.token) != KindKey || who.credential.login != "" {
		return Login{}, refusal.New(refusal.ErrForbidden, "only a key can be traded for a short-lived token")
	}
	token := Login{newSecret(who.Workspace), earlier(store.Now().Add(lifetime), who.expiresAt)}
	store.Logins.Put(tx, hashOf(token.Secret), store.Login{Token: who.credential.token, ExpiresAt: token.ExpiresAt, Bearer: true})
	return token, a.Commit(tx, who)
}

// Ref names the credential that who came by, for Resume. It is no secret.
func Ref(who Identity) string { return who.credential.token }

// Resume returns the identity that Ref was given, if its credential still stands. ref must come from the store, never from a caller.
func (a *Access) Resume(workspace, ref string) (Identity, error) { return a.identify(workspace, ref) }

// earlier returns the earlier of two expiries, where zero means never.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

func unexpired(expiry time.Time) bool { return expiry.IsZero() || store.Now().Before(expiry) }
