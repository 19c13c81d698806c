package outbox

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/activity"
	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/journal"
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
	Evaluation *activity.Evaluation
}

// TakeDeliveries waits until deliveries to d are due, and returns up to limit of
// them, oldest first. No other hub gets them for DeliveryLease. Each is sent at
// least once: it comes back unless FinishDeliveries is called.
func (o *Outbox) TakeDeliveries(ctx context.Context, d Destination, limit int) ([]Delivery, error) {
	o.wanted.Store(true)
	news, stop := o.news.Listen(d.Workspace)
	defer stop()
	space := o.store.Space(d.Workspace)
	for {
		rows, err := space.NextDeliveries(ctx, d.ID, store.Now().Add(background.RereadEvery), limit)
		if err != nil {
			return nil, err
		}
		wait, start := background.RereadEvery, store.Now()
		rows = slices.DeleteFunc(rows, func(row store.Row[store.Delivery]) bool {
			wait = min(wait, row.Value.Due.Sub(start))
			return row.Value.Due.After(start)
		})
		if len(rows) > 0 {
			deliveries, err := o.lease(ctx, d, rows)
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

func (o *Outbox) lease(ctx context.Context, d Destination, rows []store.Row[store.Delivery]) (deliveries []Delivery, err error) {
	space := o.store.Space(d.Workspace)
	ids := make([]string, len(rows))
	for i, row := range rows {
		ids[i] = row.Value.RequestID
	}
	requests, stop, err := space.LoadWithin(ctx, ids, store.MaxLoadBytes)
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
			delivery.Request, delivery.Settled = o.maskRequest(*r, stored.Type), r.Status != approval.Pending
		} else if e, readable := activity.Decode(store.Item{Text: string(stored.Evaluation)}); readable {
			e.ID, delivery.Evaluation = row.Field, &e
		}
		if r == nil && delivery.Evaluation == nil || store.Now().Sub(stored.At) > deliveryLifetime {
			o.results.Add("abandoned")
			tx.Dequeue(d.ID, row)
			continue
		}
		stored.Attempts, stored.Due = stored.Attempts+1, store.Now().Add(DeliveryLease)
		tx.Reschedule(d.ID, row, stored)
		deliveries = append(deliveries, delivery)
	}
	if err := tx.Commit(); err != nil {
		return nil, err
	}
	return deliveries, nil
}

// maskRequest returns r without its secrets, and without what happened after the entry.
func (o *Outbox) maskRequest(r approval.Request, entryType string) *approval.Request {
	r.ClaimID, r.ClaimedAt, r.Outcome = "", time.Time{}, nil
	if entryType != journal.Withdrawn {
		r.WithdrawnAt, r.WithdrawnBy, r.WithdrawReason = time.Time{}, "", ""
	}
	if entryType == journal.Requested || entryType == journal.Escalated {
		r.Status, r.DecidedAt, r.DecidedBy, r.DecidedAs, r.Reason = approval.Pending, time.Time{}, "", "", ""
	}
	if entryType == journal.Requested {
		r.Revision, r.Edit, r.ApprovedBy, r.Demands = 1, nil, nil, slices.Clone(r.Demands)
		for i := range r.Demands {
			r.Demands[i].MetBy, r.Demands[i].EscalatedAt = nil, time.Time{}
		}
	}
	return o.Mask(r)
}

// Mask returns r without its secrets.
func (o *Outbox) Mask(r approval.Request) *approval.Request {
	if r.Outcome != nil {
		r.Outcome = &approval.Outcome{OK: r.Outcome.OK, Error: o.mask.Text(r.Outcome.Error), DurationMs: r.Outcome.DurationMs}
	}
	r.Args = o.mask.JSON(r.Args, 0)
	if r.Edit != nil {
		r.Edit = &approval.Edit{Args: o.mask.JSON(r.Edit.Args, 0), Digest: r.Edit.Digest, By: r.Edit.By}
	}
	for _, text := range []*string{&r.Tool, &r.WorkingDir, &r.AgentMessage, &r.RuleMessage, &r.Reason, &r.WithdrawReason, &r.ClaimedAgent,
		&r.AgentHost, &r.Subagent, &r.Mismatch, &r.CallID, &r.Session, &r.RunID, &r.CrewID, &r.MissionID} {
		*text = o.mask.Text(*text)
	}
	return &r
}

// FinishDeliveries removes deliveries that were sent, or that never can be.
func (o *Outbox) FinishDeliveries(d Destination, sent bool, ids ...string) error {
	result := "refused"
	if sent {
		result = "sent"
	}
	o.count(result, ids)
	return o.changeDeliveries(d, ids, func(tx *store.Tx, row store.Row[store.Delivery]) { tx.Dequeue(d.ID, row) })
}

// RetryDeliveries makes deliveries due again after a delay.
func (o *Outbox) RetryDeliveries(d Destination, delay time.Duration, ids ...string) error {
	o.count("retried", ids)
	return o.postpone(d, delay, ids)
}

// RenewDeliveries leaves taken deliveries to this hub for another DeliveryLease.
func (o *Outbox) RenewDeliveries(d Destination, ids ...string) error {
	return o.postpone(d, DeliveryLease, ids)
}

func (o *Outbox) postpone(d Destination, delay time.Duration, ids []string) error {
	return o.changeDeliveries(d, ids, func(tx *store.Tx, row store.Row[store.Delivery]) {
		next := row.Value
		next.Due = store.Now().Add(delay)
		tx.Reschedule(d.ID, row, next)
	})
}

func (o *Outbox) count(result string, ids []string) {
	for range ids {
		o.results.Add(result)
	}
}

func (o *Outbox) changeDeliveries(d Destination, ids []string, change func(*store.Tx, store.Row[store.Delivery])) error {
	space := o.store.Space(d.Workspace)
	return store.RetryOnConflict(func() error {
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
