package judge

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// Purpose is why a call is judged, which decides what the judging may touch.
type Purpose int

// The purposes.
const (
	Submit  Purpose = iota // counts the call, spends `once`, calls webhooks
	Gate                   // likewise, but nothing is queued
	Edit                   // likewise, but the call has been counted
	Preview                // touches nothing, and judges as if the call were made now
	Repeat                 // touches nothing, and judges a call that was made earlier
)

// resendWindow is how long a call that policy allowed is recognised when it is sent again.
const resendWindow = 10 * time.Minute

// Result is what policy says of a call.
type Result struct {
	Verdict policy.Verdict
	Took    time.Duration
	// Waived means that the verdict does not count, because the hub only monitors.
	Waived bool
}

// Call is one call being judged. It supplies the policy with what only the store and the network know. It
// remembers what it has done, so that judging again after a conflict repeats no effect.
type Call struct {
	config *Config
	space  store.Space
	ctx    context.Context
	rules  *policy.Set
	call   policy.Call
	// These three recognise a resend.
	callID, digest, requester string
	// id is of the request that the call is, or may become. at is when a stored one was made.
	id string
	at time.Time

	ticks    map[string][]store.Tick
	spent    map[string]store.Row[store.Spending]
	webhooks map[policy.Webhook]webhookResult
	// waited is time spent outside the policy engine.
	waited      time.Duration
	wentOutside bool
	last        Result
}

// Call returns r, with these arguments, ready to be judged by the rules now in force.
func (j *Judge) Call(ctx context.Context, space store.Space, r *approval.Request, args json.RawMessage) *Call {
	return &Call{
		config: &j.config, space: space, ctx: ctx, rules: j.rules.Load(), callID: r.CallID, digest: r.Digest, requester: r.Requester,
		call: policy.Call{Workspace: r.Workspace, Tool: r.Tool, Agent: r.Agent, ClaimedAgent: r.ClaimedAgent, Session: r.Session, WorkingDir: r.WorkingDir, Params: args},
	}
}

// RequestID returns the id to give the call if it becomes a request.
func (c *Call) RequestID() string {
	if c.id == "" {
		c.id = approval.NewID()
	}
	return c.id
}

// key is the same for a call and its resends, and empty for a call without an id.
func (c *Call) key() string {
	if c.callID == "" {
		return ""
	}
	sum := sha256.Sum256([]byte(c.requester + "\n" + c.digest + c.callID))
	return hex.EncodeToString(sum[:12])
}

// Judge gives the call its verdict. Asked again, it repeats no effect.
func (c *Call) Judge(p Purpose) (Result, error) {
	enforcement := c.config.Enforcement
	if enforcement == Disabled {
		return Result{Verdict: policy.Verdict{Action: policy.Allow, Message: "policy is disabled on this hub"}}, nil
	}
	if p == Submit || p == Gate {
		if err := c.count(); err != nil {
			return Result{}, err
		}
	}
	c.waited = 0
	start := time.Now()
	verdict, err := c.rules.Judge(c.call, c.env(p))
	if ambiguous, ok := errors.AsType[*policy.CallError](err); ok {
		err = refusal.New(refusal.ErrInvalid, "%s", ambiguous.Message)
	}
	c.last = Result{Verdict: verdict, Took: time.Since(start) - c.waited, Waived: enforcement == Monitor && !verdict.Action.Grants()}
	return c.last, err
}

func (c *Call) env(p Purpose) policy.Env {
	env := policy.Env{Reached: func(counter string, n int, window time.Duration, includesThisCall bool) (bool, error) {
		if includesThisCall && p == Preview {
			n--
		}
		return c.reached(counter, n, window)
	}}
	if p != Repeat {
		env.Spent = c.isSpent
	}
	if p <= Edit && c.config.Enforcement == Enforce {
		env.Webhook = c.callWebhook
	}
	return env
}

func (c *Call) outside() (done func()) {
	start := time.Now()
	c.wentOutside = true
	return func() { c.waited += time.Since(start) }
}

func (c *Call) isSpent(key string) (bool, error) {
	defer c.outside()()
	row, err := store.Spent.Get(c.space, key)
	if c.spent == nil {
		c.spent = make(map[string]store.Row[store.Spending])
	}
	c.spent[key] = row
	resend := row.Value.Call != "" && row.Value.Call == c.key() && store.Now().Sub(row.Value.At) < resendWindow
	return row.Found() && !resend, err
}

// Spend makes tx use up the `once` rules behind a verdict, or fail if another call got there first.
func (c *Call) Spend(tx *store.Tx, verdict policy.Verdict) {
	for _, key := range verdict.Once {
		if row := c.spent[key]; !row.Found() && c.config.Enforcement == Enforce {
			row.Field = key
			store.Spent.Expect(tx, row)
			store.Spent.Put(tx, key, store.Spending{Call: c.key(), At: store.Now()})
		}
	}
}

// Scan judges the output of a call that has run. hit means that a rule found something in it.
func (c *Call) Scan(output string) (verdict policy.Verdict, hit bool) {
	return c.rules.Scan(c.call, output)
}
