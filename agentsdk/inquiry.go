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

// An inquiry is this agent's side of one request: ask, then claim or withdraw.
// Callers that share a call id share its inquiry. It has no goroutine: frames,
// timers and callers drive it, and all of them hold agent.mu.
type inquiry struct {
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

func (a *Agent) startInquiry(ask wire.Ask, frame []byte) *inquiry {
	q := &inquiry{
		agent: a, ask: ask, frame: frame, started: time.Now(), timeout: time.Duration(ask.TimeoutMs) * time.Millisecond,
		confirmed: make(chan struct{}), done: make(chan struct{}), left: make(chan struct{}),
	}
	q.expires = q.started.Add(cmp.Or(q.timeout, a.hubTimeout) + grace)
	q.deadline = time.AfterFunc(time.Until(q.expires), q.onDeadline)
	a.inquiries[ask.RequestID] = q
	q.restart()
	return q
}

// restart repeats the question. Even a claim starts over from the ask, so that
// none is granted on a socket where the hub has not compared our arguments with the stored ones.
func (q *inquiry) restart() {
	switch {
	case q.step == gone:
	case q.agent.socket == nil:
		q.onOutage()
	case q.step == withdrawing:
		q.send(wire.TypeCancel, wire.Cancel{RequestID: q.ask.RequestID, Reason: "the agent stopped waiting"})
	default:
		q.step, q.sent = asking, true
		if lost := time.Since(q.started).Truncate(time.Second); lost > 0 && q.timeout > time.Second {
			// Time lost to an outage counts against the caller's timeout.
			late := q.ask
			late.TimeoutMs = max(q.timeout-lost, time.Second).Milliseconds()
			q.send(wire.TypeAsk, late)
		} else {
			q.agent.socket.send(q.frame)
		}
	}
}

func (q *inquiry) send(frameType string, payload any) {
	frame, err := wire.Encode(frameType, payload)
	if err != nil {
		q.finish(err)
	} else if q.agent.socket != nil {
		q.agent.socket.send(frame)
	}
}

func (q *inquiry) onPending(p wire.Pending) {
	if q.step != asking {
		return
	}
	q.pending, q.failures, q.agent.trouble = p, 0, nil
	q.expires = time.Now().Add(time.Duration(p.ExpiresInMs)*time.Millisecond + grace)
	q.deadline.Reset(time.Until(q.expires))
	close(q.confirmed)
	q.confirmed = make(chan struct{})
}

func (q *inquiry) onResponse(r wire.Response) {
	if q.step == claiming {
		return // a repeat
	}
	q.agent.trouble = nil
	switch {
	case q.step == withdrawing:
		q.finish(nil)
	case r.Approved && r.Status == wire.StatusAllowed && q.ask.RequiresApproval != nil:
		q.verdict = r
		q.finish(nil)
	case !r.Approved || r.Status != wire.StatusApproved:
		q.finish(refusal(r))
	case q.waiters == 0 && q.claimID == "":
		// The approval stays unspent until an async caller comes back for it.
		q.finish(ErrCancelled)
	default:
		if q.claimID == "" {
			q.claimID = rand.Text()
			q.deadline.Reset(max(time.Until(q.expires), 2*grace))
		}
		q.step, q.verdict = claiming, r
		q.send(wire.TypeClaim, wire.Claim{RequestID: q.ask.RequestID, ClaimID: q.claimID})
	}
}

func (q *inquiry) onClaimed(c wire.Claimed) {
	switch {
	case q.step != claiming || c.ClaimID != q.claimID:
		// A late answer to an earlier attempt, whose grant is not ours.
	case !c.Granted:
		q.finish(claimRefusal(c))
	default:
		q.reportIfUnwanted()
		q.finish(nil)
	}
}

// reportIfUnwanted records that a granted claim led to no run, once no caller is left to make one.
func (q *inquiry) reportIfUnwanted() {
	if !q.taken && (q.waiters == 0 || q.err != nil) {
		q.taken = true
		q.agent.report(wire.Execution{RequestID: q.ask.RequestID, Error: "not run: the agent stopped waiting"})
	}
}

func (q *inquiry) onFailure(f wire.Failure) {
	refused := &wire.Error{Message: f.Message, Code: f.Code}
	switch {
	case f.Code == wire.CodeUnavailable:
		q.agent.trouble = errors.New(f.Message)
		if q.step == claiming {
			q.step = asking
		}
		if q.retry != nil {
			q.retry.Stop()
		}
		q.retry = time.AfterFunc(backoff(q.failures), func() {
			q.agent.mu.Lock()
			defer q.agent.mu.Unlock()
			q.restart()
		})
		q.failures++
		q.onOutage()
	case f.Code == wire.CodeNotFound && q.step == asking:
		// No ask is answered so: it is about an earlier withdrawal under this call id.
	case f.Code == wire.CodeUnauthorized:
		q.finish(tokenRefusal(refused))
	default:
		q.finish(fmt.Errorf("the approval hub did not accept the request: %w", refused))
	}
}

func (q *inquiry) onOutage() {
	if patience := q.agent.config.Patience; patience > 0 && q.pending.ID == "" && q.claimID == "" && q.step == asking {
		q.deadline.Reset(min(time.Until(q.started.Add(patience)), time.Until(q.expires)))
	}
}

func (q *inquiry) onDeadline() {
	q.agent.mu.Lock()
	defer q.agent.mu.Unlock()
	if err := q.agent.unreachable(); q.step == asking && q.claimID == "" && time.Now().Before(q.expires) {
		q.giveUp(err)
	} else {
		q.finish(err)
	}
}

// giveUp fails the callers, and withdraws the request unless one of them could come back for it.
func (q *inquiry) giveUp(err error) {
	if q.resumable && q.claimID == "" && q.step != withdrawing {
		q.finish(err)
	} else {
		q.withdraw(err)
	}
}

// withdraw fails the callers and takes the request out of the reviewers' queue.
// A claim that is under way is seen to its end instead, so that its outcome can say "not run".
func (q *inquiry) withdraw(err error) {
	q.release(err)
	switch {
	case !q.sent:
		q.finish(err)
	case q.step == asking && q.claimID == "":
		q.step = withdrawing
		q.deadline.Reset(time.Until(q.expires))
		q.restart()
	}
}

// release gives the callers their answer, if they have none yet.
func (q *inquiry) release(err error) {
	if !q.released() {
		q.err = err
		close(q.done)
	}
}

func (q *inquiry) released() bool {
	select {
	case <-q.done:
		return true
	default:
		return false
	}
}

func (q *inquiry) finish(err error) {
	if q.step == gone {
		return
	}
	q.release(err)
	q.step = gone
	q.deadline.Stop()
	if q.retry != nil {
		q.retry.Stop()
	}
	close(q.left)
	delete(q.agent.inquiries, q.ask.RequestID)
	q.agent.noteIdle()
}
