package access

import (
	"context"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
)

// twin returns the person whose name a new one differs from only in letter case or in how its letters are encoded.
// As two people they would have two votes, and a change that was meant for one would go to the other.
func (c *nameChange) twin(ctx context.Context) (string, error) {
	if c.read.Found() {
		return "", nil
	}
	rows, err := store.Names.All(ctx, c.tx.Space())
	name := norm.NFKC.String(c.read.Field)
	for _, row := range rows {
		if row.Field != c.read.Field && isPerson(row.Value.Role) && strings.EqualFold(norm.NFKC.String(row.Field), name) {
			return row.Field, err
		}
	}
	return "", err
}

// checkNewPerson refuses a new name that would be taken for another person's, or that a rule could not list.
func (c *nameChange) checkNewPerson(ctx context.Context) error {
	name := c.read.Field
	if !c.read.Found() && (strings.EqualFold(name, "requester") || strings.HasPrefix(strings.ToLower(name), "group:")) {
		return refusal.New(refusal.ErrInvalid, "the name %q has a meaning in a rule's reviewers; choose another", name)
	}
	twin, err := c.twin(ctx)
	if twin != "" {
		return refusal.New(refusal.ErrConflict, "there is no person named %q, but there is %q; write that, or choose a name that differs by more", name, twin)
	}
	return err
}
