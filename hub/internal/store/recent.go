package store

import (
	"sync"

	"github.com/signoff/signoff/hub/approval"
)

const (
	generationSize = 2048
	maxRecentArgs  = 2048
)

// lately is a map that keeps only its newest entries.
type lately[V any] struct {
	mu sync.Mutex
	// When young is full it becomes old, and what was old is dropped.
	young, old map[string]V
}

func (l *lately[V]) get(key string) V {
	l.mu.Lock()
	defer l.mu.Unlock()
	if value, found := l.young[key]; found {
		return value
	}
	return l.old[key]
}

func (l *lately[V]) set(key string, value V) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.young) >= generationSize || l.young == nil {
		l.young, l.old = make(map[string]V), l.young
	}
	l.young[key] = value
}

func (l *lately[V]) drop(key string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.young, key)
	delete(l.old, key)
}

func (l *lately[V]) clear() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.young, l.old = nil, nil
}

// Recent returns a request as this process has just written it, with its
// arguments, or nil. It may be stale, so it is only good for a write, whose
// compare-and-set would notice. A pending one has not been settled by any wake-up so far.
func (sp Space) Recent(id string) *Record {
	if r := sp.store.recent.get(id); r != nil && r.Workspace == sp.name {
		return r
	}
	return nil
}

// commitRecord commits a transaction that writes a request, and keeps the request if it is likely to change again.
func (s *Store) commitRecord(tx *Tx) error {
	r := tx.record
	small := r.Args != nil && len(r.Args) <= maxRecentArgs
	// A new request is kept before anyone can know of it, so that no wake-up about it comes too early to drop it.
	if s.recent.drop(r.ID); tx.created && small {
		s.recent.set(r.ID, r)
	}
	err := s.commits.do(tx.space.name, tx)
	switch {
	case err != nil:
		s.recent.drop(r.ID)
	case small && !tx.created && r.Status == approval.Approved && r.Outcome == nil && r.Edit == nil:
		s.recent.set(r.ID, r)
	}
	return err
}

// hear drops what a wake-up has outdated, and only then passes it on.
func (s *Store) hear(w Wake) {
	if w.Gap {
		s.recent.clear()
	}
	for _, id := range w.Settled {
		if r := s.recent.get(id); r != nil && r.Status == approval.Pending {
			s.recent.drop(id)
		}
	}
	s.onWake(w)
}
