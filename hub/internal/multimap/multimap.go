// Package multimap is a map of maps.
package multimap

// Map holds no empty inner map. Its zero value is ready to use.
type Map[A, B comparable, V any] map[A]map[B]V

// Put sets a value.
func (m *Map[A, B, V]) Put(a A, b B, value V) {
	if *m == nil {
		*m = make(Map[A, B, V])
	}
	if (*m)[a] == nil {
		(*m)[a] = make(map[B]V)
	}
	(*m)[a][b] = value
}

// Delete removes a value.
func (m *Map[A, B, V]) Delete(a A, b B) {
	if delete((*m)[a], b); len((*m)[a]) == 0 {
		delete(*m, a)
	}
}
