package conformance

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/signoff/signoff/api/wire"
)

// puppet is a hub whose every frame a test writes, for what a real one does too rarely or never.
type puppet struct {
	t      *testing.T
	conn   *wire.Conn // on which the last frame came
	frames chan received
}

type received struct {
	conn    *wire.Conn
	Type    string
	Payload struct {
		ClaimID, Error string
		OK             bool
	}
}

func startPuppet(t *testing.T, s sdk) (*puppet, *driver) {
	p := &puppet{t: t, frames: make(chan received, 100)}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		conn, err := wire.Accept(w, r)
		if err != nil {
			return
		}
		defer conn.Abort()
		for err = conn.Write([]byte(`{"type":"welcome","payload":{"protocol":1}}`)); err == nil; {
			var text []byte
			frame := received{conn: conn}
			if text, err = conn.Read(); json.Unmarshal(text, &frame) == nil {
				p.frames <- frame
			}
		}
	}))
	t.Cleanup(server.Close)
	return p, s.connect(t, "SIGNOFF_URL="+server.URL, "SIGNOFF_TOKEN=test")
}

func (p *puppet) expect(frameType string) (frame received) {
	p.t.Helper()
	select {
	case frame = <-p.frames:
	case <-time.After(time.Minute):
	}
	if frame.Type != frameType {
		p.t.Fatalf("the agent sent %q, want %q", frame.Type, frameType)
	}
	p.conn = frame.conn
	return frame
}

func (p *puppet) say(frameType, callID, fields string) {
	p.t.Helper()
	check(p.t, p.conn.Write(fmt.Appendf(nil, `{"type":%q,"payload":{"requestId":%q,%s}}`, frameType, callID, fields)))
}

// approve answers an ask, and returns the id of the claim that follows.
func (p *puppet) approve(callID string) string {
	p.t.Helper()
	p.expect(wire.TypeAsk)
	p.say(wire.TypeResponse, callID, `"approved":true,"status":"approved"`)
	return p.expect(wire.TypeClaim).Payload.ClaimID
}

func (p *puppet) grant(callID, claimID string) {
	p.t.Helper()
	p.say(wire.TypeClaimed, callID, fmt.Sprintf(`"claimId":%q,"granted":true`, claimID))
}

func TestNothingRunsOnADoubtfulAnswer(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		p, d := startPuppet(t, s)
		for id, verdict := range map[string]string{
			"unknown status":    `"approved":true,"status":"postponed"`,
			"no yes":            `"status":"approved"`,
			"nobody was asked":  `"approved":true,"status":"allowed"`,
			"contradictory yes": `"approved":false,"status":"approved"`,
		} {
			d.send(call{Tag: id, ID: id})
			p.expect(wire.TypeAsk)
			p.say("news_from_a_later_release", id, `"approved":true`)
			p.say(wire.TypeResponse, id, verdict)
			d.refused(id, "Signoff", "does not understand")
		}

		d.send(call{Tag: "claim", ID: "claim"})
		claimID := p.approve("claim")
		p.grant("claim", "of another attempt")
		p.say(wire.TypeClaimed, "claim", fmt.Sprintf(`"claimId":%q,"granted":false,"why":"lapsed"`, claimID))
		d.refused("claim", "Expired", "ask again under a new call id")
	})
}

func TestClaimAndOutcomeAreRepeatedUntilAnswered(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		const unavailable = `"code":"unavailable","message":"the store is down"`
		p, d := startPuppet(t, s)
		d.send(call{Tag: "call", ID: "call"})
		first := p.approve("call")
		p.conn.Abort()
		second := p.approve("call")
		p.say(wire.TypeError, "call", unavailable)
		if third := p.approve("call"); first != second || first != third {
			t.Fatalf("the claim ids are %q, %q and %q", first, second, third)
		}
		p.grant("call", first)
		d.ran("call", "ada 5 0.1")

		p.expect(wire.TypeExecution)
		p.conn.Abort()
		p.expect(wire.TypeExecution)
		p.say(wire.TypeError, "call", unavailable)
		if !p.expect(wire.TypeExecution).Payload.OK {
			t.Error("the run is reported as failed")
		}
	})
}

func TestClaimGrantedAfterAnAbortIsReportedAsNotRun(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		p, d := startPuppet(t, s)
		d.send(call{Tag: "call", ID: "call", Abortable: true})
		claimID := p.approve("call")
		d.send(call{Tag: "call", Abort: true})
		d.ends("call", "Cancelled")
		p.grant("call", claimID)
		if o := p.expect(wire.TypeExecution).Payload; o.OK || o.Error != "not run: the agent stopped waiting" || len(d.events("call", "ran")) > 0 {
			t.Errorf("the outcome is %+v", o)
		}
	})
}
