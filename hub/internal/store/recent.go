package store

import (
	"github.com/signoff/signoff/hub/approval"
)

const maxRecentArgs = 2048

// Recent returns a request as this process has just written it, with its
// arguments, or nil. It may be stale, so it is only good for a write, whose
// compare-and-set would notice.
func (sp Space) Recent(id string) *Record {
	if r := sp.store.recent.Get(id); r != nil && r.Workspace == sp.name {
		return r
	}
	return nil
}

// StillPending reports whether a request is sure to be pending as far as all wake-ups so far go, so that
// the next wake-up will tell of its settling. Unlike Recent it is relied on: a request leaves the map before
// its write and before a wake-up about it is passed on. False means only that the store must be read.
func (sp Space) StillPending(id string) bool {
	r := sp.Recent(id)
	return r != nil && r.Status == approval.Pending
}

// commitRecord commits a transaction that writes a request, and keeps the request if it is likely to change again.
func (s *Store) commitRecord(tx *Tx) error {
	r := tx.record
	small := r.Args != nil && len(r.Args) <= maxRecentArgs
	// A new request is kept before anyone can know of it, so that no wake-up about it comes too early to drop it.
	if s.recent.Drop(r.ID); tx.created && small {
		s.recent.Set(r.ID, r)
	}
	err := s.commits.do(tx.space.name, tx)
	switch {
	case err != nil:
		s.recent.Drop(r.ID)
	case small && !tx.created && r.Status == approval.Approved && r.Outcome == nil && r.Edit == nil:
		s.recent.Set(r.ID, r)
	}
	return err
}

// handleWake drops what a wake-up has outdated, and only then passes it on.
func (s *Store) handleWake(w Wake) {
	if w.Gap {
		s.recent.Clear()
	}
	for _, id := range w.Settled {
		if r := s.recent.Get(id); r != nil && r.Status == approval.Pending {
			s.recent.Drop(id)
		}
	}
	s.onWake(w)
}
