package agenttest

import (
	"bytes"
	"fmt"
	"sync"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
)

// standIn speaks the hub's side of one socket, from memory.
type standIn struct {
	conn   *wire.Conn
	review func(agentsdk.Request) Verdict

	mu       sync.Mutex
	requests map[string]*request
}

type request struct {
	ask      wire.Ask
	id       string
	response *wire.Response
	claimID  string
	outcome  *wire.Outcome
}

func (s *standIn) serve() {
	defer s.conn.Abort()
	s.send(wire.TypeWelcome, wire.Welcome{Protocol: wire.Protocol, AgentName: "test"})
	for {
		var frame wire.Frame
		if text, err := s.conn.Read(); err != nil || wire.Unmarshal(text, &frame) != nil {
			return
		}
		s.mu.Lock()
		switch frame.Type {
		case wire.TypeAsk:
			s.ask(payload[wire.Ask](frame))
		case wire.TypeCancel:
			s.settle(payload[wire.Cancel](frame).RequestID, wire.Response{Status: wire.StatusCancelled})
		case wire.TypeClaim:
			s.claim(payload[wire.Claim](frame))
		case wire.TypeExecution:
			s.record(payload[wire.Execution](frame))
		}
		s.mu.Unlock()
	}
}

// payload trusts the frame, since only the SDK writes to this socket.
func payload[Payload any](frame wire.Frame) (p Payload) {
	_ = wire.Unmarshal(frame.Payload, &p)
	return p
}

func (s *standIn) send(frameType string, payload any) {
	if frame, err := wire.Encode(frameType, payload); err == nil {
		_ = s.conn.Write(frame)
	}
}

func (s *standIn) ask(ask wire.Ask) {
	r := s.requests[ask.RequestID]
	switch {
	case r == nil:
		r = &request{ask: ask, id: fmt.Sprintf("tap_%032x", len(s.requests)+1)}
		s.requests[ask.RequestID] = r
		go func() {
			verdict := s.review(agentsdk.Request{Tool: ask.ToolName, Args: ask.Args, WorkingDir: ask.WorkingDir, PolicyDecides: ask.RequiresApproval != nil})
			s.mu.Lock()
			defer s.mu.Unlock()
			s.settle(ask.RequestID, verdict.response)
		}()
		if ask.RequiresApproval != nil {
			return // like a policy, which answers without a wait
		}
	case r.ask.ToolName != ask.ToolName || !bytes.Equal(r.ask.Args, ask.Args):
		s.send(wire.TypeError, wire.Failure{RequestID: ask.RequestID, Code: wire.CodeConflict, Message: "the call id already names a different call"})
		return
	case r.response != nil:
		s.send(wire.TypeResponse, r.response)
		return
	}
	s.send(wire.TypePending, wire.Pending{
		RequestID: ask.RequestID, ID: r.id, Mode: string(agentsdk.Sync),
		ExpiresAt: time.Now().Add(time.Duration(ask.TimeoutMs) * time.Millisecond), ExpiresInMs: ask.TimeoutMs,
	})
}

func (s *standIn) settle(requestID string, response wire.Response) {
	r := s.requests[requestID]
	if r.response == nil {
		response.RequestID, response.ID = requestID, r.id
		r.response = &response
	}
	s.send(wire.TypeResponse, r.response)
}

func (s *standIn) claim(claim wire.Claim) {
	r := s.requests[claim.RequestID]
	if r.claimID == "" {
		r.claimID = claim.ClaimID
	}
	claimed := wire.Claimed{RequestID: claim.RequestID, ClaimID: claim.ClaimID, Granted: r.claimID == claim.ClaimID}
	if !claimed.Granted {
		claimed.Why, claimed.Outcome = wire.WhyUsed, r.outcome
	}
	s.send(wire.TypeClaimed, claimed)
}

func (s *standIn) record(e wire.Execution) {
	s.requests[e.RequestID].outcome = &wire.Outcome{OK: e.OK, Error: e.Error, DurationMs: e.DurationMs}
	s.send(wire.TypeRecorded, wire.Recorded{RequestID: e.RequestID})
}
