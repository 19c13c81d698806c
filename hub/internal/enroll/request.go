package enroll

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/role"
	"github.com/signoff/signoff/hub/internal/store"
)

const (
	enrolmentLifetime = 10 * time.Minute
	// One sender cannot take every place.
	mostWaiting, mostFromOneAddress = 20, 5
)

// A stranger chooses the name, so it has no letter that looks like another, and no room for a sentence.
var plainName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._@/-]{0,63}$`)

// Enroll has a key wait for an owner. For a key that has asked before, it returns that enrolment.
func (k *Keys) Enroll(ctx context.Context, p Proof, address string) (enrolment Enrolment, ticket string, err error) {
	if !k.config.Enabled {
		return Enrolment{}, "", errDisabled
	}
	answered, err := k.verify(p, purposeEnroll)
	if err != nil {
		return Enrolment{}, "", err
	}
	if !plainName.MatchString(p.Name) {
		return Enrolment{}, "", refusal.New(refusal.ErrInvalid, "the name %.80q must be 1 to 64 ASCII letters, digits and . _ @ / -, and start with a letter or a digit", p.Name)
	}
	if row, err := store.Workspaces.Get(k.store.Space(store.Home), p.Workspace); err != nil {
		return Enrolment{}, "", err
	} else if !row.Found() {
		return Enrolment{}, "", refusal.New(refusal.ErrNotFound, "there is no workspace %.80q", p.Workspace)
	}
	space := k.store.Space(p.Workspace)
	if err := k.checkUnused(ctx, space, p.Name, p.DID); err != nil {
		return Enrolment{}, "", err
	}
	err = store.RetryOnConflict(func() error {
		list, err := load(space)
		if err != nil {
			return err
		}
		tx := space.Begin()
		e, err := list.add(tx, p, address, answered)
		if err != nil {
			return err
		}
		enrolment, ticket = describe(p.Workspace, e), e.Ticket
		list.save(tx)
		tx.Until(answered.deadline, errStale)
		return tx.Commit()
	})
	return enrolment, ticket, err
}

func (l *list) add(tx *store.Tx, p Proof, address string, answered challenge) (*store.Enrolment, error) {
	if e := l.find(func(e store.Enrolment) bool { return e.DID == p.DID }); e != nil {
		switch {
		case !answered.deadline.After(e.Proved):
			return nil, errSpent
		case e.Name != p.Name || e.Status == accepted:
			return nil, refusal.New(refusal.ErrConflict, "this key has already asked to be %s; make another", e.Name)
		}
		e.Proved = answered.deadline
		return e, nil
	}
	var all, near int
	for _, e := range l.kept {
		if e.Status == waiting {
			if all++; network(e.Address) == network(address) {
				near++
			}
		}
	}
	if all >= mostWaiting {
		return nil, refusal.New(refusal.ErrFull, "%d enrolments are already waiting; try again when an owner has decided some, or they have expired", all)
	} else if near >= mostFromOneAddress {
		return nil, refusal.New(refusal.ErrFull, "%d enrolments from %s are already waiting; try again when an owner has decided some, or they have expired", near, address)
	}
	now := store.Now()
	l.kept = append(l.kept, store.Enrolment{
		Name: p.Name, DID: p.DID, Address: address, Status: waiting, RequestedAt: now, ExpiresAt: now.Add(enrolmentLifetime),
		Ticket: rand.Text(), Proved: answered.deadline,
	})
	e := &l.kept[len(l.kept)-1]
	// The name is not the key's yet, so the entry must not read as that name's doing.
	record(tx, access.Identity{Name: p.DID, Role: role.Agent}, journal.EnrolmentRequested, "waits for an owner", e)
	return e, nil
}

// network returns what one sender has all of, which in IPv6 is a /64.
func network(address string) string {
	if ip, err := netip.ParseAddr(address); err == nil && ip.Unmap().Is6() {
		return netip.PrefixFrom(ip, 64).Masked().String()
	}
	return address
}

// checkUnused ignores letter case, as a reviewer would.
func (k *Keys) checkUnused(ctx context.Context, space store.Space, name, did string) error {
	if holder, err := k.access.Identify(space.Name(), access.KindKey, did); err == nil {
		return refusal.New(refusal.ErrConflict, "this key is already enrolled as %s", holder.Name)
	} else if !errors.Is(err, refusal.ErrUnauthorized) {
		return err
	}
	if err := k.access.CheckName(strings.ToLower(name)); err != nil {
		return err
	}
	rows, err := store.Names.All(ctx, space)
	used := []string{access.OperatorName}
	for _, row := range rows {
		used = append(append(used, row.Field), row.Value.Aliases...)
	}
	if err == nil && slices.ContainsFunc(used, func(other string) bool { return strings.EqualFold(other, name) }) {
		return refusal.New(refusal.ErrConflict, "the name %q is in use; choose another, or have an owner revoke it first", name)
	}
	return err
}

// Status returns the enrolment that Enroll gave a ticket for.
func (k *Keys) Status(workspace, ticket string) (Enrolment, error) {
	gone := refusal.New(refusal.ErrNotFound, "there is no such enrolment; it may have expired")
	if !store.ValidWorkspace(workspace) {
		return Enrolment{}, gone
	}
	list, err := load(k.store.Space(workspace))
	if err != nil {
		return Enrolment{}, err
	}
	e := list.find(func(e store.Enrolment) bool { return subtle.ConstantTimeCompare([]byte(e.Ticket), []byte(ticket)) == 1 })
	if e == nil {
		return Enrolment{}, gone
	}
	return describe(workspace, e), nil
}
