package rig

import (
	"testing"
	"time"

	"github.com/signoff/signoff/api/wire"
)

// patience only keeps a broken test from hanging.
const patience = 2 * time.Minute

// Socket is an agent without the SDK, for tests that care which hub it is on and what arrives in which order.
// It reads all the time, and so answers the hub's pings.
type Socket struct {
	T    testing.TB
	Conn *wire.Conn
	// Answers holds the responses that Next has seen, by call id.
	Answers map[string]wire.Response

	frames chan []byte
	ended  *error // set before frames is closed
}

// DialDeaf opens a socket that nothing reads.
func (c *Client) DialDeaf(token string) *wire.Conn {
	c.T.Helper()
	conn, err := wire.Dial(c.T.Context(), c.HTTP, c.URL, token)
	if err != nil {
		c.T.Fatal(err)
	}
	c.T.Cleanup(conn.Abort)
	return conn
}

// Dial opens a socket until the test ends.
func (c *Client) Dial(token string) Socket {
	c.T.Helper()
	s := Socket{c.T, c.DialDeaf(token), map[string]wire.Response{}, make(chan []byte, 1000), new(error)}
	over := make(chan struct{})
	c.T.Cleanup(func() { close(over) })
	go func() {
		for {
			text, err := s.Conn.Read()
			if err != nil {
				*s.ended = err
				close(s.frames)
				return
			}
			select {
			case s.frames <- text:
			case <-over:
				return
			}
		}
	}()
	return s
}

// Write sends one frame as it is.
func (s Socket) Write(frame []byte) {
	s.T.Helper()
	if err := s.Conn.Write(frame); err != nil {
		s.T.Fatal(err)
	}
}

// Read returns the next frame, or what ended the socket.
func (s Socket) Read() ([]byte, error) {
	s.T.Helper()
	select {
	case text, open := <-s.frames:
		if !open {
			return nil, *s.ended
		}
		return text, nil
	case <-time.After(patience):
		s.T.Fatal("the socket stayed open and silent")
		return nil, nil
	}
}

// AwaitClose passes over frames until the hub closes the socket.
func (s Socket) AwaitClose() wire.CloseCode {
	s.T.Helper()
	for {
		if _, err := s.Read(); err != nil {
			return wire.CloseCodeOf(err)
		}
	}
}

// Next returns the next frame, which must not be an error.
func (s Socket) Next() (frame wire.Frame) {
	s.T.Helper()
	text, err := s.Read()
	if err != nil {
		s.T.Fatalf("waiting for a frame: %v", err)
	}
	switch s.decode(text, &frame); frame.Type {
	case wire.TypeError:
		s.T.Fatalf("the hub sent the error %s", frame.Payload)
	case wire.TypeResponse:
		var r wire.Response
		s.decode(frame.Payload, &r)
		s.Answers[r.RequestID] = r
	}
	return frame
}

func (s Socket) decode(text []byte, v any) {
	s.T.Helper()
	if err := wire.Unmarshal(text, v); err != nil {
		s.T.Fatalf("%v in %.300s", err, text)
	}
}

// Send asks about the tool pay, and waits for nothing.
func (s Socket) Send(callID string, timeout time.Duration) {
	s.T.Helper()
	frame, err := wire.Encode(wire.TypeAsk, wire.Ask{RequestID: callID, ToolName: "pay", TimeoutMs: timeout.Milliseconds()})
	if err != nil {
		s.T.Fatal(err)
	}
	s.Write(frame)
}

// Ask is Send that returns the id of the pending request.
func (s Socket) Ask(callID string) string {
	s.T.Helper()
	for s.Send(callID, 0); ; {
		if frame := s.Next(); frame.Type == wire.TypePending {
			var pending wire.Pending
			s.decode(frame.Payload, &pending)
			return pending.ID
		}
	}
}

// Answer waits for the response to a call.
func (s Socket) Answer(callID string) wire.Response {
	s.T.Helper()
	for s.Answers[callID].Status == "" {
		s.Next()
	}
	return s.Answers[callID]
}
