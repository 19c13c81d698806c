package notify

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
)

// maxWebhooks is how many go to one receiver at once.
const maxWebhooks = 16

// ParseSecret returns the key in a Standard Webhooks secret, or nil for "".
func ParseSecret(secret string) ([]byte, error) {
	if secret == "" {
		return nil, nil
	}
	encoded := strings.TrimRight(strings.TrimPrefix(secret, "whsec_"), "=")
	key, err := base64.RawStdEncoding.DecodeString(encoded)
	if err != nil || len(key) < 16 {
		return nil, errors.New("the webhook secret must be whsec_ followed by at least 16 bytes in base64; " +
			"echo whsec_$(openssl rand -base64 32) makes one")
	}
	return key, nil
}

// sendWebhooks keeps the events of one request in order, and sends those of others beside them.
func (n *Notifier) sendWebhooks(ctx context.Context, d hub.Destination, deliveries []hub.Delivery) result {
	sending, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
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
				r := n.sendWebhook(sending, d, delivery)
				mu.Lock()
				overall.retry, overall.wait = overall.retry && r.retry, max(overall.wait, r.wait)
				mu.Unlock()
				if r.retry {
					n.record(ctx, d, r, lane[i:]...)
					return
				}
				n.record(ctx, d, r, delivery)
			}
		})
	}
	wg.Wait()
	return overall
}

func (n *Notifier) sendWebhook(ctx context.Context, d hub.Destination, delivery hub.Delivery) result {
	body, err := wire.Marshal(struct {
		Type      string    `json:"type"`
		Timestamp time.Time `json:"timestamp"`
		Data      any       `json:"data"`
	}{delivery.Type, delivery.Time, n.data(d, delivery)})
	if err != nil {
		return result{problem: err.Error()}
	}
	timestamp := strconv.FormatInt(time.Now().Unix(), 10)
	header := http.Header{"Webhook-Id": {delivery.ID}, "Webhook-Timestamp": {timestamp}}
	if n.Key != nil {
		mac := hmac.New(sha256.New, n.Key)
		mac.Write([]byte(delivery.ID + "." + timestamp + "."))
		mac.Write(body)
		header.Set("Webhook-Signature", "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	}
	return post(ctx, d.URL, header, body, func(status int) bool { return status == http.StatusGone })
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
