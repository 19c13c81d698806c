package access

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
)

// Subject is a person as an identity provider knows them. Unlike an address, it never changes hands.
type Subject struct{ Issuer, ID string }

func (s Subject) key() string { return s.Issuer + " " + s.ID }

func (s Subject) check() error {
	if s.Issuer == "" || s.ID == "" || !isPlain(s.Issuer) || !isPlain(s.ID) || len(s.key()) > 2048 {
		return refusal.New(refusal.ErrInvalid, "a sign-on needs an issuer and a subject, of visible characters with no space at either end")
	}
	return nil
}

// errMoved says that a sign-on went to another name while it was being read.
var errMoved = refusal.New(refusal.ErrConflict, "the sign-on has just moved to another name; log in again")

// SignOn logs in a subject for whom the provider has just vouched, with p's workspace, role and groups.
// A new subject gets p's name, unless that is taken. All that the log-in gives ends after lifetime.
func (a *Access) SignOn(ctx context.Context, s Subject, p Person, lifetime time.Duration) (login Login, err error) {
	if rank(p.Role) == 0 || lifetime <= 0 {
		return Login{}, refusal.New(refusal.ErrInvalid, "a sign-on needs a person's role and a lifetime")
	}
	if err := cmp.Or(s.check(), checkWorkspace(p.Workspace), a.CheckName(p.Name)); err != nil {
		return Login{}, err
	}
	if err := a.store.EnsureWorkspace(p.Workspace); err != nil {
		return Login{}, err
	}
	// No policy could name a group that an owner could not, so leaving one out takes nothing away.
	groups := slices.DeleteFunc(sortedSet(p.Groups), func(group string) bool { return a.checkGroups([]string{group}) != nil })
	if err := a.checkGroups(groups); err != nil {
		return Login{}, err
	}
	err = a.changeSignOn(ctx, s, p.Workspace, p.Name, func(c *nameChange, field string) error {
		before := c.person()
		signOn, known := c.tokens[field]
		twin, err := c.twin(ctx)
		if err != nil {
			return err
		}
		if !known && (c.read.Found() || twin != "" || p.Workspace == store.Home && p.Name == OperatorName) {
			return refusal.New(refusal.ErrConflict, "the name %q is already in use in the workspace %s, and logging in never takes a name over; "+
				"if it is yours, an owner can give it your sign-on with signoff people join, and your subject, which is %q", cmp.Or(twin, p.Name), p.Workspace, s.ID)
		}
		c.setRole(p.Role)
		c.Kept, c.SignOnGroups = true, groups
		if !known {
			c.issue(field, Token{Kind: KindSignOn, Key: s.key(), Role: p.Role}, "")
			signOn = c.tokens[field]
		}
		c.prune()
		who := c.renewSession(field, signOn, store.Now().Add(lifetime))
		c.journalChange(before)
		login = addLogin(c.tx, who, lifetime, false)
		return nil
	})
	if errors.Is(err, errLastOwner) {
		// They must not go on as the owner that the provider says they no longer are.
		return Login{}, cmp.Or(a.EndSignOn(ctx, s, p.Workspace), err)
	}
	return login, err
}

// renewSession makes a sign-on and its one session last until a time, and returns the session's identity.
func (c *nameChange) renewSession(signOnField string, signOn store.Token, until time.Time) Identity {
	signOn.ExpiresAt = until
	c.put(signOnField, signOn)
	field := fieldOf(kindSession, randomHex(24))
	session := store.Token{ID: "tok_" + randomHex(12), Name: signOn.Name, DID: signOn.DID, CreatedAt: store.Now(), Kind: kindSession, Parent: signOnField}
	for held, t := range c.tokens {
		if t.Kind == kindSession {
			field, session = held, t
		}
	}
	// It is never cut short, or it would be pruned before the tokens that rest on it.
	if until.After(session.ExpiresAt) {
		session.ExpiresAt = until
	}
	c.put(field, session)
	return identityOf(c.workspace(), field, c.tokens[field])
}

// EndSignOn ends at once all that a subject's log-ins to a workspace gave. The name stays theirs.
func (a *Access) EndSignOn(ctx context.Context, s Subject, workspace string) error {
	return a.changeSignOn(ctx, s, workspace, "", func(c *nameChange, field string) error {
		if name := c.read.Field; unexpired(c.Tokens[field]) {
			c.endSession(field)
			c.ends = "the identity provider no longer admits " + name + " as before"
			c.journalPerson(journal.LoginEnded, "ended the log-ins of "+name+", whom the identity provider no longer admits as before")
		}
		return nil
	})
}

func (c *nameChange) endSession(signOnField string) {
	signOn := c.tokens[signOnField]
	signOn.ExpiresAt, c.SignOnGroups = store.Now(), nil
	c.put(signOnField, signOn)
	c.revokeWhere(func(t store.Token) bool { return t.Parent == signOnField })
}

// changeSignOn changes the name that holds a subject, or else the name newName, if there is one.
func (a *Access) changeSignOn(ctx context.Context, s Subject, workspace, newName string, change func(c *nameChange, field string) error) error {
	field := fieldOf(KindSignOn, s.key())
	for range 5 {
		row, err := store.Tokens.Get(a.store.Space(workspace), field)
		name := cmp.Or(row.Value.Name, newName)
		if err != nil || name == "" {
			return err
		}
		err = a.changeName(ctx, System(workspace), workspace, name, func(c *nameChange) error {
			if _, held := c.tokens[field]; !held {
				if row.Found() {
					return errMoved
				}
				store.Tokens.Forbid(c.tx, field, errMoved)
			}
			return change(c, field)
		})
		if !errors.Is(err, errMoved) {
			return err
		}
	}
	return errMoved
}
