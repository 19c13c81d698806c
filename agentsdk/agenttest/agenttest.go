// Package agenttest gives tests an Agent whose reviewer is a function, so that
// skills can be tested without a hub.
package agenttest

import (
	"encoding/json"
	"log/slog"
	"net/http"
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

// Edit lets the call run on other arguments, given as a JSON object. It panics if they are none.
func Edit(args string) Verdict {
	if err := wire.Unmarshal([]byte(args), &struct{}{}); err != nil {
		panic("agenttest: Edit: " + err.Error())
	}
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

// Hub stands in for a hub, on loopback. It has no policy and no clock, and
// keeps each Agent's requests apart. As on a hub, calls with one Call.ID share a verdict and a run.
type Hub struct{ server *httptest.Server }

// NewHub starts a Hub. review is called once per request, on a goroutine of its
// own, and the request is pending until it returns.
func NewHub(review func(agentsdk.Request) Verdict) *Hub {
	return &Hub{httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if conn, err := wire.Accept(w, r); err == nil {
			(&standIn{review: review, conn: conn, requests: map[string]*request{}}).serve()
		}
	}))}
}

// Config leads to the Hub whatever the environment says, and logs nothing.
func (h *Hub) Config() agentsdk.Config {
	return agentsdk.Config{URL: h.server.URL, Token: "test", Timeout: 10 * time.Minute, Logger: slog.New(slog.DiscardHandler)}
}

// Close stops the Hub. Close its Agents first.
func (h *Hub) Close() { h.server.Close() }

// New returns an Agent on a new Hub. Both last until the test ends.
func New(t testing.TB, review func(agentsdk.Request) Verdict) *agentsdk.Agent {
	t.Helper()
	hub := NewHub(review)
	t.Cleanup(hub.Close)
	agent, err := agentsdk.Connect(t.Context(), hub.Config())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = agent.Close() })
	return agent
}
