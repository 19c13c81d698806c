package agentsdk_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func TestNothingRunsWithoutAYesInAnyMode(t *testing.T) {
	t.Parallel()
	rig.BothStores(t, func(t *testing.T, store ...string) {
		hub := rig.Start(t, store...)
		agent := connect(t, hub, agentsdk.Config{})
		for _, mode := range []agentsdk.Mode{"", agentsdk.Sync, agentsdk.Async, agentsdk.Required, agentsdk.Auto} {
			shop := newShop(agent, true)
			for _, verb := range []string{"reject", "cancel", "approve"} {
				call := agentsdk.Call{ID: string(mode) + verb, Mode: mode}
				w := start(t.Context(), t, call, shop.buy, order{Item: "tea"})
				if mode == agentsdk.Async {
					wantError(t, w.failure(t), nil, "is waiting for a reviewer")
				}
				shop.wantRuns(t, 0)
				hub.Decide(w.id, verb, "")
				_, err := w.result(t)
				if mode == agentsdk.Async {
					shop.wantRuns(t, 0)
					_, err = shop.buy(agentsdk.WithCall(t.Context(), call), order{Item: "tea"})
				}
				if _, pending := errors.AsType[*agentsdk.PendingError](err); pending || (err == nil) != (verb == "approve") {
					t.Fatalf("mode %q, %s: got error %v", mode, verb, err)
				}
			}
			shop.wantRuns(t, 1)
		}
	})
}

func TestNothingRunsWithoutAYesWhenTheHubStaysDown(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t)
	shop := newShop(connect(t, hub, agentsdk.Config{Timeout: 2 * time.Second}), true)
	impatient := newShop(connect(t, hub, agentsdk.Config{Patience: time.Millisecond, CheckPolicy: true}), false)
	w := start(t.Context(), t, agentsdk.Call{}, shop.buy, order{})
	hub.Kill()

	_, err := impatient.buy(t.Context(), order{})
	wantError(t, err, agentsdk.ErrUnreachable, "an outage, not a refusal")
	wantError(t, w.failure(t), agentsdk.ErrUnreachable, hub.URL)
	shop.wantRuns(t, 0)
	impatient.wantRuns(t, 0)
}

func TestNothingRunsWithoutAYesAfterTheTokenIsRevoked(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t)
	var token wire.Token
	hub.Token("bot", "agent") // so that the name's requests outlive the token
	hub.Must(rig.Owner, "POST", "/api/tokens", `{"name":"bot","role":"agent"}`, &token)
	shop := newShop(connect(t, hub, agentsdk.Config{Token: token.Token}), true)
	w := start(t.Context(), t, agentsdk.Call{}, shop.buy, order{})
	hub.Must(rig.Owner, "DELETE", "/api/tokens/"+token.ID, "", nil)

	wantError(t, w.failure(t), agentsdk.ErrUnauthorized, "token")
	_, err := shop.buy(t.Context(), order{})
	wantError(t, err, agentsdk.ErrUnauthorized, "token")
	_, err = agentsdk.Connect(t.Context(), agentsdk.Config{URL: hub.URL, Token: token.Token, KeepTrying: true})
	wantError(t, err, agentsdk.ErrUnauthorized, "token")
	shop.wantRuns(t, 0)
}

func TestWhatWasShownIsWhatRunsDigitForDigit(t *testing.T) {
	t.Parallel()
	type payment struct {
		Account int64          `json:"account"`
		Amount  json.Number    `json:"amount"`
		Extra   map[string]any `json:"extra"`
	}
	rig.BothStores(t, func(t *testing.T, store ...string) {
		hub := rig.Start(t, store...)
		pay := agentsdk.Wrap(connect(t, hub, agentsdk.Config{}), agentsdk.Skill[payment, string]{Name: "pay", RequiresApproval: true,
			Run: func(_ context.Context, p payment) (string, error) { return fmt.Sprint(p), nil }})

		in := payment{9007199254740993, "1.10", map[string]any{"n": uint64(9007199254740993), "note": "a && b"}}
		w := start(t.Context(), t, agentsdk.Call{}, pay, in)
		in.Extra["note"] = "changed after asking"
		const shown = `{"account":9007199254740993,"amount":1.10,"extra":{"n":9007199254740993,"note":"a && b"}}`
		if got := hub.Request(w.id).Context; string(got) != shown {
			t.Errorf("the reviewer sees %s", got)
		}
		hub.Decide(w.id, "approve", "")
		if got, err := w.result(t); got != "{9007199254740993 1.10 map[n:9007199254740993 note:a && b]}" {
			t.Errorf("the skill got %s, %v", got, err)
		}

		var told string
		w = start(t.Context(), t, agentsdk.Call{OnEdit: func(args json.RawMessage) { told = string(args) }}, pay, in)
		const edit = `{"account":9007199254740995,"amount":2.50,"extra":{"n":1.10}}`
		hub.Decide(w.id, "approve", `{"args":`+edit+`}`)
		if got, err := w.result(t); got != "{9007199254740995 2.50 map[n:1.10]}" || told != edit {
			t.Errorf("after an edit the skill got %s, %v, and the caller was told %s", got, err, told)
		}
	})
}

func TestWhatWasShownIsWhatRunsWhenACallIDIsReused(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t)
	shop, elsewhere := newShop(connect(t, hub, agentsdk.Config{}), true), newShop(connect(t, hub, agentsdk.Config{}), true)
	call := agentsdk.Call{ID: "one", Mode: agentsdk.Async}
	w := start(t.Context(), t, call, shop.buy, order{Item: "tea"})
	wantConflicts := func() {
		t.Helper()
		for _, buy := range []func(context.Context, order) (order, error){shop.buy, elsewhere.buy} {
			_, err := buy(agentsdk.WithCall(t.Context(), call), order{Item: "yacht"})
			if refusal, ok := errors.AsType[*wire.Error](err); !ok || refusal.Code != wire.CodeConflict {
				t.Fatalf("other arguments under the same id: %v", err)
			}
		}
	}
	wantConflicts()
	hub.Decide(w.id, "approve", "")
	wantConflicts()
	if got, err := shop.buy(agentsdk.WithCall(t.Context(), call), order{Item: "tea"}); err != nil || got.Item != "tea" {
		t.Fatalf("the call that was approved: %v, %v", got, err)
	}
	shop.wantRuns(t, 1)
	elsewhere.wantRuns(t, 0)
}

func TestOneRunPerApprovalAcrossProcesses(t *testing.T) {
	t.Parallel()
	rig.BothStores(t, func(t *testing.T, store ...string) {
		hub, file := rig.Start(t, store...), filepath.Join(t.TempDir(), "runs")
		token := hub.Token("bot", "agent")
		first, a := startProcess(t, hub, token, file, "pending")
		second, b := startProcess(t, hub, token, file, "pending")
		pending := hub.Pending(1)
		hub.Decide(pending[0].ID, "approve", "")
		_, _ = first.Wait(), second.Wait()

		said := a.String() + b.String()
		if len(pending) != 1 || timesRun(file) != 1 || !strings.Contains(said, "result: <nil>") || !strings.Contains(said, "already used") {
			t.Fatalf("%d requests and %d runs; the processes said:\n%s", len(pending), timesRun(file), said)
		}
		startProcess(t, hub, token, file, "already used by a run that succeeded")
	})
}

func TestOneRunPerApprovalAcrossGoroutines(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t)
	shop := newShop(connect(t, hub, agentsdk.Config{}), true)
	call := agentsdk.Call{ID: "shared"}
	w := start(t.Context(), t, call, shop.buy, order{})
	// Each keeps calling until it has been refused a few times, so that calls start during every step.
	results := make(chan error)
	for range 20 {
		go func() {
			for range 5 {
				_, err := shop.buy(agentsdk.WithCall(t.Context(), call), order{})
				results <- err
			}
		}()
	}
	hub.Decide(w.id, "approve", "")
	for range 100 {
		if err := <-results; err != nil && !errors.Is(err, agentsdk.ErrAlreadyUsed) {
			t.Error(err)
		}
	}
	_ = w.failure(t)
	shop.wantRuns(t, 1)
}

func TestNothingAcknowledgedIsLostWhenTheHubIsKilled(t *testing.T) {
	t.Parallel()
	rig.BothStores(t, func(t *testing.T, store ...string) {
		hub := rig.Start(t, store...)
		running, finish := make(chan struct{}, 2), make(chan struct{})
		migrate := agentsdk.Wrap(connect(t, hub, agentsdk.Config{}), agentsdk.Skill[order, int]{Name: "migrate", RequiresApproval: true,
			Run: func(context.Context, order) (int, error) {
				running <- struct{}{}
				<-finish
				return 0, errors.New("disk full")
			}})
		w := start(t.Context(), t, agentsdk.Call{}, migrate, order{})
		hub.Restart()
		hub.Decide(w.id, "approve", "")
		<-running

		hub.Kill() // now the outcome has nowhere to go
		close(finish)
		wantError(t, w.failure(t), nil, "disk full")
		hub.Restart()
		if outcome := awaitOutcome(t, hub, w.id); outcome.OK || outcome.Error != "disk full" || len(running) > 0 {
			t.Errorf("outcome %+v after %d runs", outcome, 1+len(running))
		}
	})
}

func TestNothingAcknowledgedIsLostWhileTheAgentIsAway(t *testing.T) {
	t.Parallel()
	rig.BothStores(t, func(t *testing.T, store ...string) {
		hub, file := rig.Start(t, store...), filepath.Join(t.TempDir(), "runs")
		token := hub.Token("bot", "agent")
		crashed, _ := startProcess(t, hub, token, file, "pending")
		_, _ = crashed.Process.Kill(), crashed.Wait()
		hub.Decide(hub.Pending(1)[0].ID, "approve", "")
		startProcess(t, hub, token, file, "result: <nil>")
		if n := timesRun(file); n != 1 {
			t.Errorf("the skill ran %d times", n)
		}
	})
}

func TestNothingAcknowledgedIsLostWhileRedisIsDown(t *testing.T) {
	t.Parallel()
	redis := redistest.Start(t)
	hub := rig.Start(t, "--redis", redis.URL)
	token := hub.Token("bot", "agent")
	shop := newShop(connect(t, hub, agentsdk.Config{Token: token}), true)
	impatient := newShop(connect(t, hub, agentsdk.Config{Token: token, Patience: time.Millisecond}), true)
	redis.Kill()

	done := make(chan error)
	go func() {
		_, err := shop.buy(agentsdk.WithCall(t.Context(), agentsdk.Call{ID: "patient"}), order{})
		done <- err
	}()
	_, err := impatient.buy(t.Context(), order{})
	wantError(t, err, agentsdk.ErrUnreachable, "an outage")
	redis.Restart()
	redistest.Eventually(t, "the request", func() bool {
		var list wire.List
		_, body := hub.Do(rig.Owner, "GET", "/api/tool-approvals", "")
		if wire.Unmarshal([]byte(body), &list) != nil || len(list.Pending) != 1 || list.Pending[0].RequestID != "patient" {
			return false
		}
		hub.Decide(list.Pending[0].ID, "approve", "")
		return true
	})
	if err := <-done; err != nil {
		t.Fatal(err)
	}
	shop.wantRuns(t, 1)
	impatient.wantRuns(t, 0)
}

func TestTheReasonArrivesAtEachOfFiftyCallsOnOneSocket(t *testing.T) {
	t.Parallel()
	rig.BothStores(t, func(t *testing.T, store ...string) {
		hub := rig.Start(t, store...)
		shop := newShop(connect(t, hub, agentsdk.Config{}), true)
		var calls []*waiting[order]
		for i := range 50 {
			calls = append(calls, start(t.Context(), t, agentsdk.Call{}, shop.buy, order{Count: i}))
		}
		for _, i := range rand.Perm(50) {
			hub.Decide(calls[i].id, []string{"approve", "reject"}[i%2], `{"reason":"`+strconv.Itoa(i)+`"}`)
		}
		for i, w := range calls {
			got, err := w.result(t)
			rejected, _ := errors.AsType[*agentsdk.RejectedError](err)
			if i%2 == 0 && (err != nil || got.Count != i) || i%2 == 1 && (rejected == nil || rejected.Reason != strconv.Itoa(i)) {
				t.Errorf("call %d: %v, %v", i, got, err)
			}
		}
		shop.wantRuns(t, 25)
	})
}

func TestTheReasonArrivesAndTellsRefusalsApart(t *testing.T) {
	t.Parallel()
	rig.BothStores(t, func(t *testing.T, store ...string) {
		hub, log := rig.Start(t, append(store, "--policy", rig.Policy(t, shopPolicy))...), &rig.Output{}
		shop := newShop(connect(t, hub, agentsdk.Config{Logger: slog.New(slog.NewTextHandler(log, nil))}), true)
		decided := func(verb, reason string) error {
			w := start(t.Context(), t, agentsdk.Call{}, shop.buy, order{})
			hub.Decide(w.id, verb, `{"reason":"`+reason+`"}`)
			return w.failure(t)
		}
		rejected, cancelled := decided("reject", "Too dear"), decided("cancel", "Shop closed")
		_, blocked := shop.buy(t.Context(), order{Item: "uranium"})
		_, expired := shop.buy(agentsdk.WithCall(t.Context(), agentsdk.Call{Timeout: 50 * time.Millisecond}), order{})

		if no, ok := errors.AsType[*agentsdk.RejectedError](rejected); !ok || *no != (agentsdk.RejectedError{By: "owner", Reason: "Too dear"}) {
			t.Errorf("rejected: %v", rejected)
		}
		log.Await(t, `reason="Too dear"`)
		log.Await(t, hub.URL+"/#request=tap_")
		wantError(t, rejected, nil, "buy was not run: a reviewer (owner) rejected it: Too dear")
		wantError(t, cancelled, agentsdk.ErrCancelled, "cancelled by owner: Shop closed")
		wantError(t, blocked, agentsdk.ErrBlocked, "Not for sale")
		wantError(t, expired, agentsdk.ErrExpired, "nobody refused it")
		shop.wantRuns(t, 0)
	})
}
