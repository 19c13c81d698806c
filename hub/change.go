package hub

import (
	"context"
	"errors"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
)

// step is one attempt to move a request.
type step struct {
	*approval.Request // a copy, for the move to change
	tx                *store.Tx
	now               time.Time
	// deadline, if set, is checked again inside the write, by the store's clock.
	deadline time.Time
	// refusal is returned once the move is stored: the hub made another than the caller asked for.
	refusal error
}

// change is the one way that a stored request changes: read it, let move change
// a copy and add its journal entry, and write both only if nobody else has
// written since. A request that is due is expired or escalated first. With fresh, it is
// read from the store even if this hub has just written it.
func (h *Hub) change(who Identity, id string, fresh bool, move func(*step) error) (*approval.Request, error) {
	space := h.space(who)
	var storeTime time.Time // a time that the store's clock is known to have reached
	var recent *store.Record
	var revoked access.RevokedError
	if !fresh {
		recent = space.Recent(id)
	}
	for ; ; recent = nil {
		read := recent
		if read == nil {
			var err error
			if read, err = space.Request(id, true); err != nil {
				return nil, err
			}
		}
		if read == nil || !access.Sees(who, &read.Request) {
			return nil, refusal.New(ErrNotFound, "there is no request %.80q that this token can see", id)
		}
		next := read.Request
		s := &step{Request: &next, tx: space.Begin(), now: store.Now()}
		if s.now.Before(storeTime) {
			s.now = storeTime
		}
		expired := s.Expire(s.now)
		escalates := s.Status == approval.Pending && !s.now.Before(s.NextDue())
		if expired {
			h.record(s.tx, access.System(who.Workspace), EntryTimeout, s.Request, Payload{})
		} else if escalates {
			if err := h.escalate(s); err != nil {
				return nil, err
			}
		} else if err := move(s); err != nil || s.Revision == read.Revision {
			if recent != nil && !errors.Is(err, ErrUnavailable) {
				continue // Only a write checks that the copy is current.
			}
			return s.Request, err
		}
		if !s.deadline.IsZero() {
			s.tx.Before(s.deadline)
		}
		s.tx.Update(read, s.Request, s.now)

		switch err := h.access.Commit(s.tx, who); {
		case errors.Is(err, store.ErrConflict):
		case errors.Is(err, store.ErrLate):
			storeTime = s.deadline
		case errors.As(err, &revoked):
			if err := h.access.FinishRevocation(context.Background(), who.Workspace, string(revoked)); err != nil {
				return nil, err
			}
		case err != nil:
			return nil, err
		default:
			if read.Status == approval.Pending && s.Status != approval.Pending {
				h.settled(s.Request)
			} else if len(s.Demands) > 0 {
				h.arm(s.Request)
			}
			if !expired && !escalates {
				return s.Request, s.refusal
			}
		}
	}
}

func (h *Hub) changeEach(who Identity, records []*store.Record, move func(*step) error) error {
	return background.InParallel(records, func(r *store.Record) error {
		_, err := h.change(who, r.ID, false, move)
		return err
	})
}

func (h *Hub) settled(r *approval.Request) {
	h.timers.stop(r.ID)
	h.watchers.tell(r.ID, r)
	h.settlements.Add(string(r.Status))
}

// Request returns one request. It is never pending past its deadline, and an unclaimed
// approval that policy has come to deny, or whose demands are no longer met, is withdrawn, since some clients run what reads as approved.
func (h *Hub) Request(who Identity, id string) (*approval.Request, error) {
	return h.change(who, id, true, func(s *step) error {
		if !s.Claimable(s.now) {
			return nil
		}
		// A call that today's policy cannot read is left for its claim to refuse.
		answer, err := h.rejudge(context.Background(), s.Request)
		if err == nil && answer.Blocked() {
			return h.withdraw(s, access.System(who.Workspace), answer.Verdict.Message)
		}
		reason, err := brokenRoute(s, answer)
		if reason != "" {
			return h.withdraw(s, access.System(who.Workspace), reason)
		}
		return err
	})
}

// IDOfCall returns the id of the request that who submitted under callID.
func (h *Hub) IDOfCall(who Identity, callID string) (string, error) {
	id, err := h.space(who).IDOfCall(who.Name, callID)
	if err == nil && id == "" {
		err = refusal.New(ErrNotFound, "no request is stored under the request id %.80q", callID)
	}
	return id, err
}

// record journals a move of r, and queues its notifications in the same write.
func (h *Hub) record(tx *store.Tx, by Identity, entryType string, r *approval.Request, details Payload) {
	journal.AppendMove(tx, access.Actor(by), entryType, r, details)
	h.outbox.NotifyMove(tx, entryType, r)
	h.cards.Mark(tx, entryType, r)
}

// asRequester journals who as an agent, which is what any token is while it asks and runs.
func asRequester(who Identity) Identity {
	who.Role = RoleAgent
	return who
}
