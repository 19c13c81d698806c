//go:build unix

package faults

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

// ending is a way in which the authority behind an approval ends.
type ending string

const (
	byWithdrawal       ending = "by a reviewer"
	byDeny             ending = "by a new deny"
	byRevokingAgent    ending = "with the agent's token"
	byRevokingReviewer ending = "with the reviewer's token"
)

var endings = []ending{byWithdrawal, byDeny, byRevokingAgent, byRevokingReviewer}

// orders arrange a call's approval (a), its ending (e) and a claim (c). The letters of one stage race.
var orders = [][]string{{"a", "e", "c"}, {"e", "a", "c"}, {"a", "ec"}, {"aec"}}

// playEnding asks and claims over HTTP. The SDK claims the moment that it hears
// a yes, which would leave an ending almost no time to come between the two.
func (s *storm) playEnding(c *call, order []string, random *rand.Rand) {
	agent, reviewer := s.reviewers.as(s.fleet.token), s.reviewers
	var leaver wire.Token
	switch c.ending {
	case byRevokingAgent:
		leaver = s.onlyToken(c, "agent")
		agent = agent.as(leaver.Token)
	case byRevokingReviewer:
		leaver = s.onlyToken(c, reviewerName)
		reviewer = reviewer.as(leaver.Token)
	case byDeny:
		defer s.denied.set(c.Payment.Call, false)
	}
	ask := fmt.Sprintf(`{"requestId":%q,"toolName":"pay","args":{"call":%[1]q,"amount":%s}}`, c.Payment.Call, c.Payment.Amount)
	var request wire.Request
	if a := agent.repeat(c, "POST", "/api/tool-approvals", ask, step{}); a.status/100 != 2 || wire.Unmarshal(a.body, &request) != nil {
		c.complain("its request was answered %d %s", a.status, a.body)
		return
	}
	c.id, c.decisions = request.ID, nil
	moves := map[rune]func(){
		'a': func() { reviewer.decide(c, c.id, decision{route: approve, reason: "yes"}) },
		'e': func() { s.end(c, leaver) },
		'c': func() { agent.claim(c, "first") },
	}
	for _, stage := range order {
		var players sync.WaitGroup
		for _, letter := range stage {
			after := within(random, 10*time.Millisecond)
			players.Go(func() {
				time.Sleep(after)
				moves[letter]()
			})
		}
		players.Wait()
	}
	if c.ending == byRevokingAgent {
		// A name that comes back must not find its old approval.
		back := s.reviewers.as(rig.Owner).repeat(c, "POST", "/api/tokens", fmt.Sprintf(`{"name":%q,"role":"agent"}`, leaver.Name), step{})
		if back.status/100 != 2 || wire.Unmarshal(back.body, &leaver) != nil {
			c.complain("a new token for its agent was answered %d %s", back.status, back.body)
		}
		agent = agent.as(leaver.Token)
	}
	s.reviewers.decide(c, c.id, decision{route: routes[len(routes)-1], reason: "over"})
	agent.claim(c, "last")
}

// onlyToken takes a new name for each try, since one without an answer may have made a token.
func (s *storm) onlyToken(c *call, prefix string) (token wire.Token) {
	role := map[string]string{"agent": "agent", reviewerName: "admin"}[prefix]
	for try, deadline := 0, time.Now().Add(patience); time.Now().Before(deadline) && s.t.Context().Err() == nil; try++ {
		status, reply, err := s.reviewers.as(rig.Owner).do("POST", "/api/tokens", fmt.Sprintf(`{"name":"%s-%s-%d","role":%q}`, prefix, c.Payment.Call, try, role))
		if err == nil && status/100 == 2 && wire.Unmarshal(reply, &token) == nil {
			return token
		}
		time.Sleep(50 * time.Millisecond)
	}
	c.complain("it got no token")
	return token
}

// end ends the call's authority, and records what that forbids and what it may bring about.
func (s *storm) end(c *call, leaver wire.Token) {
	if c.ending == byWithdrawal {
		s.reviewers.withdraw(c, c.id)
		return
	}
	owner, began := s.reviewers.as(rig.Owner), time.Now().UnixNano()
	c.record(step{maybeWithdraws, state{}, began, never})
	if c.ending == byDeny {
		c.record(step{maybeSettles, state{status: wire.StatusRejected}, began, never})
		s.denied.set(c.Payment.Call, true)
		for _, h := range s.hubs {
			owner.hub.URL = h.URL
			if a := owner.repeat(c, "POST", "/v1/policy/reload", "", step{}); a.status != 200 {
				c.complain("a reload was answered %d %s", a.status, a.body)
			}
		}
		c.record(step{forbids, state{noRun: true, noYes: true}, began, time.Now().UnixNano()})
		return
	}
	ofAgent := c.ending == byRevokingAgent
	if ofAgent {
		c.record(step{maybeSettles, state{status: wire.StatusCancelled}, began, never})
	}
	// 404 follows a try whose reply was lost.
	a := owner.repeat(c, "DELETE", "/api/tokens/"+leaver.ID, "", step{})
	if a.status/100 != 2 && a.status != 404 {
		c.complain("a revocation was answered %d %s", a.status, a.body)
	}
	// An agent's request may be approved while its revocation is being finished, but never run.
	c.record(step{forbids, state{noRun: true, noYes: !ofAgent}, began, a.ended})
}

func (r *reviewers) claim(c *call, claimID string) {
	began := time.Now().UnixNano() // A claim that won is granted again, so any try may be the one.
	a := r.repeat(c, "POST", "/api/tool-approvals/"+c.id+"/claim", fmt.Sprintf(`{"claimId":%q}`, claimID), step{kind: maybeClaims})
	var claimed wire.Claimed
	switch {
	case a.refusesToken() && c.ending == byRevokingAgent:
	case a.status != 200 || wire.Unmarshal(a.body, &claimed) != nil:
		c.complain("a claim was answered %d %s", a.status, a.body)
	case claimed.Granted:
		c.record(step{runs, state{}, began, a.ended})
	case claimed.Why == wire.WhyUsed:
		c.record(step{findsUsed, state{}, a.began, a.ended})
	case claimed.Why == wire.WhyLapsed:
		c.record(step{findsLapsed, state{}, a.began, a.ended})
	}
}

// denyList is the hubs' policy file, which allows all but some calls.
type denyList struct {
	t     testing.TB
	path  string
	mu    sync.Mutex
	calls map[string]bool
}

func newDenyList(t testing.TB) *denyList {
	return &denyList{t: t, path: rig.Policy(t, "default_action: allow"), calls: map[string]bool{"none": true}}
}

func (d *denyList) set(call string, denied bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.calls[call] = true; !denied {
		delete(d.calls, call)
	}
	calls, _ := json.Marshal(slices.Sorted(maps.Keys(d.calls)))
	text := fmt.Appendf(nil, "default_action: allow\npolicies: [{name: late, rules: [{action: deny, when: {tool_param_matches: {call: %s}}}]}]", calls)
	// A hub that starts or reloads meanwhile must find a whole file.
	if err := errors.Join(os.WriteFile(d.path+".new", text, 0o600), os.Rename(d.path+".new", d.path)); err != nil {
		d.t.Error(err)
	}
}
