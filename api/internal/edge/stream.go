package edge

import (
	"context"
	"strconv"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
)

const (
	heartbeatEvery = 15 * time.Second
	// streamRest lets changes gather under load, so that a stream costs a few reads a second.
	streamRest = 25 * time.Millisecond
)

// Stream is a reply of server-sent events.
type Stream struct {
	*hub.Feed
	c *gin.Context
}

// Send writes one event. An id below zero is left out.
func (s Stream) Send(id int64, event any) {
	data, err := wire.Marshal(event)
	if err != nil {
		panic(err)
	}
	if id >= 0 {
		_, _ = s.c.Writer.WriteString("id: " + strconv.FormatInt(id, 10) + "\n")
	}
	_, _ = s.c.Writer.WriteString("data: ")
	_, _ = s.c.Writer.Write(append(data, "\n\n"...))
}

// LastEventID returns the journal position from which a client resumes, or -1.
func LastEventID(c *gin.Context) (int64, error) {
	last := c.GetHeader("Last-Event-ID")
	if last == "" {
		return -1, nil
	}
	after, err := strconv.ParseInt(last, 10, 64)
	if err != nil || after < 0 {
		return 0, Invalid("Last-Event-ID must be the id of an event from this stream, not %.40q", last)
	}
	return after, nil
}

// Events says what a stream sends. Heartbeat may be nil.
type Events struct {
	// After is the journal position to resume from, or negative for now.
	After            int64
	Start, Heartbeat func(Stream)
	News             func(context.Context, Stream) error
}

// Stream serves events until the client leaves or stalls, its token is revoked, or the hub stops.
func (e *Edge) Stream(c *gin.Context, events Events) error {
	if err := e.Connect(Who(c)); err != nil {
		return err
	}
	defer e.Disconnect(Who(c))
	ctx, cancel := context.WithCancel(c.Request.Context())
	defer cancel()
	feed, err := e.Hub.Follow(ctx, Who(c), events.After)
	if err != nil {
		return err
	}
	defer feed.Close()
	defer e.Hub.Hold(Who(c), cancel)()
	defer context.AfterFunc(e.Serving, cancel)()

	c.Header("Content-Type", "text/event-stream")
	c.Header("Cache-Control", "no-store")
	c.Header("X-Accel-Buffering", "no")
	stream, heartbeat := Stream{feed, c}, time.NewTicker(heartbeatEvery)
	defer heartbeat.Stop()
	events.Start(stream)
	// A failed write ends the request's context.
	for c.Writer.Flush(); ctx.Err() == nil; c.Writer.Flush() {
		time.Sleep(streamRest)
		select {
		case <-ctx.Done():
		case <-heartbeat.C:
			ExtendWrite(c)
			if _, _ = c.Writer.WriteString(": heartbeat\n\n"); events.Heartbeat != nil {
				events.Heartbeat(stream)
			}
		case <-feed.News():
			ExtendWrite(c)
			if events.News(ctx, stream) != nil {
				cancel() // The client comes back, and hears the cause then.
			}
		}
	}
	return nil
}
