package background

import (
	"sync"

	"github.com/signoff/signoff/hub/internal/multimap"
)

// Worklist is a set of things to do, by workspace. Adding never blocks.
type Worklist struct {
	mu    sync.Mutex
	items multimap.Map[string, string, struct{}]
	added chan struct{}
}

// NewWorklist returns an empty one.
func NewWorklist() *Worklist { return &Worklist{added: make(chan struct{}, 1)} }

// Add adds an item, unless it is there already.
func (w *Worklist) Add(workspace, item string) {
	w.mu.Lock()
	w.items.Put(workspace, item, struct{}{})
	w.mu.Unlock()
	Nudge(w.added)
}

// Take empties the list, and returns what it held.
func (w *Worklist) Take() map[string]map[string]struct{} {
	w.mu.Lock()
	defer w.mu.Unlock()
	items := w.items
	w.items = nil
	return items
}
