package conformance

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

const policy = `
default_action: allow
policies:
  - name: payees
    match: {tool: "*"}
    rules:
      - {action: deny, when: {expr: "args.to == 'mallory'"}, message: not to mallory}
      - {action: ask, when: {expr: "args.to == 'stranger'"}}
`

// startHub returns a hub and the environment of an agent on it.
func startHub(t *testing.T) (*rig.Hub, []string) {
	hub := rig.Start(t, "--policy", rig.Policy(t, policy))
	return hub, []string{"SIGNOFF_URL=" + hub.URL, "SIGNOFF_TOKEN=" + hub.Token("bot", "agent")}
}

func start(t *testing.T, s sdk) (*rig.Hub, *driver) {
	hub, env := startHub(t)
	return hub, s.connect(t, env...)
}

func outcome(t *testing.T, hub *rig.Hub, id string) *wire.Outcome {
	t.Helper()
	redistest.Eventually(t, "an outcome", func() bool { return hub.Request(id).Outcome != nil })
	return hub.Request(id).Outcome
}

func awaitStatus(t *testing.T, hub *rig.Hub, id, status string) {
	t.Helper()
	redistest.Eventually(t, "the status "+status, func() bool { return hub.Request(id).Status == status })
}

func TestApprovedCallRunsAndReportsItsOutcome(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub, d := start(t, s)
		id := d.ask(call{Tag: "good", To: "Zoë <&> 🙂", ID: "call-1", Session: "s", RunID: "r", CrewID: "c", MissionID: "m", Message: "It is due"})
		r := hub.Request(id)
		got := strings.Join([]string{r.Tool, string(r.Context), r.RequestID, r.Session, r.RunID, r.CrewID, r.MissionID, r.AgentMessage}, "|")
		if want := `pay|{"to":"Zoë <&> 🙂","amount":5,"rate":0.1}|call-1|s|r|c|m|It is due`; got != want {
			t.Errorf("the hub has %s, want %s", got, want)
		}
		hub.Decide(id, "approve", "")
		d.ran("good", "Zoë <&> 🙂 5 0.1")

		failing := d.ask(call{Tag: "bad", To: "fail"})
		hub.Decide(failing, "approve", "")
		d.ends("bad", "Other", "the bank is closed")
		d.close()
		if o := hub.Request(id).Outcome; o == nil || !o.OK {
			t.Errorf("the outcome is %+v", o)
		}
		if r := hub.Request(failing); r.Outcome == nil || r.Outcome.OK || r.Outcome.Error != "the bank is closed" || r.AgentMessage != "Send money" {
			t.Errorf("the failed run has the outcome %+v and the message %q", r.Outcome, r.AgentMessage)
		}
	})
}

func TestWaitingCallPrintsItsLink(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub, d := start(t, s)
		d.log.Await(t, hub.URL+"/#request="+d.ask(call{Tag: "call"}))
	})
}

func TestTheReasonArrivesForEachOfTheFiveRefusals(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub, d := start(t, s)
		hub.Decide(d.ask(call{Tag: "rejected"}), "reject", `{"reason":"Not on a Friday"}`)
		if no := d.refused("rejected", "Rejected", "a reviewer (owner) rejected it: Not on a Friday"); no.By != "owner" || no.Reason != "Not on a Friday" {
			t.Errorf("the rejection is %+v", no)
		}
		d.send(call{Tag: "blocked", To: "mallory"})
		d.refused("blocked", "Blocked", "policy blocks this call: not to mallory")
		d.send(call{Tag: "expired", TimeoutMs: 200})
		d.refused("expired", "Expired", "nobody refused it")
		hub.Decide(d.ask(call{Tag: "cancelled"}), "cancel", `{"reason":"A duplicate"}`)
		d.refused("cancelled", "Cancelled", "cancelled by owner: A duplicate")
		hub.Kill()
		d.send(call{Tag: "unreachable", TimeoutMs: 200})
		d.refused("unreachable", "Unreachable", hub.URL, "this is an outage, not a refusal")
	})
}

func TestPolicyDecidesACallThatNeedsNoApproval(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub, d := start(t, s)
		d.send(call{Tag: "allowed", Tool: "look"})
		d.ran("allowed", "ada 5 0.1")
		d.send(call{Tag: "blocked", Tool: "look", To: "mallory"})
		d.refused("blocked", "Blocked")
		hub.Decide(d.ask(call{Tag: "asked", Tool: "look", To: "stranger"}), "approve", "")
		d.ran("asked", "stranger 5 0.1")
	})
}

func TestWhatWasShownIsWhatRunsAfterAnEdit(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub := rig.Start(t) // whose policy lets any edit through
		d := s.connect(t, "SIGNOFF_URL="+hub.URL, "SIGNOFF_TOKEN="+hub.Token("bot", "agent"))
		hub.Decide(d.ask(call{Tag: "edited"}), "approve", `{"args":{"to":"bob","amount":7,"rate":0.250}}`)
		d.ran("edited", "bob 7 0.25")
		d.await("edited", "edit")

		for tag, args := range map[string]string{
			"an unknown name":  `{"to":"bob","amount":7,"rate":0.1,"dryRun":true}`,
			"another case":     `{"To":"bob","amount":7,"rate":0.1}`,
			"another type":     `{"to":7,"amount":7,"rate":0.1}`,
			"a null":           `{"to":null,"amount":7,"rate":0.1}`,
			"a fraction":       `{"to":"bob","amount":7.5,"rate":0.1}`,
			"a rounded number": `{"to":"bob","amount":7,"rate":0.12345678901234567890123}`,
			"an infinity":      `{"to":"bob","amount":7,"rate":1e999}`,
			"an underflow":     `{"to":"bob","amount":7,"rate":1e-999}`,
		} {
			id := d.ask(call{Tag: tag})
			hub.Decide(id, "approve", `{"args":`+args+`}`)
			d.refused(tag, "Argument", "the reviewer's edit does not fit")
			if o := outcome(t, hub, id); o.OK || !strings.Contains(o.Error, "was not run") {
				t.Errorf("%s has the outcome %+v", tag, o)
			}
		}
	})
}

func TestNumbersStayExact(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub, d := start(t, s)
		for _, amount := range []string{"9007199254740993", "-123456789012345678901234567890"} {
			id := d.ask(call{Tag: amount, Amount: amount})
			if shown := string(hub.Request(id).Context); !strings.Contains(shown, `"amount":`+amount+",") {
				t.Errorf("the reviewer sees %s", shown)
			}
			hub.Decide(id, "approve", "")
			d.ran(amount, "ada "+amount+" 0.1")
		}
		hub.Decide(d.ask(call{Tag: "edited"}), "approve", `{"args":{"to":"ada","amount":18446744073709551617,"rate":0.30000000000000004}}`)
		d.ran("edited", "ada 18446744073709551617 0.30000000000000004")
	})
}

func TestFiftyCallsDecidedInShuffledOrderEachGetTheirOwnVerdict(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub, d := start(t, s)
		for i := range 50 {
			d.send(call{Tag: strconv.Itoa(i), Amount: strconv.Itoa(i), Session: strconv.Itoa(i)})
		}
		requests := hub.Pending(50)
		rand.New(rand.NewPCG(1, 2)).Shuffle(50, func(i, j int) { requests[i], requests[j] = requests[j], requests[i] })
		for i, r := range requests {
			hub.Decide(r.ID, []string{"approve", "reject"}[i%2], fmt.Sprintf(`{"reason":"about %s."}`, r.Session))
		}
		for i, r := range requests {
			if i%2 == 0 {
				d.ran(r.Session, "ada "+r.Session+" 0.1")
			} else {
				d.refused(r.Session, "Rejected", "about "+r.Session+".")
			}
		}
	})
}

func TestRefusedCallLeavesTheOthersWaiting(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub, d := start(t, s)
		id := d.ask(call{Tag: "waiting", ID: "call-1"})
		d.send(call{Tag: "other arguments", ID: "call-1", Amount: "6"})
		d.refused("other arguments", "Hub", "already names a different call")
		d.send(call{Tag: "over the limit", To: strings.Repeat("x", 2<<20)})
		d.refused("over the limit", "Hub", "did not accept")
		d.send(call{Tag: "over a frame", To: strings.Repeat("x", wire.MaxFrame)})
		d.refused("over a frame", "Hub", "no hub takes more")
		d.send(call{Tag: "long id", ID: strings.Repeat("é", 129)})
		d.refused("long id", "Argument", "256 bytes")
		hub.Decide(id, "approve", "")
		d.ran("waiting", "ada 5 0.1")
	})
}

func TestAbortWithdrawsTheRequest(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub, d := start(t, s)
		id := d.ask(call{Tag: "alone", ID: "call-1", Abortable: true})
		d.send(call{Tag: "alone", Abort: true})
		d.ends("alone", "Cancelled")
		d.send(call{Tag: "again", ID: "call-1"})
		d.refused("again", "Cancelled")
		awaitStatus(t, hub, id, wire.StatusCancelled)

		// The request stays for as long as anyone waits for it.
		id = d.ask(call{Tag: "leaves", ID: "call-2", Abortable: true})
		d.ask(call{Tag: "stays", ID: "call-2"})
		d.send(call{Tag: "leaves", Abort: true})
		d.ends("leaves", "Cancelled")
		hub.Decide(id, "approve", "")
		d.ran("stays", "ada 5 0.1")
	})
}

func TestCtrlCWithdrawsTheRequestsAndEndsTheProgram(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub, d := start(t, s)
		ids := []string{d.ask(call{Tag: "named", ID: "call-1"}), d.ask(call{Tag: "unnamed"})}
		check(t, d.cmd.Process.Signal(os.Interrupt))
		d.awaitExit()
		for _, id := range ids {
			if status := hub.Request(id).Status; status != wire.StatusCancelled {
				t.Errorf("a request is %s", status)
			}
		}
	})
}

func TestCloseKeepsOnlyRequestsThatCanBeFoundAgain(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub, d := start(t, s)
		named, unnamed := d.ask(call{Tag: "named", ID: "call-1"}), d.ask(call{Tag: "unnamed"})
		d.close()
		d.refused("named", "Closed")
		d.refused("unnamed", "Closed")
		if got := hub.Request(named).Status + " " + hub.Request(unnamed).Status; got != "pending cancelled" {
			t.Errorf("the requests are %s", got)
		}
	})
}
