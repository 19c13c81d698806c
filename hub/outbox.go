package hub

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
)

const (
	// DeliveryLease is how long a taken delivery is left to its hub, before any hub takes it again.
	DeliveryLease = 15 * time.Second
	// deliveryLifetime is how long a delivery is tried.
	deliveryLifetime = 24 * time.Hour
)

// Delivery is one notification. Whatever is secret in it has been masked.
type Delivery struct {
	// ID is the same on each attempt.
	ID string
	// Type is an entry type, with Request; or policy.deny or policy.watch, with Evaluation.
	Type     string
	Time     time.Time
	Attempts int // before this one
	// Request is as it was at Time.
	Request *approval.Request
	// Settled means that the request is no longer pending now.
	Settled    bool
	Evaluation *Evaluation
}

// TakeDeliveries waits until deliveries to d are due, and returns up to limit of
// them, oldest first. No other hub gets them for DeliveryLease. Each is sent at
// least once: it comes back unless FinishDeliveries is called.
func (h *Hub) TakeDeliveries(ctx context.Context, d Destination, limit int) ([]Delivery, error) {
	news, stop := h.signals.listen(outboxTopic(d.Workspace))
	defer stop()
	space := h.store.Space(d.Workspace)
	for {
		rows, err := space.NextDeliveries(ctx, d.ID, now().Add(rereadEvery), limit)
		if err != nil {
			return nil, err
		}
		wait, start := rereadEvery, now()
		rows = slices.DeleteFunc(rows, func(row store.Row[store.Delivery]) bool {
			wait = min(wait, row.Value.Due.Sub(start))
			return row.Value.Due.After(start)
		})
		if len(rows) > 0 {
			deliveries, err := h.lease(ctx, d, rows)
			if len(deliveries) > 0 || err != nil && !errors.Is(err, store.ErrConflict) {
				return deliveries, err
			}
			continue
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-news:
		case <-time.After(wait):
		}
	}
}

func (h *Hub) lease(ctx context.Context, d Destination, rows []store.Row[store.Delivery]) (deliveries []Delivery, err error) {
	space := h.store.Space(d.Workspace)
	ids := make([]string, len(rows))
	for i, row := range rows {
		ids[i] = row.Value.RequestID
	}
	requests, stop, err := loadWithin(ctx, space, ids, maxPageBytes)
	if err != nil {
		return nil, err
	}

	tx := space.Begin()
	for _, row := range rows {
		stored, r := row.Value, requests[row.Value.RequestID]
		if stop != "" && stored.RequestID == stop {
			break
		}
		delivery := Delivery{ID: row.Field, Type: stored.Type, Time: stored.At, Attempts: stored.Attempts}
		if r != nil {
			delivery.Request, delivery.Settled = h.maskRequest(*r, stored.Type), r.Status != approval.Pending
		} else if e, readable := decodeEvaluation(store.Item{Text: string(stored.Evaluation)}); readable {
			e.ID, delivery.Evaluation = row.Field, &e
		}
		if r == nil && delivery.Evaluation == nil || now().Sub(stored.At) > deliveryLifetime {
			h.tally.deliveries.add("abandoned")
			tx.Dequeue(d.ID, row)
			continue
		}
		stored.Attempts, stored.Due = stored.Attempts+1, now().Add(DeliveryLease)
		tx.Reschedule(d.ID, row, stored)
		deliveries = append(deliveries, delivery)
	}
	if err := tx.Commit(); err != nil {
		return nil, err
	}
	return deliveries, nil
}

// maskRequest returns r without its secrets, and without what happened after the entry.
func (h *Hub) maskRequest(r approval.Request, entryType string) *approval.Request {
	r.ClaimID, r.ClaimedAt, r.Outcome = "", time.Time{}, nil
	if entryType == EntryRequested {
		r.Status, r.Revision, r.Edit, r.ApprovedBy = approval.Pending, 1, nil, nil
		r.DecidedAt, r.DecidedBy, r.DecidedAs, r.Reason = time.Time{}, "", "", ""
	}
	r.Args = h.mask.JSON(r.Args, 0)
	if r.Edit != nil {
		r.Edit = &approval.Edit{Args: h.mask.JSON(r.Edit.Args, 0), Digest: r.Edit.Digest, By: r.Edit.By}
	}
	for _, text := range []*string{&r.Tool, &r.WorkingDir, &r.AgentMessage, &r.RuleMessage, &r.Reason, &r.CallID, &r.Session, &r.RunID, &r.CrewID, &r.MissionID} {
		*text = h.mask.Text(*text)
	}
	return &r
}

// FinishDeliveries removes deliveries that were sent, or that never can be.
func (h *Hub) FinishDeliveries(d Destination, sent bool, ids ...string) error {
	result := "refused"
	if sent {
		result = "sent"
	}
	return h.changeDeliveries(d, result, ids, func(tx *store.Tx, row store.Row[store.Delivery]) { tx.Dequeue(d.ID, row) })
}

// RetryDeliveries makes deliveries due again after a delay.
func (h *Hub) RetryDeliveries(d Destination, delay time.Duration, ids ...string) error {
	return h.changeDeliveries(d, "retried", ids, func(tx *store.Tx, row store.Row[store.Delivery]) {
		next := row.Value
		next.Due = now().Add(delay)
		tx.Reschedule(d.ID, row, next)
	})
}

func (h *Hub) changeDeliveries(d Destination, result string, ids []string, change func(*store.Tx, store.Row[store.Delivery])) error {
	for range ids {
		h.tally.deliveries.add(result)
	}
	space := h.store.Space(d.Workspace)
	return retryOnConflict(func() error {
		rows, err := space.Deliveries(d.ID, ids...)
		if err != nil {
			return err
		}
		tx := space.Begin()
		for _, row := range rows {
			change(tx, row)
		}
		return tx.Commit()
	})
}

// dropAbandoned removes deliveries that no hub has touched for their whole lifetime, as their destination is gone.
func (h *Hub) dropAbandoned(ctx context.Context, workspace string) error {
	space := h.store.Space(workspace)
	destinations, err := space.Destinations(ctx)
	for _, destination := range destinations {
		for more := true; more && err == nil; {
			var rows []store.Row[store.Delivery]
			rows, err = space.NextDeliveries(ctx, destination, now().Add(-deliveryLifetime), 1000)
			tx := space.Begin()
			for _, row := range rows {
				tx.Dequeue(destination, row)
			}
			more, err = len(rows) > 0, errors.Join(err, tx.Commit())
		}
	}
	return err
}
