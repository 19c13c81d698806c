// Package agenttest gives tests an Agent whose reviewer is a function, so that
// skills can be tested without a hub.
package agenttest

import (
	"encoding/json"
	"log/slog"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
)

// Verdict is what a test's reviewer answers. The zero Verdict runs nothing.
type Verdict struct{ response wire.Response }

// Approve lets the call run.
func Approve() Verdict { return decided(wire.StatusApproved, "") }

// Edit lets the call run on other arguments, given as a JSON object.
func Edit(args string) Verdict {
	v := Approve()
	v.response.Args = json.RawMessage(args)
	return v
}

// Reject gives the caller a *agentsdk.RejectedError by "reviewer".
func Reject(reason string) Verdict { return decided(wire.StatusRejected, reason) }

// Block gives the caller agentsdk.ErrBlocked.
func Block(reason string) Verdict {
	return Verdict{wire.Response{Status: wire.StatusBlocked, Reason: reason}}
}

// Expire gives the caller agentsdk.ErrExpired at once.
func Expire() Verdict { return Verdict{wire.Response{Status: wire.StatusExpired}} }

func decided(status, reason string) Verdict {
	return Verdict{wire.Response{Approved: status == wire.StatusApproved, Status: status, Reason: reason, DecidedBy: "reviewer"}}
}

// New returns an Agent that lasts until the test ends. review is called once
// per request, on a goroutine of its own, and the request is pending until it
// returns. As on a hub, calls with one Call.ID share a verdict and a run.
func New(t testing.TB, review func(agentsdk.Request) Verdict) *agentsdk.Agent {
	t.Helper()
	server := httptest.NewServer(&standIn{t: t, review: review, requests: map[string]*request{}})
	t.Cleanup(server.Close)
	agent, err := agentsdk.Connect(t.Context(), agentsdk.Config{
		URL: server.URL, Token: "test", Timeout: 10 * time.Minute, Logger: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = agent.Close() })
	return agent
}
