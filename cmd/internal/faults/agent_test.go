//go:build unix

package faults

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/signoff/signoff/agentsdk"
)

// ledgerVariable makes the test binary an agent, and names the file that its skill writes to.
const ledgerVariable = "FAULTS_LEDGER"

// payment is the skill's arguments. Its amount has more digits than a float64 holds.
type payment struct {
	Call   string      `json:"call"`
	Amount json.Number `json:"amount"`
}

// order tells an agent to make one attempt at a call.
type order struct {
	Attempt int64
	Payment payment
	Timeout time.Duration
	// GiveUp is when the caller stops waiting. Zero means never.
	GiveUp time.Duration
}

// news is what an agent says of an attempt: first perhaps its ID, then its Result.
type news struct {
	Attempt        int64
	ID             string
	Result, Reason string
}

// The results that are not the status of a request.
const (
	ran         = "ran"
	used        = "used"
	lapsed      = "lapsed"
	gaveUp      = "gave up"
	unreachable = "unreachable"
	crashed     = "crashed"
	hung        = "hung"
)

// run is a line of the ledger.
type run struct {
	Attempt int64
	Payment payment
	At      int64
}

type attemptKey struct{}

// runAgent takes orders on stdin until it closes, so that it cannot outlive the test.
func runAgent(ledgerPath string) error {
	ledger, err := os.OpenFile(ledgerPath, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	agent, err := agentsdk.Connect(context.Background(), agentsdk.Config{KeepTrying: true, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	pay := agentsdk.Wrap(agent, agentsdk.Skill[payment, struct{}]{
		Name: "pay", RequiresApproval: true,
		Run: func(ctx context.Context, p payment) (struct{}, error) {
			// One unbuffered append, which no SIGKILL can take back.
			return struct{}{}, json.NewEncoder(ledger).Encode(run{ctx.Value(attemptKey{}).(int64), p, time.Now().UnixNano()})
		},
	})
	var mu sync.Mutex
	say := func(n news) {
		mu.Lock()
		defer mu.Unlock()
		_ = json.NewEncoder(os.Stdout).Encode(n)
	}
	for orders := json.NewDecoder(os.Stdin); ; {
		var o order
		if orders.Decode(&o) != nil {
			return agent.Close()
		}
		go func() {
			ctx := agentsdk.WithCall(context.WithValue(context.Background(), attemptKey{}, o.Attempt), agentsdk.Call{
				ID: o.Payment.Call, Timeout: o.Timeout,
				OnPending: func(p agentsdk.Pending) { say(news{Attempt: o.Attempt, ID: p.ID}) },
			})
			if o.GiveUp > 0 {
				var cancel context.CancelFunc
				ctx, cancel = context.WithTimeout(ctx, o.GiveUp)
				defer cancel()
			}
			_, err := pay(ctx, o.Payment)
			result, reason := resultOf(err)
			say(news{Attempt: o.Attempt, Result: result, Reason: reason})
		}()
	}
}

func resultOf(err error) (result, reason string) {
	if no, ok := errors.AsType[*agentsdk.RejectedError](err); ok {
		return "rejected", no.Reason
	}
	switch {
	case err == nil:
		return ran, ""
	case errors.Is(err, agentsdk.ErrAlreadyUsed):
		return used, ""
	case errors.Is(err, agentsdk.ErrUnreachable):
		return unreachable, ""
	case errors.Is(err, context.DeadlineExceeded):
		return gaveUp, ""
	case errors.Is(err, agentsdk.ErrCancelled):
		return "cancelled", ""
	case errors.Is(err, agentsdk.ErrExpired):
		return "expired", ""
	}
	return "failed", err.Error()
}
