package agentsdk_test

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

func TestCalls(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t, "--policy", rig.Policy(t, shopPolicy))
	agent := connect(t, hub, agentsdk.Config{})

	t.Run("labels reach the reviewer", func(t *testing.T) {
		call := agentsdk.Call{ID: "labelled", Session: "s", RunID: "r", CrewID: "c", MissionID: "m", Mode: agentsdk.Required, Timeout: time.Hour}
		r := hub.Request(start(t.Context(), t, call, newShop(agent, true).buy, order{}).id)
		got := strings.Join([]string{r.RequestID, r.Session, r.RunID, r.CrewID, r.MissionID, r.Mode, r.AgentMessage, r.ExpiresAt.Sub(r.RequestedAt).String()}, ",")
		if got != "labelled,s,r,c,m,required,Buy something,1h0m0s" {
			t.Error(got)
		}
	})

	t.Run("ending the context withdraws the request", func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		w := start(ctx, t, agentsdk.Call{}, newShop(agent, true).buy, order{})
		cancel()
		wantError(t, w.failure(t), agentsdk.ErrCancelled, "stopped waiting")
		wantError(t, w.failure(t), context.Canceled, "")
		awaitStatus(t, hub, w.id, wire.StatusCancelled)
	})

	t.Run("one caller leaving does not withdraw a shared request", func(t *testing.T) {
		shop, call := newShop(agent, true), agentsdk.Call{ID: "shared"}
		ctx, cancel := context.WithCancel(t.Context())
		leaves, stays := start(ctx, t, call, shop.buy, order{}), start(t.Context(), t, call, shop.buy, order{})
		cancel()
		wantError(t, leaves.failure(t), agentsdk.ErrCancelled, "")
		hub.Decide(stays.id, "approve", "")
		if err := stays.failure(t); err != nil {
			t.Fatal(err)
		}
	})

	t.Run("Close withdraws only what nobody can come back for", func(t *testing.T) {
		agent := connect(t, hub, agentsdk.Config{})
		shop := newShop(agent, true)
		anonymous, named := start(t.Context(), t, agentsdk.Call{}, shop.buy, order{}), start(t.Context(), t, agentsdk.Call{ID: "named"}, shop.buy, order{})
		if err := agent.Close(); err != nil {
			t.Fatal(err)
		}
		wantError(t, anonymous.failure(t), agentsdk.ErrClosed, "")
		wantError(t, named.failure(t), agentsdk.ErrClosed, "")
		if a, n := hub.Request(anonymous.id).Status, hub.Request(named.id).Status; a != wire.StatusCancelled || n != wire.StatusPending {
			t.Errorf("the call without an id is %s and the one with an id is %s", a, n)
		}
	})

	t.Run("an async decision is pushed and left unspent", func(t *testing.T) {
		shop := newShop(agent, true)
		pending := askAsync(t, shop, agentsdk.Async, order{})
		hub.Decide(pending.ID, "approve", "")
		<-pending.Decided
		if !hub.Request(pending.ID).ClaimedAt.IsZero() {
			t.Error("it was claimed with nobody there to run it")
		}
		if _, err := shop.buy(agentsdk.WithCall(t.Context(), agentsdk.Call{ID: pending.CallID}), order{}); err != nil {
			t.Fatal(err)
		}
		shop.wantRuns(t, 1)
	})

	t.Run("an async request can be withdrawn", func(t *testing.T) {
		pending := askAsync(t, newShop(agent, true), agentsdk.Async, order{})
		pending.Withdraw()
		awaitStatus(t, hub, pending.ID, wire.StatusCancelled)
	})

	t.Run("auto stops blocking after ten approvals", func(t *testing.T) {
		shop := newShop(agent, true)
		for range 10 {
			w := start(t.Context(), t, agentsdk.Call{Mode: agentsdk.Auto}, shop.buy, order{Item: "usual"})
			hub.Decide(w.id, "approve", "")
			if err := w.failure(t); err != nil {
				t.Fatal(err)
			}
		}
		askAsync(t, shop, agentsdk.Auto, order{Item: "usual"}).Withdraw()
		shop.wantRuns(t, 10)
	})

	t.Run("a grant answers all but required mode", func(t *testing.T) {
		shop := newShop(agent, true)
		w := start(t.Context(), t, agentsdk.Call{}, shop.buy, order{Item: "milk"})
		hub.Decide(w.id, "approve", `{"remember":{"scope":"agent"}}`)
		if _, err := shop.buy(t.Context(), order{Item: "milk"}); errors.Join(err, w.failure(t)) != nil {
			t.Fatal(err, w.err)
		}
		start(t.Context(), t, agentsdk.Call{Mode: agentsdk.Required}, shop.buy, order{Item: "milk"})
		shop.wantRuns(t, 2)
	})

	t.Run("policy sees a free skill only with CheckPolicy", func(t *testing.T) {
		if _, err := newShop(agent, false).buy(t.Context(), order{Item: "uranium"}); err != nil {
			t.Fatal(err)
		}
		shop := newShop(connect(t, hub, agentsdk.Config{CheckPolicy: true}), false)
		_, err := shop.buy(t.Context(), order{Item: "uranium"})
		wantError(t, err, agentsdk.ErrBlocked, "Not for sale")
		start(t.Context(), t, agentsdk.Call{}, shop.buy, order{Item: "yacht"})
		if _, err := shop.buy(t.Context(), order{Item: "tea"}); err != nil {
			t.Fatal(err)
		}
		shop.wantRuns(t, 1)
	})

	t.Run("an edit that does not fit is recorded as not run", func(t *testing.T) {
		shop := newShop(agent, true)
		w := start(t.Context(), t, agentsdk.Call{}, shop.buy, order{Item: "tea"})
		hub.Decide(w.id, "approve", `{"args":{"Item":"coffee"}}`)
		if err := w.failure(t); err == nil || !strings.Contains(awaitOutcome(t, hub, w.id).Error, "args.Item") {
			t.Errorf("got error %v", err)
		}
		shop.wantRuns(t, 0)
	})

	t.Run("a panic is recorded and passed on", func(t *testing.T) {
		crash := agentsdk.Wrap(agent, agentsdk.Skill[order, int]{Name: "crash", RequiresApproval: true,
			Run: func(context.Context, order) (int, error) { panic("boom") }})
		w := start(t.Context(), t, agentsdk.Call{}, func(ctx context.Context, o order) (recovered any, err error) {
			defer func() { recovered = recover() }()
			return crash(ctx, o)
		}, order{})
		hub.Decide(w.id, "approve", "")
		if got, _ := w.result(t); got != "boom" || awaitOutcome(t, hub, w.id).Error != "the skill panicked" {
			t.Errorf("recovered %v", got)
		}
	})

	t.Run("a bad call fails alone and says why", func(t *testing.T) {
		bystander := start(t.Context(), t, agentsdk.Call{}, newShop(agent, true).buy, order{})
		object := func(size int) string { return `{"a":"` + strings.Repeat("x", size) + `"}` }
		for _, bad := range []struct {
			args, words string
			call        agentsdk.Call
		}{
			{args: `[1]`, words: "not a JSON object"},
			{args: `{"a":`, words: "not valid JSON"},
			{args: `{"a":{"b":1,"b":2}}`, words: "duplicate"},
			{args: "{\"a\":\"\xff\"}", words: "UTF-8"},
			{args: `{"a":1,"A":2}`, words: "did not accept"},
			{args: strings.Repeat(`{"a":`, 100) + "1" + strings.Repeat("}", 100), words: "did not accept"},
			{args: object(1 << 20), words: "did not accept"},
			{args: object(wire.MaxFrame), words: "no hub takes more"},
			{call: agentsdk.Call{ID: strings.Repeat("x", 257)}, words: "256 bytes"},
			{call: agentsdk.Call{Mode: "soon"}, words: "soon"},
			{call: agentsdk.Call{Timeout: -time.Second}, words: "negative"},
		} {
			_, err := agent.Ask(agentsdk.WithCall(t.Context(), bad.call), agentsdk.Request{Tool: "raw", Args: json.RawMessage(bad.args)})
			wantError(t, err, nil, bad.words)
		}
		hub.Decide(bystander.id, "approve", "")
		if err := bystander.failure(t); err != nil {
			t.Fatal(err)
		}
	})
}

func askAsync(t *testing.T, shop *shop, mode agentsdk.Mode, o order) *agentsdk.PendingError {
	t.Helper()
	err := start(t.Context(), t, agentsdk.Call{Mode: mode}, shop.buy, o).failure(t)
	pending, ok := errors.AsType[*agentsdk.PendingError](err)
	if !ok {
		t.Fatalf("got %v, want a PendingError", err)
	}
	if !strings.Contains(err.Error(), `call id "`+pending.CallID+`"`) {
		t.Errorf("a model cannot find the call id in %q", err)
	}
	return pending
}
