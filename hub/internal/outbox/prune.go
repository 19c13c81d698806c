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
