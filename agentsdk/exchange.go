package agentsdk

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/signoff/signoff/api/wire"
)

// grace is how much longer than the hub an agent waits, so that a live hub's verdict comes first.
const grace = 3 * time.Second

type step int

const (
	asking step = iota
	claiming
	withdrawing
	gone
)

// An exchange is this agent's side of one request: ask, then claim or withdraw.
// Callers that share a call id share its exchange. It has no goroutine: frames,
// timers and callers drive it, and all of them hold agent.mu.
type exchange struct {
	agent   *Agent
	ask     wire.Ask
	frame   []byte // ask, encoded
	started time.Time
	timeout time.Duration

	step      step
	sent      bool   // the hub may know of it
	claimID   string // set with the first claim, and the same for each repeat
	waiters   int
	resumable bool // someone knows the call id, and may come back for it
	failures  int
	expires   time.Time
	deadline  *time.Timer
	retry     *time.Timer

	pending   wire.Pending  // zero until the hub says that it is stored
	confirmed chan struct{} // closed and replaced each time the hub says so

	done    chan struct{} // closed when verdict and err are final
	verdict wire.Response
	err     error
	taken   bool          // a caller has the one run
	left    chan struct{} // closed when the call id is free again
}

func (a *Agent) startExchange(ask wire.Ask, frame []byte) *exchange {
	x := &exchange{
		agent: a, ask: ask, frame: frame, started: time.Now(), timeout: time.Duration(ask.TimeoutMs) * time.Millisecond,
		confirmed: make(chan struct{}), done: make(chan struct{}), left: make(chan struct{}),
	}
	x.expires = x.started.Add(cmp.Or(x.timeout, a.hubTimeout) + grace)
	x.deadline = time.AfterFunc(time.Until(x.expires), x.onDeadline)
	a.exchanges[ask.RequestID] = x
	x.restart()
	return x
}

// restart repeats the question. Even a claim starts over from the ask, so that
// none is granted on a socket where the hub has not compared our arguments with the stored ones.
func (x *exchange) restart() {
	switch {
	case x.step == gone:
	case x.agent.socket == nil:
		x.onOutage()
	case x.step == withdrawing:
		x.send(wire.TypeCancel, wire.Cancel{RequestID: x.ask.RequestID, Reason: "the agent stopped waiting"})
	default:
		x.step, x.sent = asking, true
		if lost := time.Since(x.started).Truncate(time.Second); lost > 0 && x.timeout > time.Second {
			// Time lost to an outage counts against the caller's timeout.
			late := x.ask
			late.TimeoutMs = max(x.timeout-lost, time.Second).Milliseconds()
			x.send(wire.TypeAsk, late)
		} else {
			x.agent.socket.send(x.frame)
		}
	}
}

func (x *exchange) send(frameType string, payload any) {
	frame, err := wire.Encode(frameType, payload)
	if err != nil {
		x.finish(err)
	} else if x.agent.socket != nil {
		x.agent.socket.send(frame)
	}
}

func (x *exchange) onPending(p wire.Pending) {
	if x.step != asking {
		return
	}
	x.pending, x.failures, x.agent.trouble = p, 0, nil
	x.expires = time.Now().Add(time.Duration(p.ExpiresInMs)*time.Millisecond + grace)
	x.deadline.Reset(time.Until(x.expires))
	close(x.confirmed)
	x.confirmed = make(chan struct{})
}

func (x *exchange) onResponse(r wire.Response) {
	if x.step == claiming {
		return // a repeat
	}
	x.agent.trouble = nil
	switch {
	case x.step == withdrawing:
		x.finish(nil)
	case r.Approved && r.Status == wire.StatusAllowed && x.ask.RequiresApproval != nil:
		x.verdict = r
		x.finish(nil)
	case !r.Approved || r.Status != wire.StatusApproved:
		x.finish(refusal(r))
	case x.waiters == 0 && x.claimID == "":
		// The approval stays unspent until an async caller comes back for it.
		x.finish(ErrCancelled)
	default:
		if x.claimID == "" {
			x.claimID = rand.Text()
			x.deadline.Reset(max(time.Until(x.expires), 2*grace))
		}
		x.step, x.verdict = claiming, r
		x.send(wire.TypeClaim, wire.Claim{RequestID: x.ask.RequestID, ClaimID: x.claimID})
	}
}

func (x *exchange) onClaimed(c wire.Claimed) {
	switch {
	case x.step != claiming || c.ClaimID != x.claimID:
		// A late answer to an earlier attempt, whose grant is not ours.
	case !c.Granted:
		x.finish(claimRefusal(c))
	default:
		x.reportIfUnwanted()
		x.finish(nil)
	}
}

// reportIfUnwanted records that a granted claim led to no run, once no caller is left to make one.
func (x *exchange) reportIfUnwanted() {
	if !x.taken && (x.waiters == 0 || x.err != nil) {
		x.taken = true
		x.agent.report(wire.Execution{RequestID: x.ask.RequestID, Error: "not run: the agent stopped waiting"})
	}
}

func (x *exchange) onFailure(f wire.Failure) {
	refused := &wire.Error{Message: f.Message, Code: f.Code}
	switch {
	case f.Code == wire.CodeUnavailable:
		x.agent.trouble = errors.New(f.Message)
		if x.step == claiming {
			x.step = asking
		}
		if x.retry != nil {
			x.retry.Stop()
		}
		x.retry = time.AfterFunc(backoff(x.failures), func() {
			x.agent.mu.Lock()
			defer x.agent.mu.Unlock()
			x.restart()
		})
		x.failures++
		x.onOutage()
	case f.Code == wire.CodeNotFound && x.step == asking:
		// No ask is answered so: it is about an earlier withdrawal under this call id.
	case f.Code == wire.CodeUnauthorized:
		x.finish(tokenRefusal(refused))
	default:
		x.finish(fmt.Errorf("the approval hub did not accept the request: %w", refused))
	}
}

func (x *exchange) onOutage() {
	if patience := x.agent.config.Patience; patience > 0 && x.pending.ID == "" && x.claimID == "" && x.step == asking {
		x.deadline.Reset(min(time.Until(x.started.Add(patience)), time.Until(x.expires)))
	}
}

func (x *exchange) onDeadline() {
	x.agent.mu.Lock()
	defer x.agent.mu.Unlock()
	if err := x.agent.unreachable(); x.step == asking && x.claimID == "" && time.Now().Before(x.expires) {
		x.giveUp(err)
	} else {
		x.finish(err)
	}
}

// giveUp fails the callers, and withdraws the request unless one of them could come back for it.
func (x *exchange) giveUp(err error) {
	if x.resumable && x.claimID == "" && x.step != withdrawing {
		x.finish(err)
	} else {
		x.withdraw(err)
	}
}

// withdraw fails the callers and takes the request out of the reviewers' queue.
// A claim that is under way is seen to its end instead, so that its outcome can say "not run".
func (x *exchange) withdraw(err error) {
	x.release(err)
	switch {
	case !x.sent:
		x.finish(err)
	case x.step == asking && x.claimID == "":
		x.step = withdrawing
		x.deadline.Reset(time.Until(x.expires))
		x.restart()
	}
}

// release gives the callers their answer, if they have none yet.
func (x *exchange) release(err error) {
	if !x.released() {
		x.err = err
		close(x.done)
	}
}

func (x *exchange) released() bool {
	select {
	case <-x.done:
		return true
	default:
		return false
	}
}

func (x *exchange) finish(err error) {
	if x.step == gone {
		return
	}
	x.release(err)
	x.step = gone
	x.deadline.Stop()
	if x.retry != nil {
		x.retry.Stop()
	}
	close(x.left)
	delete(x.agent.exchanges, x.ask.RequestID)
	x.agent.noteIdle()
}
