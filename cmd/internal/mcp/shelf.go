package mcp

import (
	"slices"
	"sync"
	"time"
)

// shelf keeps values for a while, until a later call takes them. Each is taken at most once, oldest first.
type shelf[Key comparable, Value any] struct {
	mu    sync.Mutex
	items []*item[Key, Value]
}

type item[Key comparable, Value any] struct {
	key   Key
	value Value
	timer *time.Timer
}

// put calls lapse if nobody has taken the value in time.
func (s *shelf[Key, Value]) put(key Key, value Value, keep time.Duration, lapse func(Value)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	added := &item[Key, Value]{key: key, value: value}
	added.timer = time.AfterFunc(keep, func() {
		if value, ok := s.remove(func(i *item[Key, Value]) bool { return i == added }); ok {
			lapse(value)
		}
	})
	s.items = append(s.items, added)
}

func (s *shelf[Key, Value]) take(key Key) (Value, bool) {
	return s.remove(func(i *item[Key, Value]) bool { return i.key == key })
}

func (s *shelf[Key, Value]) remove(match func(*item[Key, Value]) bool) (value Value, ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	i := slices.IndexFunc(s.items, match)
	if i < 0 {
		return value, false
	}
	s.items[i].timer.Stop()
	value = s.items[i].value
	s.items = slices.Delete(s.items, i, i+1)
	return value, true
}

func (s *shelf[Key, Value]) clear() (values []Value) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, i := range s.items {
		i.timer.Stop()
		values = append(values, i.value)
	}
	s.items = nil
	return values
}
