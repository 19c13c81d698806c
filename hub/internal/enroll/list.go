package enroll

import (
	"slices"
	"time"

	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/store"
)

const (
	waiting  = "waiting"
	accepted = "accepted"
	rejected = "rejected"

	// lingering keeps a decision that came at the last moment until the agent has read it.
	lingering = time.Minute
)

// Enrolment is a key's request to become an agent. Its Status is waiting, accepted or rejected.
type Enrolment struct {
	Code, Name, Workspace, DID, Address, Status string
	RequestedAt, ExpiresAt                      time.Time
	DecidedBy, Reason, ActsFor                  string
}

func describe(workspace string, e *store.Enrolment) Enrolment {
	return Enrolment{codeOf(e.DID, e.Name), e.Name, workspace, e.DID, e.Address, e.Status, e.RequestedAt, e.ExpiresAt, e.DecidedBy, e.Reason, e.ActsFor}
}

// list is a workspace's enrolments, oldest first, less those that are over.
type list struct {
	row           store.Row[[]store.Enrolment]
	kept, expired []store.Enrolment
}

func load(space store.Space) (*list, error) {
	row, err := store.Enrolments.Get(space, store.FieldEnrolments)
	l := &list{row: row}
	for _, e := range row.Value {
		switch left := time.Until(e.ExpiresAt); {
		case e.Status == waiting && left <= 0:
			l.expired = append(l.expired, e)
		case left > -lingering:
			l.kept = append(l.kept, e)
		}
	}
	return l, err
}

// find returns an element of kept, or nil.
func (l *list) find(fits func(store.Enrolment) bool) *store.Enrolment {
	if i := slices.IndexFunc(l.kept, fits); i >= 0 {
		return &l.kept[i]
	}
	return nil
}

// save writes kept, unless the list has changed since it was read.
func (l *list) save(tx *store.Tx) {
	store.Enrolments.Expect(tx, l.row)
	if len(l.kept) == 0 {
		store.Enrolments.Delete(tx, store.FieldEnrolments)
	} else {
		store.Enrolments.Put(tx, store.FieldEnrolments, l.kept)
	}
	for _, e := range l.expired {
		record(tx, access.System(tx.Space().Name()), journal.EnrolmentExpired, "expired", &e)
	}
}

func record(tx *store.Tx, by access.Identity, entryType, what string, e *store.Enrolment) {
	journal.Append(tx, access.Actor(by), journal.Entry{
		Type: entryType, Severity: "notice", Payload: journal.Payload{Name: e.Name, Key: e.DID, Comment: e.Reason, ActsFor: e.ActsFor},
		Summary: "the enrolment of " + e.Name + " from " + e.Address + ", code " + codeOf(e.DID, e.Name) + ", " + what,
	})
}
