//go:build unix

package faults

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"
)

// call is one call id: what is planned for it, and all that was seen of it.
type call struct {
	order
	agents []int // each races the others
	// encore makes one more attempt when all is over, as an agent that restarts would.
	encore    bool
	decisions []decision
	ending    ending // empty for a call of the SDK agents

	mu         sync.Mutex
	id         string // as first acknowledged
	attempts   []attempt
	steps      []step
	complaints []string
}

type attempt struct {
	news
	began, ended int64
}

func within(random *rand.Rand, d time.Duration) time.Duration {
	return time.Duration(random.Int64N(int64(d)))
}

// planCall depends on the seed and n alone.
func planCall(n int64) *call {
	random := rand.New(rand.NewPCG(*seed, uint64(n)))
	c := &call{
		order:  order{Payment: payment{fmt.Sprint("call-", n), json.Number(fmt.Sprintf("9%020d", n))}, Timeout: 10 * time.Minute},
		agents: random.Perm(len(fleet{}.agents))[:pick(random, []int{1, 1, 1, 1, 2, 3})],
		encore: random.IntN(10) == 0,
	}
	deciders, after := pick(random, []int{1, 1, 2, 3}), within(random, 20*time.Millisecond)
	switch random.IntN(20) {
	case 0: // Nobody decides.
		c.Timeout, deciders = time.Millisecond+within(random, 300*time.Millisecond), 0
	case 1, 2: // Decisions race the deadline.
		c.Timeout = 100*time.Millisecond + within(random, 300*time.Millisecond)
		after = c.Timeout - within(random, 100*time.Millisecond)
	case 3, 4: // Decisions race the agent's withdrawal.
		c.Timeout, c.GiveUp = 2*time.Second, time.Millisecond+within(random, 300*time.Millisecond)
		after = c.GiveUp - within(random, 100*time.Millisecond)
	}
	for i := range deciders {
		c.decisions = append(c.decisions, decision{pick(random, routes), fmt.Sprint("reason-", i), after, random.IntN(8) == 0, random.IntN(8) == 0})
	}
	return c
}

func (c *call) complain(format string, args ...any) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.complaints = append(c.complaints, fmt.Sprintf(format, args...))
}

// play returns when every agent and reviewer of the call has its answer.
func (c *call) play(f *fleet, r *reviewers) {
	var players sync.WaitGroup
	onPending := func(id string) {
		c.mu.Lock()
		first := c.id
		if first == "" {
			c.id = id
			for _, d := range c.decisions {
				players.Go(func() { r.decide(c, id, d) })
			}
		}
		c.mu.Unlock()
		if first != "" && first != id {
			c.complain("it was acknowledged as %s and then as %s", first, id)
		}
	}
	for _, agent := range c.agents {
		players.Go(func() { c.insist(f, agent, onPending) })
	}
	if players.Wait(); c.encore {
		c.insist(f, c.agents[0], onPending)
		players.Wait()
	}
}

// insist repeats the call after each crash and outage.
func (c *call) insist(f *fleet, agent int, onPending func(string)) {
	for deadline := time.Now().Add(patience); f.t.Context().Err() == nil; {
		a := attempt{began: time.Now().UnixNano()}
		a.news = f.attempt(agent, c.order, onPending)
		a.ended = time.Now().UnixNano()
		c.mu.Lock()
		c.attempts = append(c.attempts, a)
		c.mu.Unlock()
		if a.Result == hung || a.Result == "failed" || time.Now().After(deadline) {
			c.complain("it did not end in a verdict: %s %s", a.Result, a.Reason)
			return
		}
		if a.Result != crashed && a.Result != unreachable {
			return
		}
	}
}
