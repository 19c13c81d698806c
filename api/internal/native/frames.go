package native

import (
	"context"
	"errors"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
)

// maxUnwatched bounds the ids that a socket remembers only to save a look-up.
const maxUnwatched = 1024

type call struct {
	id string
	// stop ends the watch, and is harmless after it has fired.
	stop     func()
	watching bool
}

// parse returns a frame's request id and the work that it asks for, which for a bad frame is only to fail.
func (s *socket) parse(text []byte) (requestID string, handle func() error) {
	var frame wire.Frame
	err := edge.Decode("the frame", text, &frame)
	if err == nil {
		requestID, handle, err = s.route(frame)
	}
	if err == nil && requestID == "" {
		err = edge.Invalid("the payload needs a requestId")
	}
	if err != nil {
		return salvageRequestID(text), func() error { return err }
	}
	return requestID, handle
}

func (s *socket) route(frame wire.Frame) (requestID string, handle func() error, err error) {
	switch frame.Type {
	case wire.TypeAsk:
		p, handle, err := bind(frame, s.ask)
		return p.RequestID, handle, err
	case wire.TypeCancel:
		p, handle, err := bind(frame, s.cancel)
		return p.RequestID, handle, err
	case wire.TypeClaim:
		p, handle, err := bind(frame, s.claim)
		return p.RequestID, handle, err
	case wire.TypeExecution:
		p, handle, err := bind(frame, s.report)
		return p.RequestID, handle, err
	}
	return "", nil, edge.Refuse(edge.ErrUnknownType, "%.80q is not a frame type that agents send: those are %s, %s, %s and %s",
		frame.Type, wire.TypeAsk, wire.TypeCancel, wire.TypeClaim, wire.TypeExecution)
}

// bind decodes a frame's payload for its handler.
func bind[P any](frame wire.Frame, handler func(*P) error) (payload *P, handle func() error, err error) {
	payload = new(P)
	return payload, func() error { return handler(payload) }, edge.Decode("the payload", frame.Payload, payload)
}

// salvageRequestID reads as much of a bad frame as it can, so that the error reaches the call that waits for it.
func salvageRequestID(text []byte) string {
	var frame struct {
		Payload struct {
			RequestID string `json:"requestId"`
		} `json:"payload"`
	}
	_ = json.Unmarshal(edge.TrimBOM(text), &frame, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	return frame.Payload.RequestID
}

func (s *socket) fail(requestID string, err error) {
	_, body := s.api.Describe(err)
	s.send(wire.TypeError, wire.Failure{RequestID: requestID, Code: body.Code, Message: body.Message})
}

func (s *socket) ask(p *askBody) error {
	answer, err := s.api.Hub.Submit(context.Background(), s.who, askOf(p))
	if err != nil {
		return err
	}
	s.forget(p.RequestID)
	switch r := answer.Request; {
	case r == nil:
		s.send(wire.TypeResponse, policyResponse(p.RequestID, answer))
	case r.Status != approval.Pending:
		s.send(wire.TypeResponse, response(r))
	default:
		s.send(wire.TypePending, wire.Pending{
			RequestID: r.CallID, ID: r.ID, ExpiresAt: r.ExpiresAt, ExpiresInMs: max(0, time.Until(r.ExpiresAt).Milliseconds()), Mode: string(r.Mode),
			URL: s.api.PublicURL + "/#request=" + r.ID, WaitingFor: r.WaitingFor(), Unapprovable: r.Unapprovable,
		})
		s.watch(r)
	}
	return nil
}

func (s *socket) watch(r *approval.Request) {
	requestID, c := r.CallID, &call{id: r.ID, watching: true}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.calls == nil {
		s.calls = make(map[string]*call)
	}
	s.calls[requestID] = c
	c.stop = s.api.Hub.Watch(r, func(settled *approval.Request) {
		s.mu.Lock()
		c.watching = false
		if s.calls[requestID] == c && (settled == nil || settled.Status != approval.Approved || len(s.calls) > maxUnwatched) {
			delete(s.calls, requestID)
		}
		s.mu.Unlock()
		if settled == nil {
			s.fail(requestID, edge.Refuse(hub.ErrUnavailable, "the store has lost this request; send it again"))
		} else {
			s.send(wire.TypeResponse, response(settled))
		}
	})
}

// forget drops what the socket knows of a request, and reports whether it was still waiting for it.
func (s *socket) forget(requestID string) (wasWatching bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := s.calls[requestID]
	if c == nil {
		return false
	}
	delete(s.calls, requestID)
	c.stop()
	return c.watching
}

func (s *socket) find(requestID string) (id string, watching bool, err error) {
	s.mu.Lock()
	if c := s.calls[requestID]; c != nil {
		id, watching = c.id, c.watching
	}
	s.mu.Unlock()
	if id == "" {
		id, err = s.api.Hub.IDOfCall(s.who, requestID)
	}
	return id, watching, err
}

type cancelBody struct {
	wire.Cancel
	edge.Rest `json:"-"`
}

func (s *socket) cancel(p *cancelBody) error {
	id, watching, err := s.find(p.RequestID)
	if err != nil {
		return err
	}
	r, err := s.api.Decide(context.Background(), s.who, id, hub.Decision{Status: approval.Cancelled, Reason: p.Reason}, &p.Rest)
	if _, lost := errors.AsType[*approval.SettledError](err); err != nil && !lost {
		return err
	}
	// If the watch has fired meanwhile, it has sent this same response.
	if s.forget(p.RequestID) || !watching {
		s.send(wire.TypeResponse, response(r))
	}
	return nil
}

func (s *socket) claim(p *wire.Claim) error {
	id, _, err := s.find(p.RequestID)
	if errors.Is(err, hub.ErrNotFound) {
		s.send(wire.TypeClaimed, wire.Claimed{RequestID: p.RequestID, ClaimID: p.ClaimID, Why: wire.WhyNotApproved})
		return nil
	} else if err != nil {
		return err
	}
	reply, err := claimed(s.api.Hub.Claim(s.who, id, p.ClaimID))
	if err == nil {
		reply.ClaimID = p.ClaimID
		s.send(wire.TypeClaimed, reply)
	}
	return err
}

func (s *socket) report(p *wire.Execution) error {
	id, watching, err := s.find(p.RequestID)
	if err == nil {
		err = s.api.Hub.ReportMismatch(s.who, id, approval.Outcome{OK: p.OK, Error: p.Error, DurationMs: p.DurationMs}, p.Mismatch)
	}
	if err != nil {
		return err
	}
	if !watching {
		s.forget(p.RequestID)
	}
	if p.Ack {
		s.send(wire.TypeRecorded, wire.Recorded{RequestID: p.RequestID})
	}
	return nil
}
