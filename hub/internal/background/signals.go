package background

import (
	"sync"

	"github.com/signoff/signoff/hub/internal/multimap"
)

// Signals tell readers that a topic has news. A reader that is busy misses
// nothing and holds nobody up: it finds one signal, and reads the store.
type Signals struct {
	mu      sync.Mutex
	readers multimap.Map[string, chan struct{}, struct{}]
}

// Listen returns a channel that is ready after each Raise of the topic.
func (s *Signals) Listen(topic string) (news chan struct{}, stop func()) {
	news = make(chan struct{}, 1)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.readers.Put(topic, news, struct{}{})
	return news, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.readers.Delete(topic, news)
	}
}

// Raise tells a topic's readers.
func (s *Signals) Raise(topic string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for news := range s.readers[topic] {
		Nudge(news)
	}
}

// RaiseAll tells every reader.
func (s *Signals) RaiseAll() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, readers := range s.readers {
		for news := range readers {
			Nudge(news)
		}
	}
}

// Nudge makes c ready, if it is not.
func Nudge(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
