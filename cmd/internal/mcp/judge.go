package mcp

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

const (
	// defaultWait is under the minute after which many clients give up, whether or not they hear of progress.
	defaultWait   = 50 * time.Second
	progressEvery = 5 * time.Second
	// parkedFor is how long after its deadline a request still answers the call that comes back for it.
	parkedFor = 10 * time.Minute
)

// judge ends with the call forwarded, refused or, if the client cancelled it, forgotten.
func (g *Gate) judge(ctx context.Context, m *message) {
	r, err := g.leaveFor(ctx, m.call)
	if err == nil {
		if err = g.forward(ctx, m, r); err == nil {
			return
		}
		r.permit.Report(fmt.Errorf("not run: %w", err))
	}
	g.mu.Lock()
	delete(g.waiting, rpc.IDKey(m.id()))
	g.mu.Unlock()
	g.progress.forget(m.call.progressToken)
	if ctx.Err() == nil {
		g.client.write(refusal(m, err))
	}
}

// leaveFor finds leave for a call: that of the run it continues, or the hub's.
func (g *Gate) leaveFor(ctx context.Context, c *toolCall) (*run, error) {
	call := c.fingerprint()
	if r, ok := g.paused.take(resumption{call, c.state}); ok {
		return r, nil
	}
	if c.continues {
		// No reviewer would see the state, and it may stand for other arguments.
		return nil, fmt.Errorf("%s was not run: it continues no call for which the server awaits input; start the call afresh", c.tool)
	}
	permit, err := g.ask(ctx, c, call)
	return &run{call: call, tool: c.tool, permit: permit}, err
}

// ask uses Async mode, so that an approval is claimed only while a client is there to get the result.
func (g *Gate) ask(ctx context.Context, c *toolCall, call fingerprint) (*agentsdk.Permit, error) {
	request := g.request(c.tool, c.args)
	limit := time.After(cmp.Or(g.Wait, defaultWait))
	labels := agentsdk.Call{ID: rand.Text(), Session: g.session, Mode: agentsdk.Async}
	pending, _ := g.parked.take(call)
	if pending != nil {
		labels.ID = pending.CallID
	}
	ctx = agentsdk.WithCall(ctx, labels)
	for {
		if pending != nil {
			if err := g.hold(ctx, c, pending, limit); errors.Is(err, errStillWaiting) {
				g.parked.put(call, pending, time.Until(pending.ExpiresAt)+parkedFor, (*agentsdk.PendingError).Withdraw)
				return nil, fmt.Errorf("%s has not run yet: request %s is %w", c.tool, pending.ID, err)
			} else if err != nil {
				pending.Withdraw()
				return nil, fmt.Errorf("%s was not run: %w", c.tool, err)
			}
		}
		permit, err := g.Hub.Ask(ctx, request)
		if !errors.As(err, &pending) {
			return permit, err
		}
	}
}

func (g *Gate) request(tool string, args json.RawMessage) agentsdk.Request {
	return agentsdk.Request{Tool: g.fullName(tool), Args: args, WorkingDir: g.Dir, PolicyDecides: !g.requires(tool)}
}

var errStillWaiting = errors.New("still waiting for approval. Nobody has refused it. Call again with the same arguments to go on waiting")

// hold waits for the decision, and tells the client meanwhile that it does.
func (g *Gate) hold(ctx context.Context, c *toolCall, pending *agentsdk.PendingError, limit <-chan time.Time) error {
	select {
	case <-pending.Decided:
		return nil
	default:
	}
	for {
		if c.progressToken != nil {
			g.client.write(g.progress.report(c.progressToken, "Waiting for approval of request "+pending.ID))
		}
		select {
		case <-pending.Decided:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-g.hungUp:
			return errors.New("the client's input ended before anyone decided")
		case <-limit:
			return errStillWaiting
		case <-time.After(progressEvery):
		}
	}
}
