//go:build unix

package faults

import (
	"fmt"
	"testing"

	"github.com/signoff/signoff/hub/testdata/redistest"
)

func (s *site) awaitSubscribers(n int64) {
	redistest.Eventually(s.t, fmt.Sprint(n, " hubs to be subscribed"), func() bool {
		return s.redis.Servers[0].Client.PubSubNumSub(s.t.Context(), "signoff:wake").Val()["signoff:wake"] == n
	})
}

// The hub's slow timer would also deliver the missed decision, only later. So
// this compares order, not time: decisions made after the gap must not overtake
// it. The timer could hide a failure in one round, but not in all.
func TestDecisionMissedInPubSubGapArrivesAsSoonAsTheGapCloses(t *testing.T) {
	parallel(t)
	s := onRedis(t)
	agent, decider := s.hubs[0].Dial(s.hubs[0].Token("agent", "agent")), s.hubs[1]
	s.awaitSubscribers(3)
	for round := range 5 {
		missed := fmt.Sprint("missed-", round)
		id := agent.Ask(missed)
		heal := s.cables[0][0].deafen()
		s.awaitSubscribers(2)
		decider.Decide(id, "approve", "")

		// These are asked during the gap, or the hub's first look at each might find it decided.
		first, second := fmt.Sprint("first-", round), fmt.Sprint("second-", round)
		firstID, secondID := agent.Ask(first), agent.Ask(second)
		heal()
		s.awaitSubscribers(3)
		decider.Decide(firstID, "approve", "")
		agent.Answer(first)
		// The first may have shared a read with the missed one. The second cannot.
		decider.Decide(secondID, "approve", "")
		if agent.Answer(second); !agent.Answers[missed].Approved {
			t.Fatalf("in round %d, later decisions arrived before the one made in the gap", round)
		}
	}
}

func TestDecisionArrivesWithNoPubSubAtAll(t *testing.T) {
	parallel(t)
	s := onRedis(t)
	agent := s.hubs[0].Dial(s.hubs[0].Token("agent", "agent"))
	s.awaitSubscribers(3)
	s.cables[0][0].deafen()
	s.awaitSubscribers(2)
	id := agent.Ask("unannounced")
	// Once this has been answered, the hub has had its first look at the other.
	s.hubs[0].Decide(agent.Ask("marker"), "approve", "")
	agent.Answer("marker")
	if s.hubs[1].Decide(id, "approve", ""); !agent.Answer("unannounced").Approved {
		t.Errorf("the agent heard %+v", agent.Answer("unannounced"))
	}
}
