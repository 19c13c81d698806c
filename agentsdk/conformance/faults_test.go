package conformance

import (
	"slices"
	"testing"
)

func TestCallOutlivesAHubKilledInMidWait(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub, d := start(t, s)
		id := d.ask(call{Tag: "before"})
		hub.Kill()
		d.send(call{Tag: "during"})
		hub.Restart()
		hub.Decide(id, "approve", "")
		d.ran("before", "ada 5 0.1")
		d.await("during", "pending")
		if pending := hub.Pending(1); len(pending) != 1 || !outcome(t, hub, id).OK || len(d.events("before", "pending")) != 1 {
			t.Errorf("after the restart, these are pending: %+v", pending)
		}
	})
}

func TestDecisionReachesAgentThatWasAway(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub, env := startHub(t)
		d := s.connect(t, env...)
		ids := map[string]string{}
		for _, tag := range []string{"approved", "edited", "rejected", "withdrawn", "swapped"} {
			ids[tag] = d.ask(call{Tag: tag, ID: tag})
		}
		d.kill()
		for _, tag := range []string{"approved", "withdrawn", "swapped"} {
			hub.Decide(ids[tag], "approve", "")
		}
		hub.Decide(ids["edited"], "approve", `{"args":{"to":"bob","amount":1,"rate":0.5}}`)
		hub.Decide(ids["rejected"], "reject", "")
		hub.Decide(ids["withdrawn"], "withdraw", `{"reason":"Wrong payee"}`)

		d = s.connect(t, env...)
		for _, tag := range []string{"approved", "edited", "rejected", "withdrawn"} {
			d.send(call{Tag: tag, ID: tag})
		}
		d.send(call{Tag: "swapped", ID: "swapped", Amount: "5000"})
		d.ran("approved", "ada 5 0.1")
		d.ran("edited", "bob 1 0.5")
		d.refused("rejected", "Rejected", "gave no reason")
		d.refused("withdrawn", "Withdrawn", "its approval was withdrawn: Wrong payee")
		d.refused("swapped", "Hub")
	})
}

func TestOneRunPerApprovalForTwoProcessesWithOneCallID(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub, env := startHub(t)
		drivers, tags := []*driver{s.connect(t, env...), s.connect(t, env...)}, []string{"first", "second"}
		var ids, endings []string
		for _, d := range drivers {
			for _, tag := range tags {
				ids = append(ids, d.ask(call{Tag: tag, ID: "call-1"}))
			}
		}
		hub.Decide(ids[0], "approve", "")
		runs := 0
		for _, d := range drivers {
			for _, tag := range tags {
				endings = append(endings, d.await(tag, "done").Error)
				runs += len(d.events(tag, "ran"))
			}
		}
		slices.Sort(endings)
		if runs != 1 || len(slices.Compact(ids)) != 1 || !slices.Equal(endings, []string{"", "AlreadyUsed", "AlreadyUsed", "AlreadyUsed"}) {
			t.Errorf("%d runs of the requests %q, which ended as %q", runs, ids, endings)
		}
		outcome(t, hub, ids[0])
		drivers[0].send(call{Tag: "later", ID: "call-1"})
		drivers[0].refused("later", "AlreadyUsed", "by a run that succeeded")
	})
}

func TestOneRunPerApprovalAfterACrashFollowsTheClaim(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub, env := startHub(t)
		d, hangs := s.connect(t, env...), call{Tag: "call", ID: "call-1", To: "hang"}
		hub.Decide(d.ask(hangs), "approve", "")
		d.await("call", "ran")
		d.kill()

		d = s.connect(t, env...)
		d.send(hangs)
		d.refused("call", "AlreadyUsed", "has reported no outcome; check its effect")
	})
}
