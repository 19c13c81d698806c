package access

import (
	"cmp"
	"context"
	"slices"

	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/role"
	"github.com/signoff/signoff/hub/internal/store"
)

// JoinPeople moves the sign-on of the person from to the person name, and removes from with
// their other credentials, votes and grants. From then on the two are one vote.
func (a *Access) JoinPeople(ctx context.Context, who Identity, workspace, name, from string) (Person, error) {
	if from == name {
		return Person{}, refusal.New(refusal.ErrInvalid, "%.80q cannot be joined to itself; name the token's person, and the one whom the sign-on made", name)
	}
	p, err := a.join(ctx, who, workspace, name, func(c *nameChange) error {
		old, err := readName(c.tx, who, from)
		if err != nil {
			return err
		}
		field, _ := signOnOf(old.Name)
		switch {
		case !isPerson(old.Role):
			return errNoPerson(from)
		case field == "":
			return refusal.New(refusal.ErrConflict, "%q has no sign-on to move; name the person whom the sign-on made second", from)
		}
		old.endSession(field)
		c.put(field, store.Token{
			ID: old.tokens[field].ID, Name: name, DID: old.tokens[field].DID, Kind: KindSignOn, Key: old.tokens[field].Key,
			CreatedAt: store.Now(), ExpiresAt: store.Now(),
		})
		// The row moves, so it must not be deleted with the rest.
		delete(old.Tokens, field)
		delete(old.tokens, field)
		old.remove(from + " was joined to " + name)
		if c.Role != string(role.Owner) {
			if err := old.keepAnOwner(ctx); err != nil {
				return err
			}
		}
		old.save()
		c.revokes()
		// Agents and requests may still name from as the person whom they act for.
		c.Aliases = without(sortedSet(slices.Concat(c.Aliases, old.Aliases, []string{from})), []string{name})
		c.journalPerson(journal.PersonJoined, "joined "+from+" to "+name)
		return nil
	})
	if err != nil {
		return Person{}, err
	}
	return p, a.FinishRevocation(context.WithoutCancel(ctx), p.Workspace, from)
}

// JoinSubject gives a person the sign-on of a subject that belongs to no name yet.
func (a *Access) JoinSubject(ctx context.Context, who Identity, workspace, name string, s Subject) (Person, error) {
	return a.join(ctx, who, workspace, name, func(c *nameChange) error {
		if err := s.check(); err != nil {
			return err
		}
		field := fieldOf(KindSignOn, s.key())
		row, err := store.Tokens.Get(c.tx.Space(), field)
		if row.Found() {
			return refusal.New(refusal.ErrConflict, "that subject already logs in as %q; join that name instead", row.Value.Name)
		}
		store.Tokens.Expect(c.tx, row)
		c.issue(field, Token{Kind: KindSignOn, Key: s.key(), Role: role.Role(c.Role), ExpiresAt: store.Now()}, "")
		c.journalPerson(journal.PersonJoined, "joined the subject "+s.ID+" to "+name)
		return err
	})
}

// join gives a person a sign-on that has already expired, since only a log-in can say what their role and groups are.
func (a *Access) join(ctx context.Context, who Identity, workspace, name string, addSignOn func(*nameChange) error) (p Person, err error) {
	workspace = cmp.Or(workspace, who.Workspace)
	if err := cmp.Or(who.checkManages(workspace, name), checkWorkspace(workspace)); err != nil {
		return Person{}, err
	}
	err = a.changeName(ctx, who, workspace, name, func(c *nameChange) error {
		switch {
		case !isPerson(c.Role):
			return errNoPerson(name)
		case workspace == store.Home && name == OperatorName:
			return refusal.New(refusal.ErrConflict, "the operator cannot have a sign-on, since its token must work whatever the provider says")
		case c.person().SignOn:
			return refusal.New(refusal.ErrConflict, "%q already has a sign-on; signoff token list shows it, and signoff token revoke ends it", name)
		}
		c.Kept, c.SignOnGroups = true, nil
		err := addSignOn(c)
		p = c.person()
		return err
	})
	return p, err
}
