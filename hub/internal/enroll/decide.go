package enroll

import (
	"cmp"
	"context"

	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
)

// Waiting lists the enrolments that wait, oldest first, and says whether this hub takes more.
func (k *Keys) Waiting(who access.Identity) (found []Enrolment, enabled bool, err error) {
	if err := who.Check(access.MayManageTokens); err != nil {
		return nil, false, err
	}
	list, err := load(k.store.Space(who.Workspace))
	for _, e := range list.kept {
		if e.Status == waiting {
			found = append(found, describe(who.Workspace, &e))
		}
	}
	return found, k.config.Enabled, err
}

// Accept makes a waiting key the credential of a new agent, unless its name has come into use.
func (k *Keys) Accept(ctx context.Context, who access.Identity, code, actsFor string) (Enrolment, error) {
	if err := who.Check(access.MayManageTokens); err != nil {
		return Enrolment{}, err
	}
	space := k.store.Space(who.Workspace)
	_, e, err := findWaiting(space, code)
	if err != nil {
		return Enrolment{}, err
	}
	var decided Enrolment
	key := access.Token{Kind: access.KindKey, Key: e.DID, DID: e.DID, Name: e.Name, ActsFor: actsFor}
	_, err = k.access.AddCredential(who, key, access.Adding{NewName: true, Also: func(tx *store.Tx) (err error) {
		if decided, err = decide(tx, who, code, journal.EnrolmentAccepted, store.Enrolment{Status: accepted, ActsFor: actsFor}); err != nil {
			return err
		}
		// This reads second, so it sees the name of every acceptance that tx would not conflict with.
		return k.checkUnused(ctx, space, e.Name, e.DID)
	}})
	return decided, err
}

// Reject refuses a waiting key.
func (k *Keys) Reject(who access.Identity, code, reason string) (decided Enrolment, err error) {
	if err := cmp.Or(who.Check(access.MayManageTokens), refusal.CheckText("the reason", reason, k.config.ReasonBytes, "--max-reason-bytes")); err != nil {
		return Enrolment{}, err
	}
	err = store.RetryOnConflict(func() (err error) {
		tx := k.store.Space(who.Workspace).Begin()
		if decided, err = decide(tx, who, code, journal.EnrolmentRejected, store.Enrolment{Status: rejected, Reason: reason}); err != nil {
			return err
		}
		return k.access.Commit(tx, who)
	})
	return decided, err
}

// decide adds a decision to tx, which then holds only while the enrolment waits.
func decide(tx *store.Tx, who access.Identity, code, entryType string, to store.Enrolment) (Enrolment, error) {
	list, e, err := findWaiting(tx.Space(), code)
	if err != nil {
		return Enrolment{}, err
	}
	e.Status, e.DecidedBy, e.Reason, e.ActsFor = to.Status, who.Name, to.Reason, to.ActsFor
	list.save(tx)
	record(tx, who, entryType, "was "+e.Status+" by "+who.Name, e)
	tx.Until(e.ExpiresAt, errUnknownCode(tx.Space(), code))
	return describe(who.Workspace, e), nil
}

func findWaiting(space store.Space, code string) (*list, *store.Enrolment, error) {
	list, err := load(space)
	e := list.find(func(e store.Enrolment) bool { return sameCode(codeOf(e.DID, e.Name), code) })
	switch {
	case err != nil:
	case e == nil:
		err = errUnknownCode(space, code)
	case e.Status != waiting:
		err = refusal.New(refusal.ErrConflict, "the enrolment of %s was already %s by %s", e.Name, e.Status, e.DecidedBy)
	}
	return list, e, err
}

func errUnknownCode(space store.Space, code string) error {
	return refusal.New(refusal.ErrNotFound, "no enrolment with the code %.40q waits in the workspace %s; it may have expired, and signoff agents lists those that wait", code, space.Name())
}
