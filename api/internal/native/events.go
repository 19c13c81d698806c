package native

import (
	"context"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub/approval"
)

// events streams the journal. An event's id is its entry's position, so a client can resume on any hub.
func (a *API) events(c *gin.Context) error {
	after, err := edge.LastEventID(c)
	if err != nil {
		return err
	}
	notice := func(eventType string) func(edge.Stream) {
		return func(s edge.Stream) { s.Send(s.Position(), wire.Event{Type: eventType, Time: time.Now().UTC()}) }
	}
	return a.Stream(c, edge.Events{
		After: after, Start: notice(wire.EventReady), Heartbeat: notice(wire.EventHeartbeat),
		News: func(ctx context.Context, s edge.Stream) error {
			changes, skipped, err := s.Changes(ctx)
			if err != nil {
				return err
			}
			if skipped {
				notice(wire.EventResync)(s)
			}
			requests := make([]*approval.Request, len(changes))
			for i, change := range changes {
				requests[i] = change.Request
			}
			shown, err := a.RenderFor(ctx, edge.Who(c), requests...)
			if err != nil {
				return err
			}
			for i, change := range changes {
				event := wire.Event{Type: change.Entry.Type, Time: change.Entry.Time}
				if change.Request != nil {
					event.Request = &shown[i]
				}
				s.Send(change.Entry.Seq, event)
			}
			return nil
		},
	})
}
