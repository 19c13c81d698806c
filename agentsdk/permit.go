package agentsdk

import (
	"bytes"
	"encoding/json"
	"strings"
	"sync"
	"time"

	"github.com/signoff/signoff/api/wire"
)

// maxOutcome keeps the error of a run inside the hub's limit on a reason.
const maxOutcome = 4 << 10

// Permit is leave to run a tool once.
type Permit struct {
	// Args are what to run the tool on: the ones that were sent, or the reviewer's if Edited.
	Args   json.RawMessage
	Edited bool
	// ID is the approved request. It is empty if policy allowed the call and nobody was asked.
	ID string
	// By and Reason are who approved and what they said.
	By, Reason string
	// Waived means that the call may run only because the hub does not enforce its policy.
	Waived bool

	agent   *Agent // nil if there is no request to report on
	callID  string
	granted time.Time
	once    sync.Once
}

func (x *exchange) permit() *Permit {
	p := &Permit{Args: bytes.Clone(x.ask.Args), Waived: x.verdict.Waived}
	if x.claimID != "" {
		p.ID, p.By, p.Reason = x.verdict.ID, x.verdict.DecidedBy, x.verdict.Reason
		p.agent, p.callID, p.granted = x.agent, x.ask.RequestID, time.Now()
		if len(x.verdict.Args) > 0 {
			p.Args, p.Edited = x.verdict.Args, true
		}
	}
	return p
}

// Report tells the hub how the run ended; nil means well. It does not block:
// the Agent repeats the report until it is stored. Only the first call counts.
func (p *Permit) Report(err error) {
	if p.agent == nil {
		return
	}
	p.once.Do(func() {
		outcome := wire.Execution{RequestID: p.callID, OK: err == nil, DurationMs: time.Since(p.granted).Milliseconds()}
		if err != nil {
			outcome.Error = strings.ToValidUTF8(err.Error(), "?")
			if len(outcome.Error) > maxOutcome {
				outcome.Error = strings.ToValidUTF8(outcome.Error[:maxOutcome], "") + "…"
			}
		}
		p.agent.mu.Lock()
		defer p.agent.mu.Unlock()
		p.agent.report(outcome)
	})
}

// A report is an outcome that the hub has not yet confirmed. What follows runs with a.mu held.
type report struct {
	frame    []byte
	failures int
}

func (a *Agent) report(outcome wire.Execution) {
	outcome.Ack = true
	frame, err := wire.Encode(wire.TypeExecution, outcome)
	if err != nil || a.reports == nil {
		return
	}
	a.reports[outcome.RequestID] = &report{frame: frame}
	if a.socket != nil {
		a.socket.send(frame)
	}
}

func (a *Agent) dropReport(callID string) {
	delete(a.reports, callID)
	a.noteIdle()
}

func (a *Agent) onReportFailure(f wire.Failure) {
	r := a.reports[f.RequestID]
	if r == nil {
		return
	}
	if f.Code != wire.CodeUnavailable {
		a.dropReport(f.RequestID)
		return
	}
	r.failures++
	failures := r.failures
	time.AfterFunc(backoff(failures-1), func() {
		a.mu.Lock()
		defer a.mu.Unlock()
		if a.reports[f.RequestID] == r && r.failures == failures && a.socket != nil {
			a.socket.send(r.frame)
		}
	})
}
