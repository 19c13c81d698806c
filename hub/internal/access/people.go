package access

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/role"
	"github.com/signoff/signoff/hub/internal/store"
)

const maxGroups = 1000

// Person is a name that is not an agent's.
type Person struct {
	Name      string
	Workspace string
	Role      role.Role
	Groups    []string
	// Aliases are the names that an owner has joined into this one.
	Aliases []string
	// Active means that they hold a credential, and Until is when the last one expires: zero for never.
	Active bool
	Until  time.Time
	// SignOn means that they log in through the identity provider, which then sets their role.
	SignOn bool
}

// CanReview reports whether p's votes and grants count.
func CanReview(p Person) bool { return p.Active && rank(p.Role) >= rank(role.Admin) }

func personOf(workspace, name string, n store.Name) Person {
	p := Person{Name: name, Workspace: workspace, Role: role.Role(n.Role), Groups: n.Groups, Aliases: n.Aliases}
	p.Until, p.Active = standing(n)
	if field, until := signOnOf(n); field != "" {
		// The provider's word lasts as long as the log-in at which it was given.
		if p.SignOn = true; unexpired(until) {
			p.Groups = sortedSet(slices.Concat(n.Groups, n.SignOnGroups))
		}
	}
	return p
}

func (c *nameChange) person() Person { return personOf(c.workspace(), c.read.Field, c.Name) }

func sortedSet(items []string) []string { return slices.Compact(slices.Sorted(slices.Values(items))) }

// RequirePeople returns each name as it is now, with no role if it is unknown,
// and makes tx conflict if one changes, or loses a credential or a group by expiry.
func RequirePeople(tx *store.Tx, names ...string) ([]Person, error) {
	rows, err := store.Names.GetEach(tx.Space(), names...)
	if err != nil {
		return nil, err
	}
	people := make([]Person, len(rows))
	for i, row := range rows {
		store.Names.Expect(tx, row)
		people[i] = personOf(tx.Space().Name(), row.Field, row.Value)
		_, signOnEnds := signOnOf(row.Value)
		for _, end := range []time.Time{people[i].Until, signOnEnds} {
			if store.Now().Before(end) {
				tx.Until(end, store.ErrConflict)
			}
		}
	}
	return people, nil
}

// Self returns who's own role and groups.
func (a *Access) Self(who Identity) (Person, error) {
	row, err := store.Names.Get(a.store.Space(who.Workspace), who.Name)
	return personOf(who.Workspace, who.Name, row.Value), err
}

// Reviewers lists a workspace's admins and owners by name, active or not, with the groups that
// they would have after logging in again. It says whom to tell, and no decision may rest on it.
func (a *Access) Reviewers(ctx context.Context, workspace string) ([]Person, error) {
	return a.people(ctx, workspace, role.Admin, func(p *Person, n store.Name) {
		if p.SignOn {
			p.Groups = sortedSet(slices.Concat(n.Groups, n.SignOnGroups))
		}
	})
}

// People lists the people of a workspace, which is who's when empty, by name.
func (a *Access) People(ctx context.Context, who Identity, workspace string) ([]Person, error) {
	workspace = cmp.Or(workspace, who.Workspace)
	if err := cmp.Or(who.checkManages(workspace, ""), checkWorkspace(workspace)); err != nil {
		return nil, err
	}
	return a.people(ctx, workspace, role.Member, func(*Person, store.Name) {})
}

func (a *Access) people(ctx context.Context, workspace string, least role.Role, adjust func(*Person, store.Name)) (people []Person, err error) {
	rows, err := store.Names.All(ctx, a.store.Space(workspace))
	for _, row := range rows {
		if rank(role.Role(row.Value.Role)) >= rank(least) {
			p := personOf(workspace, row.Field, row.Value)
			adjust(&p, row.Value)
			people = append(people, p)
		}
	}
	slices.SortFunc(people, func(a, b Person) int { return cmp.Compare(a.Name, b.Name) })
	return people, err
}

// PutPerson creates or changes the person with p's name and workspace (who's when empty).
// An empty role and nil groups stay as they are. One who can no longer review loses their votes and grants.
func (a *Access) PutPerson(ctx context.Context, who Identity, p Person) (stored Person, err error) {
	err = a.changePerson(ctx, who, p, func(c *nameChange) error {
		before := c.person()
		if p.Groups != nil {
			// A group that only the provider gave stays the provider's to take away.
			c.Groups = without(sortedSet(p.Groups), without(c.SignOnGroups, c.Groups))
			c.SignOnGroups = without(c.SignOnGroups, without(c.SignOnGroups, p.Groups))
		}
		c.setRole(cmp.Or(p.Role, before.Role))
		stored = c.journalChange(before)
		return nil
	})
	return stored, err
}

func without(items, others []string) []string {
	return slices.DeleteFunc(slices.Clone(items), func(item string) bool { return slices.Contains(others, item) })
}

// changePerson is changeName for an owner who describes a person, new or not.
func (a *Access) changePerson(ctx context.Context, who Identity, p Person, change func(*nameChange) error) error {
	workspace := cmp.Or(p.Workspace, who.Workspace)
	if err := cmp.Or(who.checkManages(workspace, p.Name), checkWorkspace(workspace), a.CheckName(p.Name), a.checkGroups(p.Groups)); err != nil {
		return err
	}
	switch {
	case p.Role != "" && rank(p.Role) == 0:
		return refusal.New(refusal.ErrInvalid, "a person's role is member, admin or owner, not %.40q; for an agent, create a token", p.Role)
	case workspace == store.Home && p.Name == OperatorName && p.Role != "" && p.Role != role.Owner:
		return errOperatorStays
	}
	if err := a.store.EnsureWorkspace(workspace); err != nil {
		return err
	}
	return a.changeName(ctx, who, workspace, p.Name, func(c *nameChange) error {
		switch {
		case c.read.Found() && !isPerson(c.Role):
			return refusal.New(refusal.ErrConflict, "%q is the name of an agent; choose another", p.Name)
		case !c.read.Found() && p.Role == "":
			return refusal.New(refusal.ErrInvalid, "%q is new, and needs a role: member, admin or owner", p.Name)
		}
		if err := c.checkNewPerson(ctx); err != nil {
			return err
		}
		c.Kept = true
		return change(c)
	})
}

var errOperatorStays = refusal.New(refusal.ErrConflict, "%q is the operator, who is always an owner of the workspace %s", OperatorName, store.Home)

func (a *Access) checkGroups(groups []string) error {
	if len(groups) > maxGroups {
		return refusal.New(refusal.ErrInvalid, "a person can be in at most %d groups", maxGroups)
	}
	for _, group := range groups {
		if bare, prefixed := strings.CutPrefix(group, "group:"); prefixed {
			return refusal.New(refusal.ErrInvalid, "name the group %.80q; only a policy writes group: in front", bare)
		}
		if err := a.checkLabel("group", group); err != nil {
			return err
		}
	}
	return nil
}

func (c *nameChange) setRole(r role.Role) {
	if was := role.Role(c.Role); was != "" && was != r {
		if c.revokes(); r == role.Member {
			c.ends = c.read.Field + " is no longer an admin"
		}
	}
	c.Role = string(r)
}

// journalChange records how the person differs from before, if they do, and returns them.
func (c *nameChange) journalChange(before Person) Person {
	p := c.person()
	if p.Role == before.Role && slices.Equal(p.Groups, before.Groups) {
		return p
	}
	entryType, groups := journal.PersonChanged, "no group"
	if before.Role == "" {
		entryType = journal.PersonAdded
	}
	if len(p.Groups) > 0 {
		groups = "the groups " + strings.Join(p.Groups, ", ")
	}
	c.journalPerson(entryType, "gave "+p.Name+" the role "+string(p.Role)+" and "+groups)
	return p
}

func (c *nameChange) journalPerson(entryType, did string) {
	p := c.person()
	journal.Append(c.tx, Actor(c.by), journal.Entry{
		Type: entryType, Severity: "notice", Summary: c.by.Name + " " + did,
		Payload: journal.Payload{Name: p.Name, Role: p.Role, Groups: p.Groups},
	})
}

// RemovePerson ends a person, with all of their credentials, votes and grants.
func (a *Access) RemovePerson(ctx context.Context, who Identity, workspace, name string) error {
	workspace = cmp.Or(workspace, who.Workspace)
	if err := cmp.Or(who.checkManages(workspace, name), checkWorkspace(workspace)); err != nil {
		return err
	}
	if workspace == store.Home && name == OperatorName {
		return errOperatorStays
	}
	return a.changeName(ctx, who, workspace, name, func(c *nameChange) error {
		if !isPerson(c.Role) {
			return errNoPerson(name)
		}
		c.journalPerson(journal.PersonRemoved, "removed "+name)
		c.remove(name + " was removed")
		return nil
	})
}

func (c *nameChange) remove(reason string) {
	for field := range c.Tokens {
		c.revoke(field)
	}
	c.Kept, c.ends = false, reason
}

func errNoPerson(name string) error {
	return refusal.New(refusal.ErrNotFound, "there is no person named %.80q; signoff people lists them", name)
}
