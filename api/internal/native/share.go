package native

import (
	"sync/atomic"

	"github.com/signoff/signoff/hub"
)

// All sockets of one name may together hold this many sockets' worth of frames,
// so that opening more of them does not get round the limits on one.
const (
	shareInFlight = 4
	shareUnsent   = 8
	// A socket with less than this unsent is keeping up, and is not closed for the others' sake.
	smallBacklog = 32 << 10
)

// share is what the sockets of one token name hold on this hub.
type share struct {
	slots  chan struct{}
	unsent atomic.Int64
	// sockets is guarded by sockets.mu.
	sockets int
}

// join and leave run with all.mu held.
func (all *sockets) join(who hub.Identity) *share {
	key := [2]string{who.Workspace, who.Name}
	if all.shares == nil {
		all.shares = make(map[[2]string]*share)
	}
	if all.shares[key] == nil {
		all.shares[key] = &share{slots: make(chan struct{}, shareInFlight*maxInFlight)}
	}
	all.shares[key].sockets++
	return all.shares[key]
}

func (all *sockets) leave(who hub.Identity) {
	key := [2]string{who.Workspace, who.Name}
	if all.shares[key].sockets--; all.shares[key].sockets == 0 {
		delete(all.shares, key)
	}
}

func (s *socket) takeSlot() {
	s.slots <- struct{}{}
	s.share.slots <- struct{}{}
}

func (s *socket) freeSlot() {
	<-s.share.slots
	<-s.slots
}

// tooSlow reports whether size more bytes would pass a limit. A lone frame never does. s.mu is held.
func (s *socket) tooSlow(size int) bool {
	own, shared := s.unsent+size, int(s.share.unsent.Load())
	return s.unsent > 0 && own > s.api.maxUnsent ||
		shared > 0 && own > smallBacklog && (shared+size)/shareUnsent > s.api.maxUnsent
}

// setUnsent runs with s.mu held.
func (s *socket) setUnsent(bytes int) {
	s.share.unsent.Add(int64(bytes - s.unsent))
	s.unsent = bytes
}
