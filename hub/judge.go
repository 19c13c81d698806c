package hub

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// purpose is why a call is judged, which decides what the judging may touch.
type purpose int

const (
	purposeSubmit  purpose = iota // counts the call, spends `once`, calls webhooks
	purposeGate                   // likewise, but nothing is queued
	purposeEdit                   // likewise, but the call has been counted
	purposePreview                // touches nothing, and judges as if the call were made now
	purposeRepeat                 // touches nothing, and judges a call that was made earlier
)

// resendWindow is how long a call that policy allowed is recognised when it is sent again.
const resendWindow = 10 * time.Minute

// judge supplies the policy with what only the store and the network know. It
// remembers what it has done, so that judging again after a conflict repeats no effect.
type judge struct {
	hub   *Hub
	ctx   context.Context
	rules *rules
	call  policy.Call
	// These three recognise a resend.
	callID, digest, requester string
	// id is of the request that the call is, or may become. at is when a stored one was made.
	id string
	at time.Time

	// unsure means that the call may be a resend, which must have no effect.
	// Judging that needs one then fails with store.ErrConflict, to be tried again.
	unsure, heldBack bool

	ticks    map[string][]store.Tick
	spent    map[string]store.Row[store.Spending]
	webhooks map[policy.Webhook]webhookResult
	// waited is time spent outside the policy engine.
	waited time.Duration
}

func (h *Hub) newJudge(ctx context.Context, r *approval.Request) *judge {
	return &judge{
		hub: h, ctx: ctx, rules: h.rules.Load(), callID: r.CallID, digest: r.Digest, requester: r.Requester,
		call: policy.Call{Workspace: r.Workspace, Tool: r.Tool, Agent: r.Agent, Session: r.Session, WorkingDir: r.WorkingDir, Params: r.Args},
	}
}

// rejudge judges a stored request by today's policy, as it would run. It counts and spends nothing.
func (h *Hub) rejudge(ctx context.Context, r *approval.Request) (Answer, error) {
	j := h.newJudge(ctx, r)
	j.call.Params, j.id, j.at = r.CurrentArgs(), r.ID, r.RequestedAt
	return j.judge(purposeRepeat)
}

func (j *judge) requestID() string {
	if j.id == "" {
		j.id = approval.NewID()
	}
	return j.id
}

// key is the same for a call and its resends, and empty for a call without an id.
func (j *judge) key() string {
	if j.callID == "" {
		return ""
	}
	return hashOf(j.requester + "\n" + j.digest + j.callID)[:24]
}

func (j *judge) space() store.Space { return j.hub.store.Space(j.call.Workspace) }

func (j *judge) judge(p purpose) (Answer, error) {
	enforcement := j.hub.config.Enforcement
	if enforcement == Disabled {
		return Answer{Verdict: policy.Verdict{Action: policy.Allow, Message: "policy is disabled on this hub"}}, nil
	}
	if p == purposeSubmit || p == purposeGate {
		if err := j.count(); err != nil {
			return Answer{}, err
		}
	}
	j.waited, j.heldBack = 0, false
	start := time.Now()
	verdict, err := j.rules.Judge(j.call, j.env(p))
	if ambiguous, ok := errors.AsType[*policy.CallError](err); ok {
		err = refuse(ErrInvalid, "%s", ambiguous.Message)
	} else if j.heldBack {
		err = store.ErrConflict
	}
	return Answer{Verdict: verdict, Took: time.Since(start) - j.waited, Waived: enforcement == Monitor && !verdict.Action.Grants()}, err
}

func (j *judge) env(p purpose) policy.Env {
	env := policy.Env{Reached: func(counter string, n int, window time.Duration, includesThisCall bool) (bool, error) {
		if includesThisCall && p == purposePreview {
			n--
		}
		return j.reached(counter, n, window)
	}}
	if p != purposeRepeat {
		env.Spent = j.isSpent
	}
	if p <= purposeEdit && j.hub.config.Enforcement == Enforce {
		env.Webhook = j.callWebhook
	}
	return env
}

func (j *judge) outside() (done func()) {
	start := time.Now()
	return func() { j.waited += time.Since(start) }
}

// count adds the call to its counters before it is judged. Each call then counts
// only those committed before it, so a burst on many hubs is cut at the exact number.
func (j *judge) count() error {
	for _, counter := range j.rules.Counters(j.call) {
		if _, counted := j.ticks[counter.Name]; counted {
			continue
		}
		if j.unsure {
			return store.ErrConflict
		}
		own := store.Tick{Call: j.key(), At: now()}
		if own.Call == "" {
			own.Call = j.requestID()
		} else if ticks, err := j.space().Ticks(j.ctx, counter.Name); err != nil {
			return err
		} else if upTo := through(ticks, own.Call); upTo != nil && own.At.Sub(upTo[len(upTo)-1].At) < resendWindow {
			j.remember(counter.Name, upTo)
			continue
		}
		tx := j.space().Begin()
		tx.Count(counter.Name, own, counter.Keep)
		if err := tx.Commit(); err != nil {
			return err
		}
		if err := j.readTicks(counter.Name, own.Call); err != nil {
			return err
		}
	}
	return nil
}

// through returns ticks up to the last one of a call, or nil if it has none.
func through(ticks []store.Tick, call string) []store.Tick {
	for i, tick := range slices.Backward(ticks) {
		if tick.Call == call {
			return ticks[:i+1]
		}
	}
	return nil
}

func (j *judge) readTicks(counter, call string) error {
	ticks, err := j.space().Ticks(j.ctx, counter)
	if upTo := through(ticks, call); upTo != nil {
		ticks = upTo
	} else if !j.at.IsZero() {
		ticks = slices.DeleteFunc(ticks, func(tick store.Tick) bool { return tick.At.After(j.at) })
	}
	if err == nil {
		j.remember(counter, ticks)
	}
	return err
}

func (j *judge) remember(counter string, ticks []store.Tick) {
	if j.ticks == nil {
		j.ticks = make(map[string][]store.Tick)
	}
	j.ticks[counter] = ticks
}

func (j *judge) reached(counter string, n int, window time.Duration) (bool, error) {
	defer j.outside()()
	if _, read := j.ticks[counter]; !read {
		if err := j.readTicks(counter, cmp.Or(j.key(), j.id)); err != nil {
			return false, err
		}
	}
	return within(j.ticks[counter], window, cmp.Or(j.at, now())) >= n, nil
}

func within(ticks []store.Tick, window time.Duration, end time.Time) (n int) {
	since := end.Add(-window)
	for _, tick := range ticks {
		if tick.At.After(since) {
			n++
		}
	}
	return n
}

func (j *judge) isSpent(key string) (bool, error) {
	defer j.outside()()
	row, err := store.Spent.Get(j.space(), key)
	if j.spent == nil {
		j.spent = make(map[string]store.Row[store.Spending])
	}
	j.spent[key] = row
	resend := row.Value.Call != "" && row.Value.Call == j.key() && now().Sub(row.Value.At) < resendWindow
	return row.Found() && !resend, err
}

// spend makes tx use up the `once` rules behind an answer, or fail if another call got there first.
func (j *judge) spend(tx *store.Tx, answer Answer) {
	for _, key := range answer.Verdict.Once {
		if row := j.spent[key]; !row.Found() && j.hub.config.Enforcement == Enforce {
			row.Field = key
			store.Spent.Expect(tx, row)
			store.Spent.Put(tx, key, store.Spending{Call: j.key(), At: now()})
		}
	}
}
