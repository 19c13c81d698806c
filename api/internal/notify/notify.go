// Package notify sends what waits in the hub's outbox to webhooks and chat services.
// It runs beside the routes, so no receiver can delay a request or a decision.
package notify

import (
	"context"
	"log/slog"
	"net/url"
	"sync"

	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
)

// Notifier sends for one hub.
type Notifier struct {
	Hub       *hub.Hub
	Log       *slog.Logger
	PublicURL string
	// Keys sign webhooks. Without one they go unsigned.
	Keys Keys
}

// Run sends to each destination on a goroutine of its own, until ctx ends.
func (n *Notifier) Run(ctx context.Context) {
	var senders sync.WaitGroup
	defer senders.Wait()
	running := make(map[string]context.CancelFunc)
	n.Hub.WatchDestinations(ctx, func(destinations []hub.Destination) {
		n.checkKeys(destinations)
		previous := running
		running = make(map[string]context.CancelFunc, len(destinations))
		for _, d := range destinations {
			if running[d.ID] = previous[d.ID]; running[d.ID] == nil {
				var life context.Context
				life, running[d.ID] = context.WithCancel(ctx)
				senders.Go(func() { (&sender{Notifier: n, to: d}).serve(life) })
			}
			delete(previous, d.ID)
		}
		for _, stop := range previous {
			stop()
		}
	})
}

// links returns where to review r and, if the hub signs links and r waits, where to decide it without a token.
func (n *Notifier) links(r *approval.Request) (review, resolve string) {
	review = n.PublicURL + "/#request=" + r.ID
	link, signed := n.Hub.SignLink(r)
	if !signed || r.Status != approval.Pending {
		return review, ""
	}
	resolve = n.PublicURL + "/v1/approvals/" + r.ID + "/resolve?sig=" + link.Signature + "&exp=" + link.Expiry
	if link.Workspace != hub.DefaultWorkspace {
		resolve += "&ws=" + url.QueryEscape(link.Workspace)
	}
	return review, resolve
}
