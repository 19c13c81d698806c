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

// nameChange is one attempt to change a name and its credentials. The name's row guards them all.
type nameChange struct {
	store.Name // a copy, to change
	read       store.Row[store.Name]
	tokens     map[string]store.Token // by field
	tx         *store.Tx
	by         Identity
	// ends, if set, is why all that rests on the name is to end.
	ends    string
	revoked bool
}

// changeName is the one way that a name changes. Whatever was to end with an earlier
// change, or with an expiry, ends first, so that a name that comes back inherits nothing.
func (a *Access) changeName(ctx context.Context, by Identity, workspace, name string, change func(*nameChange) error) error {
	ctx = context.WithoutCancel(ctx)
	var c *nameChange
	err := store.RetryOnConflict(func() (err error) {
		if err := a.FinishRevocation(ctx, workspace, name); err != nil {
			return err
		}
		if c, err = readName(a.store.Space(workspace).Begin(), by, name); err != nil {
			return err
		}
		if hasLapsed(c.Name) {
			c.by = System(workspace)
			return cmp.Or(a.commitName(ctx, c), store.ErrConflict)
		}
		if err := change(c); err != nil {
			return err
		}
		return a.commitName(ctx, c)
	})
	if err != nil || c.ends == "" {
		return err
	}
	return a.FinishRevocation(ctx, workspace, name)
}

func (a *Access) commitName(ctx context.Context, c *nameChange) error {
	store.Revocations.Forbid(c.tx, c.read.Field, store.ErrConflict)
	if err := c.keepAnOwner(ctx); err != nil {
		return err
	}
	c.save()
	err := a.Commit(c.tx, c.by)
	if err == nil && c.revoked {
		a.identities.clear() // The caller's next request may come before the wake-up.
	}
	return err
}

func readName(tx *store.Tx, by Identity, name string) (*nameChange, error) {
	row, err := store.Names.Get(tx.Space(), name)
	if err != nil {
		return nil, err
	}
	c := &nameChange{Name: row.Value, read: row, tokens: make(map[string]store.Token), tx: tx, by: by}
	c.Tokens = make(map[string]time.Time)
	maps.Copy(c.Tokens, row.Value.Tokens)
	tokens, err := store.Tokens.GetEach(tx.Space(), slices.Collect(maps.Keys(c.Tokens))...)
	for _, t := range tokens {
		if t.Found() {
			c.tokens[t.Field] = t.Value
		}
	}
	return c, err
}

func (c *nameChange) workspace() string { return c.tx.Space().Name() }

// issue adds a new credential and journals it. parent is the credential that it dies with, if any.
func (c *nameChange) issue(field string, t Token, parent string) Token {
	t.ID, t.CreatedAt, t.Name, t.Workspace = "tok_"+randomHex(12), store.Now(), c.read.Field, c.workspace()
	t.DID, c.Role = cmp.Or(t.DID, "did:signoff:"+t.ID), string(t.Role)
	c.put(field, store.Token{
		ID: t.ID, Name: t.Name, DID: t.DID, CreatedAt: t.CreatedAt, ExpiresAt: t.ExpiresAt, ActsFor: t.ActsFor, Kind: t.Kind, Key: t.Key, Parent: parent,
	})
	journalToken(c.tx, c.by, journal.TokenCreated, t)
	return t
}

func (c *nameChange) put(field string, t store.Token) {
	t.Role = c.Role
	c.tokens[field], c.Tokens[field] = t, t.ExpiresAt
}

// revoke ends a credential and those made with it.
func (c *nameChange) revoke(field string) {
	if _, held := c.Tokens[field]; !held {
		return
	}
	journalToken(c.tx, c.by, journal.TokenRevoked, tokenOf(c.workspace(), c.tokens[field]))
	c.forget(field)
	c.revokes()
	c.revokeWhere(func(t store.Token) bool { return t.Parent == field })
}

func (c *nameChange) revokeWhere(pick func(store.Token) bool) {
	for field, t := range c.tokens {
		if pick(t) {
			c.revoke(field)
		}
	}
}

func (c *nameChange) forget(field string) {
	store.TokenIDs.Delete(c.tx, c.tokens[field].ID)
	delete(c.Tokens, field)
	delete(c.tokens, field)
	store.Tokens.Delete(c.tx, field)
}

// revokes has every hub read its identities again.
func (c *nameChange) revokes() {
	c.revoked = true
	c.tx.Revokes()
}

// save adds the writes, and starts a revocation if the name has lost its standing.
func (c *nameChange) save() {
	name, was := c.read.Field, c.read.Value
	_, live := standing(c.Name)
	switch {
	case live || !c.read.Found() || was.Lapsed:
	case c.revoked:
		c.ends = cmp.Or(c.ends, RevokedError(name).Error())
	case isPerson(c.Role):
		c.ends = cmp.Or(c.ends, "the access of "+name+" has run out")
	}
	if c.ends != "" {
		store.Revocations.Put(c.tx, name, store.Revocation{RevokedBy: c.by.Name, Reason: c.ends})
	}
	c.Lapsed = !live && isPerson(c.Role)
	for field, t := range c.tokens {
		// Each credential has a copy of the role, so that one read authenticates.
		t.Role = c.Role
		if old, held := was.Tokens[field]; !held || !old.Equal(t.ExpiresAt) || was.Role != c.Role {
			store.Tokens.Put(c.tx, field, t)
			store.TokenIDs.Put(c.tx, t.ID, field)
		}
	}
	store.Names.Expect(c.tx, c.read)
	if len(c.Tokens) == 0 && !c.Kept {
		store.Names.Delete(c.tx, name)
		c.Role = ""
	} else {
		store.Names.Put(c.tx, name, c.Name)
	}
	if c.Role != was.Role {
		c.markDemotions()
	}
}

// markDemotions lets a commit test a role without resting on the name's row, which changes with every token.
func (c *nameChange) markDemotions() {
	for _, r := range []role.Role{role.Admin, role.Owner} {
		switch field, was := demotion(c.read.Field, r), c.read.Value.Role; {
		case isPerson(c.Role) && rank(role.Role(c.Role)) < rank(r) && rank(r) <= rank(role.Role(was)):
			store.Demotions.Put(c.tx, field, store.Now())
		case c.Role == "" || rank(r) <= rank(role.Role(c.Role)):
			store.Demotions.Delete(c.tx, field)
		}
	}
}

func demotion(name string, from role.Role) string { return string(from) + " " + name }

// rank orders the roles of people, and is zero for any other.
func rank(r role.Role) int {
	return 1 + slices.Index([]role.Role{role.Member, role.Admin, role.Owner}, r)
}

func isPerson(r string) bool { return rank(role.Role(r)) > 0 }

// standing returns until when a name holds a credential, which is zero for ever. A chat account and an unopened invitation do not count.
func standing(name store.Name) (until time.Time, live bool) {
	for field, expiry := range name.Tokens {
		switch kind := kindOf(field); {
		case kind == KindChat || kind == KindInvite:
		case expiry.IsZero():
			return expiry, true
		case expiry.After(until):
			until = expiry
		}
	}
	return until, store.Now().Before(until)
}

// hasLapsed reports that a person's last credential has expired, and that what they gave has yet to be ended.
func hasLapsed(name store.Name) bool {
	_, live := standing(name)
	return !live && !name.Lapsed && isPerson(name.Role)
}

// signOnOf returns a name's sign-on, if it has one.
func signOnOf(name store.Name) (field string, until time.Time) {
	for field, expiry := range name.Tokens {
		if kindOf(field) == KindSignOn {
			return field, expiry
		}
	}
	return "", time.Time{}
}

// canGetIn is also true of an expired sign-on, which its person can renew.
func canGetIn(name store.Name) bool {
	_, live := standing(name)
	field, _ := signOnOf(name)
	return live || field != ""
}

func actsAsOwner(name store.Name) bool { return name.Role == string(role.Owner) && canGetIn(name) }

var errLastOwner = errors.New("a workspace always keeps an owner")

// keepAnOwner makes another owner a condition of losing this one, so that two cannot remove each other at once.
func (c *nameChange) keepAnOwner(ctx context.Context) error {
	name := c.read.Field
	if !actsAsOwner(c.read.Value) || actsAsOwner(c.Name) {
		return nil
	}
	if c.workspace() == store.Home && name == OperatorName {
		return refusal.New(refusal.ErrConflict, "this is the operator's last token; create another named %s first", OperatorName)
	}
	rows, err := store.Names.All(ctx, c.tx.Space())
	if err != nil {
		return err
	}
	for _, row := range rows {
		if row.Field != name && actsAsOwner(row.Value) {
			store.Names.Expect(c.tx, row)
			return nil
		}
	}
	return refusal.New(errors.Join(refusal.ErrConflict, errLastOwner), "%q is the last owner who can get into the workspace %s; give it another owner first", name, c.workspace())
}
