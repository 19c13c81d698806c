package hub

import (
	"context"
	"time"

	"github.com/signoff/signoff/hub/internal/outbox"
)

// Platform is the shape of message that a destination takes.
type Platform = outbox.Platform

// The platforms.
const (
	PlatformWebhook = outbox.PlatformWebhook
	PlatformSlack   = outbox.PlatformSlack
	PlatformDiscord = outbox.PlatformDiscord
	PlatformTeams   = outbox.PlatformTeams
)

// Destination receives the notifications of one Workspace, in the shape of a
// Platform. Its URL is a secret. Its ID is the same on every hub, and safe to log.
type Destination = outbox.Destination

// Delivery is one notification, with its secrets masked. Its ID is the same on each of its
// Attempts. Type is an entry type, with the Request as it was at Time and whether it is
// Settled by now; or it is policy.deny or policy.watch, with an Evaluation.
type Delivery = outbox.Delivery

// DeliveryLease is how long a taken delivery is left to its hub, before any hub takes it again.
const DeliveryLease = outbox.DeliveryLease

// ParseDestination reads "URL" or "WORKSPACE=URL". Its errors do not repeat the URL.
func ParseDestination(text string, platform Platform) (Destination, error) {
	return outbox.ParseDestination(text, platform)
}

// WatchDestinations calls changed with the destinations now and whenever they may have changed, until ctx ends.
func (h *Hub) WatchDestinations(ctx context.Context, changed func([]Destination)) {
	h.outbox.WatchDestinations(ctx, changed)
}

// TakeDeliveries waits until deliveries to d are due, and returns up to limit of
// them, oldest first. No other hub gets them for DeliveryLease. Each is sent at
// least once: it comes back unless FinishDeliveries is called.
func (h *Hub) TakeDeliveries(ctx context.Context, d Destination, limit int) ([]Delivery, error) {
	return h.outbox.TakeDeliveries(ctx, d, limit)
}

// RenewDeliveries leaves taken deliveries to this hub for another DeliveryLease.
func (h *Hub) RenewDeliveries(d Destination, ids ...string) error {
	return h.outbox.RenewDeliveries(d, ids...)
}

// FinishDeliveries removes deliveries that were sent, or that never can be.
func (h *Hub) FinishDeliveries(d Destination, sent bool, ids ...string) error {
	return h.outbox.FinishDeliveries(d, sent, ids...)
}

// RetryDeliveries makes deliveries due again after a delay.
func (h *Hub) RetryDeliveries(d Destination, delay time.Duration, ids ...string) error {
	return h.outbox.RetryDeliveries(d, delay, ids...)
}
