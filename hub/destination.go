package hub

import (
	"context"
	"errors"
	"net/url"
	"slices"
	"strings"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// Platform is the shape of message that a destination takes.
type Platform string

// The platforms.
const (
	PlatformWebhook Platform = "webhook"
	PlatformSlack   Platform = "slack"
	PlatformDiscord Platform = "discord"
	PlatformTeams   Platform = "teams"
)

// Destination receives the notifications of one workspace. Its URL is a secret.
type Destination struct {
	Workspace string
	URL       string
	Platform  Platform
	// ID is the same on every hub, and safe to log.
	ID string

	// on is what a policy file's notify asks for, and nil for a destination from the hub's own flags.
	on []string
}

// ParseDestination reads "URL" or "WORKSPACE=URL". Its errors do not repeat the URL.
func ParseDestination(text string, platform Platform) (Destination, error) {
	d := Destination{Workspace: DefaultWorkspace, URL: text, Platform: platform}
	if workspace, rest, found := strings.Cut(text, "="); found && validWorkspace(workspace) {
		d.Workspace, d.URL = workspace, rest
	}
	if u, err := url.Parse(d.URL); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return Destination{}, errors.New("a destination must be an http or https URL, or WORKSPACE=URL")
	}
	d.ID = string(platform) + "-" + hashOf(d.Workspace + " " + d.URL)[:12]
	return d, nil
}

// distinct joins destinations that are named twice, so that each gets a message once.
func distinct(destinations []Destination) (joined []Destination) {
	for _, d := range destinations {
		if d.on == nil {
			d.on = []string{"requests"}
		}
		if i := slices.IndexFunc(joined, func(other Destination) bool { return other.ID == d.ID }); i >= 0 {
			joined[i].on = slices.Concat(joined[i].on, d.on)
		} else {
			joined = append(joined, d)
		}
	}
	return joined
}

// WatchDestinations calls changed with the destinations now and whenever they may have changed, until ctx ends.
func (h *Hub) WatchDestinations(ctx context.Context, changed func([]Destination)) {
	news, stop := h.signals.listen(policyTopic)
	defer stop()
	for ctx.Err() == nil {
		changed(slices.Clone(h.rules.Load().destinations))
		select {
		case <-news:
		case <-ctx.Done():
		}
	}
}

func (d *Destination) wants(entryType string, r *approval.Request) bool {
	// A request that a grant approved never waited for anyone.
	asked := entryType == EntryRequested && r.Status == approval.Pending
	switch {
	case slices.Contains(d.on, "requests") && d.Platform == PlatformWebhook:
		return asked || entryType == EntryGranted || entryType == EntryDenied || entryType == EntryTimeout || entryType == EntryCancelled
	case slices.Contains(d.on, "requests"), slices.Contains(d.on, string(policy.Ask)):
		return asked
	}
	return false
}

func (h *Hub) notifyRequest(tx *store.Tx, entryType string, r *approval.Request) {
	for _, d := range h.rules.Load().destinations {
		if d.Workspace == r.Workspace && d.wants(entryType, r) {
			enqueue(tx, d, store.Delivery{Type: entryType, RequestID: r.ID})
		}
	}
}

func (h *Hub) notifyEvaluation(tx *store.Tx, workspace string, action policy.Action, evaluation []byte) {
	for _, d := range h.rules.Load().destinations {
		if d.Workspace == workspace && !action.Asks() && slices.Contains(d.on, string(action)) {
			enqueue(tx, d, store.Delivery{Type: "policy." + string(action), Evaluation: evaluation})
		}
	}
}

func enqueue(tx *store.Tx, d Destination, delivery store.Delivery) {
	delivery.At = now()
	delivery.Due = delivery.At
	tx.Enqueue(d.ID, "msg_"+strings.TrimPrefix(approval.NewID(), "tap_"), delivery)
}
