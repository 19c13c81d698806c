// Package recent has a map that keeps only its newest entries.
package recent

import "sync"

const generationSize = 2048

// Map is safe for concurrent use, and its zero value is empty.
type Map[V any] struct {
	mu sync.Mutex
	// When young is full it becomes old, and what was old is dropped.
	young, old map[string]V
}

// Get returns the zero value for a key that it lacks.
func (m *Map[V]) Get(key string) V {
	m.mu.Lock()
	defer m.mu.Unlock()
	if value, found := m.young[key]; found {
		return value
	}
	return m.old[key]
}

// Set may push out older entries.
func (m *Map[V]) Set(key string, value V) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.young) >= generationSize || m.young == nil {
		m.young, m.old = make(map[string]V), m.young
	}
	m.young[key] = value
}

// Drop removes a key.
func (m *Map[V]) Drop(key string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.young, key)
	delete(m.old, key)
}

// Clear removes all keys.
func (m *Map[V]) Clear() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.young, m.old = nil, nil
}
