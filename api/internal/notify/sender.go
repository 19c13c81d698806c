package notify

import (
	"context"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/hub"
)

// sender sends to one destination.
type sender struct {
	*Notifier
	to hub.Destination
	// gone means that the receiver has answered 410.
	gone atomic.Bool

	mu sync.Mutex
	// held are the ids of the deliveries that are taken and not yet recorded.
	held []string
}

func (s *sender) serve(ctx context.Context) {
	send, most := s.sendCards, maxCards
	if s.to.Platform == hub.PlatformWebhook {
		send, most = s.sendWebhooks, maxWebhooks
	}
	for failures := 0; ctx.Err() == nil; {
		deliveries, err := s.Hub.TakeDeliveries(ctx, s.to, most)
		rest := time.Second
		if err == nil {
			release := s.hold(deliveries)
			r := send(ctx, deliveries)
			release()
			// A receiver that takes nothing is tried less and less, however much waits for it.
			if failures++; !r.retry {
				failures = 0
			}
			if rest = r.wait; failures > 0 {
				rest = max(rest, min(backOff(failures-1), 30*time.Second))
			}
		}
		edge.Sleep(ctx, rest)
	}
}

// hold renews the lease of deliveries, since an attempt may take longer than one lease lasts.
func (s *sender) hold(deliveries []hub.Delivery) (release func()) {
	s.held = idsOf(deliveries)
	ctx, stop := context.WithCancel(context.Background())
	var renewing sync.WaitGroup
	renewing.Go(func() {
		for edge.Sleep(ctx, hub.DeliveryLease/3); ctx.Err() == nil; edge.Sleep(ctx, hub.DeliveryLease/3) {
			s.mu.Lock()
			_ = s.Hub.RenewDeliveries(s.to, s.held...) // At worst another hub sends them too.
			s.mu.Unlock()
		}
	})
	return func() { stop(); renewing.Wait() }
}

// post sends nothing once the receiver has said that it is gone.
func (s *sender) post(ctx context.Context, header http.Header, body []byte, final func(status int) bool) result {
	if s.gone.Load() {
		return result{skipped: true}
	}
	r := post(ctx, s.to.URL, header, body, final)
	if r.status == http.StatusGone && !s.gone.Swap(true) {
		s.Log.Error("a receiver is gone, so this hub sends it nothing more until it is restarted", "destination", s.to.ID)
	}
	return r
}

// record tells the outbox how an attempt at deliveries went.
func (s *sender) record(ctx context.Context, r result, deliveries ...hub.Delivery) {
	ids := idsOf(deliveries)
	s.mu.Lock()
	s.held = slices.DeleteFunc(s.held, func(id string) bool { return slices.Contains(ids, id) })
	s.mu.Unlock()
	var err error
	switch {
	case r.retry && ctx.Err() != nil:
		err = s.Hub.RetryDeliveries(s.to, 0, ids...)
	case r.retry:
		delay := max(r.wait, backOff(deliveries[0].Attempts))
		s.Log.Warn("a notification failed and will be sent again", "destination", s.to.ID, "cause", r.problem, "in", delay.Round(time.Second))
		err = s.Hub.RetryDeliveries(s.to, delay, ids...)
	default:
		if r.problem != "" {
			s.Log.Error("a notification was refused and will not be sent again", "destination", s.to.ID, "cause", r.problem)
		}
		err = s.Hub.FinishDeliveries(s.to, r.problem == "" && !r.skipped, ids...)
	}
	if err != nil {
		s.Log.Warn("could not record an attempt at a notification, so it will be made again", "destination", s.to.ID, "error", err)
	}
}

func idsOf(deliveries []hub.Delivery) []string {
	ids := make([]string, len(deliveries))
	for i, delivery := range deliveries {
		ids[i] = delivery.ID
	}
	return ids
}

func backOff(attempts int) time.Duration {
	d := min(time.Second<<min(attempts, 10), 5*time.Minute)
	return d*3/4 + rand.N(d/4)
}
