package hub

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/signoff/signoff/hub/internal/store"
)

// worklist is a set of things to do, by workspace. Adding never blocks.
type worklist struct {
	mu    sync.Mutex
	items map[string]map[string]struct{}
	added chan struct{}
}

func newWorklist() *worklist { return &worklist{added: make(chan struct{}, 1)} }

func (w *worklist) add(workspace, item string) {
	w.mu.Lock()
	put(&w.items, workspace, item, struct{}{})
	w.mu.Unlock()
	nudge(w.added)
}

func (w *worklist) take() map[string]map[string]struct{} {
	w.mu.Lock()
	defer w.mu.Unlock()
	items := w.items
	w.items = nil
	return items
}

// work hands list's items to do, resting between rounds. What fails is tried again.
func (h *Hub) work(ctx context.Context, list *worklist, rest time.Duration, do func(ctx context.Context, workspace string, items []string) error) {
	h.background.Go(func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-list.added:
			}
			pause := rest
			for workspace, set := range list.take() {
				var err error
				for items := range slices.Chunk(slices.Collect(maps.Keys(set)), 500) {
					if err == nil {
						err = errors.Join(ctx.Err(), do(ctx, workspace, items))
					}
					if err != nil {
						pause = 500 * time.Millisecond
						for _, item := range items {
							list.add(workspace, item)
						}
					}
				}
				h.complain(ctx, err)
			}
			sleep(ctx, pause)
		}
	})
}

// every calls do now and then at intervals, sooner after a failure.
func (h *Hub) every(ctx context.Context, interval time.Duration, do func(context.Context) error) {
	h.background.Go(func() {
		for ctx.Err() == nil {
			if err := do(ctx); err != nil {
				h.complain(ctx, err)
				sleep(ctx, min(interval, rereadEvery))
			} else {
				sleep(ctx, interval)
			}
		}
	})
}

func (h *Hub) inEachWorkspace(do func(ctx context.Context, workspace string) error) func(context.Context) error {
	return func(ctx context.Context) error {
		workspaces, err := h.workspaces(ctx)
		for _, workspace := range workspaces {
			// A conflict means that another hub is doing the same chore.
			if failure := do(ctx, workspace); !errors.Is(failure, store.ErrConflict) && err == nil {
				err = failure
			}
		}
		return err
	}
}

// complain logs a failure of background work, but not one line for each retry in an outage.
func (h *Hub) complain(ctx context.Context, err error) {
	if err == nil || ctx.Err() != nil {
		return
	}
	if last := h.tally.complained.Load(); time.Now().Unix()-last >= 10 && h.tally.complained.CompareAndSwap(last, time.Now().Unix()) {
		h.log.Warn("background work failed and will be tried again", "error", err)
	}
}

func sleep(ctx context.Context, d time.Duration) {
	if d <= 0 {
		return
	}
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

func nudge(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// put and remove keep a map of maps that holds no empty one.
func put[A, B comparable, V any](m *map[A]map[B]V, a A, b B, value V) {
	if *m == nil {
		*m = make(map[A]map[B]V)
	}
	if (*m)[a] == nil {
		(*m)[a] = make(map[B]V)
	}
	(*m)[a][b] = value
}

func remove[A, B comparable, V any](m map[A]map[B]V, a A, b B) {
	if delete(m[a], b); len(m[a]) == 0 {
		delete(m, a)
	}
}

// inParallel runs do on each item, so that their writes commit in groups, and returns the first error.
func inParallel[T any](items []T, do func(T) error) error {
	for chunk := range slices.Chunk(items, 256) {
		var wg sync.WaitGroup
		errs := make([]error, len(chunk))
		for i, item := range chunk {
			wg.Go(func() { errs[i] = do(item) })
		}
		wg.Wait()
		if i := slices.IndexFunc(errs, func(err error) bool { return err != nil }); i >= 0 {
			return errs[i]
		}
	}
	return nil
}
