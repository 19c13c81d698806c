//go:build unix

package faults

import (
	"fmt"
	"io"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub"
)

func TestDecisionOnOneHubReachesAgentOnAnother(t *testing.T) {
	parallel(t)
	hubs := onRedis(t).hubs
	token := hubs[0].Token("agent", "agent")
	agent := hubs[0].Dial(token)
	hubs[1].Decide(agent.Ask("present"), "reject", `{"reason":"not today"}`)
	if got := agent.Answer("present"); got.Status != wire.StatusRejected || got.Reason != "not today" {
		t.Errorf("the agent heard %+v", got)
	}

	id := agent.Ask("away")
	hubs[0].Kill()
	hubs[1].Decide(id, "approve", "")
	hubs[1].Kill()
	agent = hubs[2].Dial(token)
	if agent.Send("away", 0); agent.Answer("away").ID != id || !agent.Answer("away").Approved {
		t.Errorf("the agent that came back heard %+v", agent.Answer("away"))
	}
}

func TestGracefulStopSendsAgentsToAnotherHub(t *testing.T) {
	parallel(t)
	s := onRedis(t)
	token := s.hubs[0].Token("agent", "agent")
	agent, err := agentsdk.Connect(t.Context(), agentsdk.Config{URL: s.url(), Token: token})
	check(t, err)
	defer agent.Close()
	result := make(chan error, 1)
	go func() {
		_, err := agent.Ask(t.Context(), agentsdk.Request{Tool: "pay"})
		result <- err
	}()
	id := s.hubs[0].Pending(1)[0].ID
	i := slices.IndexFunc(s.hubs, func(h *rig.Hub) bool { return gauges(h)["signoff_sockets"] == 1 })
	witness := s.hubs[i].Dial(token)
	witness.Next()

	s.hubs[i].Stop(syscall.SIGTERM)
	if code := witness.AwaitClose(); code != wire.CloseRestart {
		t.Errorf("the socket closed with %d", code)
	}
	s.hubs[(i+1)%len(s.hubs)].Decide(id, "approve", "")
	check(t, await(t, "the call to end", result))
}

func TestRevokedTokenLosesItsSocketsAndStreamsOnEveryHub(t *testing.T) {
	parallel(t)
	hubs := onRedis(t).hubs
	var token wire.Token
	hubs[0].Must(rig.Owner, "POST", "/api/tokens", `{"name":"leaver","role":"admin"}`, &token)
	var sockets []rig.Socket
	var streams []chan error
	for _, h := range hubs {
		sockets = append(sockets, h.Dial(token.Token))
		streams = append(streams, follow(h.Stream(token.Token, "/api/events")), follow(h.Stream(token.Token, "/v1/events/stream")))
	}
	bystander := hubs[2].Dial(hubs[0].Token("agent", "agent"))

	hubs[1].Must(rig.Owner, "DELETE", "/api/tokens/"+token.ID, "", nil)
	for i, s := range sockets {
		if code := s.AwaitClose(); code != wire.CloseUnauthorized {
			t.Errorf("hub %d closed the socket with %d", i, code)
		}
		if status, _ := hubs[i].Do(token.Token, "GET", "/api/me", ""); status != 401 {
			t.Errorf("hub %d answers the token with %d", i, status)
		}
	}
	for _, ended := range streams {
		check(t, await(t, "a stream to end", ended))
	}
	bystander.Ask("still here")
}

func follow(stream io.Reader) chan error {
	ended := make(chan error, 1)
	go func() {
		_, err := io.Copy(io.Discard, stream)
		ended <- err
	}()
	return ended
}

func TestExpiryIsJournalledOnceThoughEveryHubSeesIt(t *testing.T) {
	parallel(t)
	const calls = 100
	s := onRedis(t)
	token := s.hubs[0].Token("agent", "agent")
	var agents []rig.Socket
	for _, h := range s.hubs {
		agents = append(agents, h.Dial(token))
	}
	for n := range calls {
		for _, agent := range agents {
			agent.Send(fmt.Sprint(n), time.Second)
		}
	}
	for n := range calls {
		for _, agent := range agents {
			if got := agent.Answer(fmt.Sprint(n)); got.Status != wire.StatusExpired {
				t.Fatalf("an agent heard %+v", got)
			}
		}
	}
	journal, _ := journalled(t, newReviewers(t, s.url(), rig.Owner))
	for id, types := range journal {
		if !slices.Equal(types, []string{hub.EntryRequested, hub.EntryTimeout}) {
			t.Fatalf("%s has the entries %v", id, types)
		}
	}
	if len(journal) != calls {
		t.Errorf("the journal knows %d requests, want %d", len(journal), calls)
	}
}
