package outbox

import (
	"context"
	"errors"

	"github.com/signoff/signoff/hub/internal/store"
)

// dropAbandoned removes deliveries that no hub has touched for their whole lifetime, as their destination is gone.
func (o *Outbox) dropAbandoned(ctx context.Context, workspace string) error {
	space := o.store.Space(workspace)
	destinations, err := space.Destinations(ctx)
	for _, destination := range destinations {
		for more := true; more && err == nil; {
			var rows []store.Row[store.Delivery]
			rows, err = space.NextDeliveries(ctx, destination, store.Now().Add(-deliveryLifetime), 1000)
			tx := space.Begin()
			for _, row := range rows {
				tx.Dequeue(destination, row)
			}
			more, err = len(rows) > 0, errors.Join(err, tx.Commit())
		}
	}
	return err
}

// dropOverflow keeps each destination within the limit, by giving up the deliveries that have been due longest.
func (o *Outbox) dropOverflow(ctx context.Context, workspace string, destinations []string) error {
	space := o.store.Space(workspace)
	for _, destination := range destinations {
		dropped := 0
		var err error
		for n := 1; n > 0 && err == nil; dropped += n {
			err = store.RetryOnConflict(func() (err error) {
				n, err = o.dropSome(ctx, space, destination)
				return err
			})
		}
		if dropped > 0 {
			o.Log.Warn("dropped the oldest notifications, because too many wait for a receiver (--max-outbox); the requests themselves are kept",
				"destination", destination, "dropped", dropped)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (o *Outbox) dropSome(ctx context.Context, space store.Space, destination string) (int, error) {
	backlog, err := space.Backlog(destination)
	if err != nil || backlog <= o.Limit {
		return 0, err
	}
	rows, err := space.NextDeliveries(ctx, destination, store.Now().Add(deliveryLifetime), min(backlog-o.Limit, 1000))
	if err != nil {
		return 0, err
	}
	tx := space.Begin()
	for _, row := range rows {
		tx.Dequeue(destination, row)
	}
	if err := tx.Commit(); err != nil {
		return 0, err
	}
	for range rows {
		o.results.Add("dropped")
	}
	return len(rows), nil
}
