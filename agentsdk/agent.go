// Package agentsdk makes an agent ask a Signoff hub before it runs a tool.
//
// Connect opens one socket that carries every call, and Wrap puts a function
// behind it. A wrapped function runs only after a yes, at most once per
// approval, and on the arguments that the reviewer saw. Every other ending is
// an error, worded so that it can be handed to a model.
package agentsdk

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/signoff/signoff/api/wire"
)

// flushTimeout bounds how long Close waits for the hub.
const flushTimeout = 3 * time.Second

// Agent is a connection to a hub. Any number of goroutines may use it at once.
type Agent struct {
	config  Config
	stop    context.CancelFunc
	stopped chan struct{} // closed when the socket's goroutine has ended
	// keyToken is the last token that a key was traded for.
	keyToken atomic.Pointer[string]

	mu         sync.Mutex
	socket     *socket // nil between connections
	trouble    error   // why the hub last could not be reached
	hubTimeout time.Duration
	ended      error // why no further call can be made
	exchanges  map[string]*exchange
	reports    map[string]*report
	idle       chan struct{} // set by Close, and closed when both maps are empty
}

// Connect opens a socket to the hub. It fails within 5 seconds if the hub cannot
// be reached, unless config.KeepTrying is set, and at once if the token is
// refused. ctx bounds only that first attempt: afterwards the Agent reconnects
// by itself until Close, and calls made meanwhile wait.
func Connect(ctx context.Context, config Config) (*Agent, error) {
	config, err := config.resolve(ctx)
	if err != nil {
		return nil, err
	}
	a := &Agent{
		config:     config,
		stopped:    make(chan struct{}),
		hubTimeout: 10 * time.Minute,
		exchanges:  map[string]*exchange{},
		reports:    map[string]*report{},
	}
	conn, err := a.dial(ctx, firstDialTimeout)
	if noToken, ok := errors.AsType[noTokenError](err); ok {
		return nil, noToken.error
	}
	if err != nil && (!config.KeepTrying || errors.Is(err, ErrUnauthorized) || ctx.Err() != nil) {
		return nil, err
	}
	life, stop := context.WithCancel(context.Background())
	a.stop = stop
	go a.stayConnected(life, conn)
	return a, nil
}

// Close ends waiting calls with ErrClosed, gives the hub up to 3 seconds to
// store outcomes and withdrawals, and hangs up. The error says if some were not stored.
//
// A request with a Call.ID, or one that returned a PendingError, stays in the
// queue for a later process to pick up. Other requests are withdrawn.
func (a *Agent) Close() error {
	a.mu.Lock()
	if a.ended == nil {
		a.ended = ErrClosed
		for _, x := range a.exchanges {
			x.giveUp(ErrClosed)
		}
	}
	idle := a.idle
	if idle == nil {
		idle = make(chan struct{})
		a.idle = idle
		a.noteIdle()
	}
	a.mu.Unlock()

	var err error
	select {
	case <-idle:
	case <-time.After(flushTimeout):
		err = errors.New("the hub did not confirm every outcome and withdrawal before the agent closed")
	}
	a.stop()
	<-a.stopped
	return err
}

// noteIdle releases Close once nothing is left to tell the hub. a.mu is held.
func (a *Agent) noteIdle() {
	if a.idle != nil && len(a.exchanges)+len(a.reports) == 0 {
		close(a.idle)
		a.idle = nil
	}
}

// end fails every call, present and future.
func (a *Agent) end(why error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.ended == nil {
		a.ended = why
	}
	a.reports = nil
	for _, x := range a.exchanges {
		x.finish(why)
	}
	a.noteIdle()
}

// onFrame hands one frame to the call that it is about. Frames of unknown types
// are skipped, because a newer hub may send more.
func (a *Agent) onFrame(text []byte) error {
	var frame wire.Frame
	if err := wire.Unmarshal(text, &frame); err != nil {
		return err
	}
	switch frame.Type {
	case wire.TypePending:
		return deliver(a, frame, func(p wire.Pending) {
			if x := a.exchanges[p.RequestID]; x != nil {
				x.onPending(p)
			}
		})
	case wire.TypeResponse:
		return deliver(a, frame, func(r wire.Response) {
			if x := a.exchanges[r.RequestID]; x != nil {
				x.onResponse(r)
			}
		})
	case wire.TypeClaimed:
		return deliver(a, frame, func(c wire.Claimed) {
			if x := a.exchanges[c.RequestID]; x != nil {
				x.onClaimed(c)
			}
		})
	case wire.TypeRecorded:
		return deliver(a, frame, func(r wire.Recorded) { a.dropReport(r.RequestID) })
	case wire.TypeError:
		var refused error
		err := deliver(a, frame, func(f wire.Failure) {
			if f.Code == wire.CodeUnauthorized && a.config.TokenSource != nil {
				// The next socket repeats the frame under the next token.
				refused = &wire.Error{Message: f.Message, Code: f.Code}
				return
			}
			a.onReportFailure(f)
			if x := a.exchanges[f.RequestID]; x != nil {
				x.onFailure(f)
			}
		})
		return errors.Join(err, refused)
	}
	return nil
}

func deliver[Payload any](a *Agent, frame wire.Frame, handle func(Payload)) error {
	var payload Payload
	if err := wire.Unmarshal(frame.Payload, &payload); err != nil {
		return err
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	handle(payload)
	return nil
}
