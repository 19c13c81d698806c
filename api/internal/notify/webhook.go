package notify

import (
	"context"
	"encoding/json"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
)

// maxWebhooks is how many go to one receiver at once.
const maxWebhooks = 16

// sendWebhooks keeps the events of one request in order, and sends those of others beside them.
func (s *sender) sendWebhooks(ctx context.Context, deliveries []hub.Delivery) result {
	lanes := make(map[string][]hub.Delivery)
	for _, delivery := range deliveries {
		subject := delivery.ID
		if delivery.Request != nil {
			subject = delivery.Request.ID
		}
		lanes[subject] = append(lanes[subject], delivery)
	}
	var wg sync.WaitGroup
	var mu sync.Mutex
	overall := result{retry: true}
	for _, lane := range lanes {
		wg.Go(func() {
			for i, delivery := range lane {
				r := s.sendWebhook(ctx, delivery)
				mu.Lock()
				overall.retry, overall.wait = overall.retry && r.retry, max(overall.wait, r.wait)
				mu.Unlock()
				if r.retry {
					s.record(ctx, r, lane[i:]...)
					return
				}
				s.record(ctx, r, delivery)
			}
		})
	}
	wg.Wait()
	return overall
}

func (s *sender) sendWebhook(ctx context.Context, delivery hub.Delivery) result {
	body, err := wire.Marshal(struct {
		Type      string    `json:"type"`
		Timestamp time.Time `json:"timestamp"`
		Data      any       `json:"data"`
	}{delivery.Type, delivery.Time, s.data(s.to, delivery)})
	if err != nil {
		return result{problem: err.Error()}
	}
	timestamp := strconv.FormatInt(time.Now().Unix(), 10)
	header := http.Header{"Webhook-Id": {delivery.ID}, "Webhook-Timestamp": {timestamp}}
	if keys := s.Keys.of(s.to); len(keys) > 0 {
		header.Set("Webhook-Signature", keys.sign(delivery.ID, timestamp, body))
	}
	return s.post(ctx, header, body, func(status int) bool { return status == http.StatusGone })
}

func (n *Notifier) data(d hub.Destination, delivery hub.Delivery) any {
	if e := delivery.Evaluation; e != nil {
		return struct {
			Workspace string          `json:"workspace"`
			AgentName string          `json:"agentName"`
			Session   string          `json:"session,omitzero"`
			Tool      string          `json:"tool"`
			Context   json.RawMessage `json:"context"`
			Message   string          `json:"message"`
			Policies  []string        `json:"policies"`
			Enforced  bool            `json:"enforced"`
		}{d.Workspace, e.Agent, e.Session, e.Tool, e.Args, e.Message, e.Matched, !e.Waived}
	}
	review, resolve := n.links(delivery.Request)
	return struct {
		wire.Request
		Workspace  string `json:"workspace"`
		ReviewURL  string `json:"reviewUrl"`
		ResolveURL string `json:"resolveUrl,omitzero"`
	}{edge.Render(delivery.Request), d.Workspace, review, resolve}
}
