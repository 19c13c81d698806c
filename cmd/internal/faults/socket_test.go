//go:build unix

package faults

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

// socket is an agent without the SDK, for tests that care which hub it is on and what arrives in which order.
type socket struct {
	t      testing.TB
	conn   *wire.Conn
	frames chan wire.Frame
	closed chan wire.CloseCode
	// answers holds the responses so far, by call id.
	answers map[string]wire.Response
}

func dial(t testing.TB, h *rig.Hub, token string) *socket {
	t.Helper()
	conn, err := wire.Dial(t.Context(), nil, h.URL, token)
	check(t, err)
	t.Cleanup(conn.Abort)
	s := &socket{t, conn, make(chan wire.Frame, 1000), make(chan wire.CloseCode, 1), map[string]wire.Response{}}
	go func() {
		for {
			var frame wire.Frame
			text, err := conn.Read()
			if err != nil || wire.Unmarshal(text, &frame) != nil {
				s.closed <- wire.CloseCodeOf(err)
				return
			}
			s.frames <- frame
		}
	}()
	return s
}

func (s *socket) send(callID string, timeout time.Duration) {
	frame, err := wire.Encode(wire.TypeAsk, wire.Ask{RequestID: callID, ToolName: "pay", TimeoutMs: timeout.Milliseconds()})
	check(s.t, err)
	check(s.t, s.conn.Write(frame))
}

func (s *socket) next() wire.Frame {
	s.t.Helper()
	frame := await(s.t, "a frame", s.frames)
	switch frame.Type {
	case wire.TypeError:
		s.t.Fatalf("the hub sent the error %s", frame.Payload)
	case wire.TypeResponse:
		var r wire.Response
		check(s.t, wire.Unmarshal(frame.Payload, &r))
		s.answers[r.RequestID] = r
	}
	return frame
}

// ask returns the id of a pending request.
func (s *socket) ask(callID string) string {
	s.t.Helper()
	for s.send(callID, 0); ; {
		var pending wire.Pending
		if frame := s.next(); frame.Type == wire.TypePending {
			check(s.t, wire.Unmarshal(frame.Payload, &pending))
			return pending.ID
		}
	}
}

func (s *socket) answer(callID string) wire.Response {
	s.t.Helper()
	for s.answers[callID].Status == "" {
		s.next()
	}
	return s.answers[callID]
}

// gauges returns a hub's metrics by name.
func gauges(h *rig.Hub) map[string]float64 {
	_, text := h.Do(rig.Owner, "GET", "/metrics", "")
	values := map[string]float64{}
	for line := range strings.Lines(text) {
		if name, value, _ := strings.Cut(strings.TrimSpace(line), " "); name != "#" {
			values[name], _ = strconv.ParseFloat(value, 64)
		}
	}
	return values
}
