//go:build unix

package faults

import (
	"fmt"
	"io"
	"net/http"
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
	agent := dial(t, hubs[0], token)
	hubs[1].Decide(agent.ask("present"), "reject", `{"reason":"not today"}`)
	if got := agent.answer("present"); got.Status != wire.StatusRejected || got.Reason != "not today" {
		t.Errorf("the agent heard %+v", got)
	}

	id := agent.ask("away")
	hubs[0].Kill()
	hubs[1].Decide(id, "approve", "")
	hubs[1].Kill()
	agent = dial(t, hubs[2], token)
	if agent.send("away", 0); agent.answer("away").ID != id || !agent.answer("away").Approved {
		t.Errorf("the agent that came back heard %+v", agent.answer("away"))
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
	witness := dial(t, s.hubs[i], token)
	witness.next()

	s.hubs[i].Stop(syscall.SIGTERM)
	if code := await(t, "the socket to close", witness.closed); code != wire.CloseRestart {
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
	var sockets []*socket
	var streams []chan error
	for _, h := range hubs {
		sockets = append(sockets, dial(t, h, token.Token))
		streams = append(streams, follow(t, h.URL+"/api/events", token.Token), follow(t, h.URL+"/v1/events/stream", token.Token))
	}
	bystander := dial(t, hubs[2], hubs[0].Token("agent", "agent"))

	hubs[1].Must(rig.Owner, "DELETE", "/api/tokens/"+token.ID, "", nil)
	for i, s := range sockets {
		if code := await(t, "a socket to close", s.closed); code != wire.CloseUnauthorized {
			t.Errorf("hub %d closed the socket with %d", i, code)
		}
		if status, _ := hubs[i].Do(token.Token, "GET", "/api/me", ""); status != 401 {
			t.Errorf("hub %d answers the token with %d", i, status)
		}
	}
	for _, ended := range streams {
		check(t, await(t, "a stream to end", ended))
	}
	bystander.ask("still here")
}

// openStream returns the unread body of an event stream.
func openStream(t *testing.T, url, token string) io.Reader {
	req, err := http.NewRequestWithContext(t.Context(), "GET", url, nil)
	check(t, err)
	req.Header.Set("Authorization", "Bearer "+token)
	reply, err := http.DefaultClient.Do(req)
	check(t, err)
	t.Cleanup(func() { _ = reply.Body.Close() })
	if reply.StatusCode != 200 {
		t.Fatalf("%s answered %d", url, reply.StatusCode)
	}
	return reply.Body
}

func follow(t *testing.T, url, token string) (ended chan error) {
	stream, ended := openStream(t, url, token), make(chan error, 1)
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
	var agents []*socket
	for _, h := range s.hubs {
		agents = append(agents, dial(t, h, token))
	}
	for n := range calls {
		for _, agent := range agents {
			agent.send(fmt.Sprint(n), time.Second)
		}
	}
	for n := range calls {
		for _, agent := range agents {
			if got := agent.answer(fmt.Sprint(n)); got.Status != wire.StatusExpired {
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
