package hub

import (
	"context"
	"time"
)

// Stats are one hub's figures since it started, across workspaces.
type Stats struct {
	// Verdicts is by action, Settled by status, and Deliveries by result.
	Verdicts, Settled, Deliveries map[string]int64
	StoreCommits, StoreFailures   int64
	// Pending counts the whole store's. It is -1 while the store is unreachable.
	Pending int
	// Backlog counts the records that wait for the archive. It is -1 without an archive, and while the store is unreachable.
	Backlog int64
	// ArchiveUp is false while this hub fails to write to the archive.
	ArchiveUp bool
}

// Stats returns the hub's figures.
func (h *Hub) Stats(ctx context.Context) Stats {
	s := Stats{Verdicts: h.activity.Verdicts(), Settled: h.settlements.Read(), Deliveries: h.outbox.Results()}
	if h.store.InEachWorkspace(func(_ context.Context, workspace string) error {
		n, err := h.store.Space(workspace).PendingCount()
		s.Pending += n
		return err
	})(ctx) != nil {
		s.Pending = -1
	}
	if s.Backlog = -1; h.archive != nil && s.Pending >= 0 {
		if waiting, up, err := h.archive.Backlog(ctx); err == nil {
			s.Backlog, s.ArchiveUp = waiting, up
		}
	}
	s.StoreCommits, s.StoreFailures = h.store.Counts()
	return s
}

// Uptime returns how long ago the hub was opened.
func (h *Hub) Uptime() time.Duration { return time.Since(h.started) }
