package agentsdk_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/agentsdk/agenttest"
)

type Release struct {
	Version string `json:"version"`
}

var deploySkill = agentsdk.Skill[Release, string]{
	Name:             "deploy",
	RequiresApproval: true,
	Run:              func(_ context.Context, r Release) (string, error) { return "shipped " + r.Version, nil },
}

// connectTo stands for agentsdk.Connect(ctx, agentsdk.Config{}), with a function in place of a person.
func connectTo(review func(agentsdk.Request) agenttest.Verdict) (agent *agentsdk.Agent, closeBoth func()) {
	hub := agenttest.NewHub(review)
	agent, err := agentsdk.Connect(context.Background(), hub.Config())
	if err != nil {
		log.Fatal(err)
	}
	return agent, func() {
		_ = agent.Close()
		hub.Close()
	}
}

func Example() {
	agent, closeBoth := connectTo(func(r agentsdk.Request) agenttest.Verdict {
		if string(r.Args) == `{"version":"1.4.2"}` {
			return agenttest.Approve()
		}
		return agenttest.Reject("Not on a Friday")
	})
	defer closeBoth()
	deploy := agentsdk.Wrap(agent, deploySkill)

	fmt.Println(deploy(context.Background(), Release{Version: "1.4.2"}))

	_, err := deploy(context.Background(), Release{Version: "2.0.0"})
	if rejected, ok := errors.AsType[*agentsdk.RejectedError](err); ok {
		fmt.Println(rejected.By, "said:", rejected.Reason)
	}
	// Output:
	// shipped 1.4.2 <nil>
	// reviewer said: Not on a Friday
}

func ExampleWithCall() {
	agent, closeBoth := connectTo(func(agentsdk.Request) agenttest.Verdict { return agenttest.Approve() })
	defer closeBoth()
	deploy := agentsdk.Wrap(agent, deploySkill)

	// A retry under the model's tool-call id cannot deploy twice.
	ctx := agentsdk.WithCall(context.Background(), agentsdk.Call{ID: "toolu_01"})
	fmt.Println(deploy(ctx, Release{Version: "1.4.2"}))
	_, err := deploy(ctx, Release{Version: "1.4.2"})
	fmt.Println(err)
	// Output:
	// shipped 1.4.2 <nil>
	// deploy was not run: its approval was already used by a run that succeeded
}

func ExamplePendingError() {
	backFromLunch := make(chan struct{})
	agent, closeBoth := connectTo(func(agentsdk.Request) agenttest.Verdict {
		<-backFromLunch
		return agenttest.Approve()
	})
	defer closeBoth()
	deploy := agentsdk.Wrap(agent, deploySkill)

	ctx := agentsdk.WithCall(context.Background(), agentsdk.Call{ID: "toolu_02", Mode: agentsdk.Async})
	_, err := deploy(ctx, Release{Version: "1.4.2"})
	if pending, ok := errors.AsType[*agentsdk.PendingError](err); ok {
		fmt.Println("doing something else")
		close(backFromLunch)
		<-pending.Decided
		fmt.Println(deploy(ctx, Release{Version: "1.4.2"}))
	}
	// Output:
	// doing something else
	// shipped 1.4.2 <nil>
}

func ExampleAgent_Ask() {
	agent, closeBoth := connectTo(func(agentsdk.Request) agenttest.Verdict { return agenttest.Edit(`{"replicas":3}`) })
	defer closeBoth()

	permit, err := agent.Ask(context.Background(), agentsdk.Request{Tool: "scale", Args: json.RawMessage(`{"replicas":300}`)})
	if err != nil {
		fmt.Println(err) // hand it to the model
		return
	}
	_, err = fmt.Printf("scaling with %s\n", permit.Args)
	permit.Report(err)
	// Output: scaling with {"replicas":3}
}
