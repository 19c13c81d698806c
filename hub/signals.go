package hub

import "sync"

// signals tell readers that a topic has news. A reader that is busy misses
// nothing and holds nobody up: it finds one signal, and reads the store.
type signals struct {
	mu      sync.Mutex
	readers map[topic]map[chan struct{}]struct{}
}

type topic struct{ name, workspace string }

func feedTopic(workspace string) topic   { return topic{"feed", workspace} }
func outboxTopic(workspace string) topic { return topic{"outbox", workspace} }

var policyTopic = topic{name: "policy"}

func (s *signals) listen(t topic) (news chan struct{}, stop func()) {
	news = make(chan struct{}, 1)
	s.mu.Lock()
	defer s.mu.Unlock()
	put(&s.readers, t, news, struct{}{})
	return news, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		remove(s.readers, t, news)
	}
}

func (s *signals) raise(t topic) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for news := range s.readers[t] {
		nudge(news)
	}
}

func (s *signals) raiseAll() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, readers := range s.readers {
		for news := range readers {
			nudge(news)
		}
	}
}
