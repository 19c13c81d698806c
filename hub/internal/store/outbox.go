package store

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"
)

// Delivery is a notification that waits to be sent to one destination.
type Delivery struct {
	Type string    `json:"type"`
	At   time.Time `json:"at"`
	// It is about either a request or an evaluation.
	RequestID  string          `json:"requestId,omitzero"`
	Evaluation json.RawMessage `json:"evaluation,omitzero"`
	Attempts   int             `json:"attempts,omitzero"`
	Due        time.Time       `json:"due"`
}

func outbox(destination string) Table[Delivery] { return Table[Delivery]{key: keyOutbox + destination} }

// Enqueue adds a delivery. Ids must sort by age.
func (tx *Tx) Enqueue(destination, id string, d Delivery) {
	tx.putDelivery(destination, id, d)
	tx.count(countOutbox+destination, 1)
	tx.wake.Outbox = true
}

// Reschedule replaces a delivery as it was read.
func (tx *Tx) Reschedule(destination string, read Row[Delivery], next Delivery) {
	outbox(destination).Expect(tx, read)
	tx.putDelivery(destination, read.Field, next)
}

func (tx *Tx) putDelivery(destination, id string, d Delivery) {
	outbox(destination).Put(tx, id, d)
	tx.add("ZADD", keyOutboxDue+destination, millis(d.Due), id)
}

// Dequeue removes a delivery as it was read.
func (tx *Tx) Dequeue(destination string, read Row[Delivery]) {
	outbox(destination).Expect(tx, read)
	outbox(destination).Delete(tx, read.Field)
	tx.add("ZREM", keyOutboxDue+destination, read.Field)
	tx.count(countOutbox+destination, -1)
}

// Deliveries reads those of ids that still wait.
func (sp Space) Deliveries(destination string, ids ...string) ([]Row[Delivery], error) {
	rows, err := outbox(destination).GetEach(sp, ids...)
	return slices.DeleteFunc(rows, func(row Row[Delivery]) bool { return !row.Found() }), err
}

// NextDeliveries reads up to limit deliveries that are due by a time, oldest first.
func (sp Space) NextDeliveries(ctx context.Context, destination string, by time.Time, limit int) ([]Row[Delivery], error) {
	due, err := sp.dueBy(ctx, keyOutboxDue+destination, by, limit)
	if err != nil {
		return nil, err
	}
	return sp.Deliveries(destination, slices.Sorted(maps.Keys(due))...)
}

// Backlog returns how many deliveries wait for a destination.
func (sp Space) Backlog(destination string) (int, error) {
	n, err := sp.counter(countOutbox + destination)
	return int(n), err
}

// Destinations returns those for which deliveries wait.
func (sp Space) Destinations(ctx context.Context) (destinations []string, err error) {
	err = sp.scan(ctx, keyCounts, func(field, value string) error {
		if destination, ok := strings.CutPrefix(field, countOutbox); ok && value != "0" {
			destinations = append(destinations, destination)
		}
		return nil
	})
	return destinations, err
}
