// Package notify sends what waits in the hub's outbox to webhooks and chat services.
// It runs beside the routes, so no receiver can delay a request or a decision.
package notify

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"net/url"
	"sync"
	"time"

	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
)

// Notifier sends for one hub.
type Notifier struct {
	Hub       *hub.Hub
	Log       *slog.Logger
	PublicURL string
	// Key signs webhooks. Without one they go unsigned.
	Key []byte
}

// Run sends to each destination on a goroutine of its own, until ctx ends.
func (n *Notifier) Run(ctx context.Context) {
	var senders sync.WaitGroup
	defer senders.Wait()
	running := make(map[string]context.CancelFunc)
	n.Hub.WatchDestinations(ctx, func(destinations []hub.Destination) {
		previous := running
		running = make(map[string]context.CancelFunc, len(destinations))
		for _, d := range destinations {
			if running[d.ID] = previous[d.ID]; running[d.ID] == nil {
				var life context.Context
				life, running[d.ID] = context.WithCancel(ctx)
				senders.Go(func() { n.serve(life, d) })
			}
			delete(previous, d.ID)
		}
		for _, stop := range previous {
			stop()
		}
	})
}

func (n *Notifier) serve(ctx context.Context, d hub.Destination) {
	send, most := n.sendCards, maxCards
	if d.Platform == hub.PlatformWebhook {
		send, most = n.sendWebhooks, maxWebhooks
	}
	for failures := 0; ctx.Err() == nil; {
		deliveries, err := n.Hub.TakeDeliveries(ctx, d, most)
		rest := time.Second
		if err == nil {
			r := send(ctx, d, deliveries)
			// A receiver that takes nothing is tried less and less, however much waits for it.
			if failures++; !r.retry {
				failures = 0
			}
			if rest = r.wait; failures > 0 {
				rest = max(rest, min(backOff(failures-1), 30*time.Second))
			}
		}
		pause(ctx, rest)
	}
}

// record tells the outbox how an attempt at deliveries went.
func (n *Notifier) record(ctx context.Context, d hub.Destination, r result, deliveries ...hub.Delivery) {
	ids := make([]string, len(deliveries))
	for i, delivery := range deliveries {
		ids[i] = delivery.ID
	}
	var err error
	switch {
	case r.retry && ctx.Err() != nil:
		err = n.Hub.RetryDeliveries(d, 0, ids...)
	case r.retry:
		delay := max(r.wait, backOff(deliveries[0].Attempts))
		n.Log.Warn("a notification failed and will be sent again", "destination", d.ID, "cause", r.problem, "in", delay.Round(time.Second))
		err = n.Hub.RetryDeliveries(d, delay, ids...)
	default:
		if r.problem != "" {
			n.Log.Error("a notification was refused and will not be sent again", "destination", d.ID, "cause", r.problem)
		}
		err = n.Hub.FinishDeliveries(d, r.problem == "", ids...)
	}
	if err != nil {
		n.Log.Warn("could not record an attempt at a notification, so it will be made again", "destination", d.ID, "error", err)
	}
}

func backOff(attempts int) time.Duration {
	d := min(time.Second<<min(attempts, 10), 5*time.Minute)
	return d*3/4 + rand.N(d/4)
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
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
