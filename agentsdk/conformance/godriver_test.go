package conformance

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"os"
	"os/signal"
	"strings"
	"sync"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
)

// asDriver is the variable that makes the test binary the Go SDK's driver.
const asDriver = "CONFORMANCE_DRIVER"

type payment struct {
	To     string   `json:"to"`
	Amount *big.Int `json:"amount"`
	Rate   float64  `json:"rate"`
}

func runGoDriver() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	agent, err := agentsdk.Connect(ctx, agentsdk.Config{CheckPolicy: true})
	emitDone(connecting, err)
	if err != nil {
		return
	}
	calls := make(chan call)
	go func() {
		defer close(calls)
		for input := json.NewDecoder(os.Stdin); ; {
			var c call
			if input.Decode(&c) != nil {
				return
			}
			calls <- c
		}
	}()

	var running sync.WaitGroup
	defer running.Wait()
	defer agent.Close()
	aborts := map[string]context.CancelFunc{}
	for {
		select {
		case <-ctx.Done():
			running.Wait()
			return
		case c, ok := <-calls:
			if !ok {
				return
			}
			if c.Abort {
				aborts[c.Tag]()
				continue
			}
			ctx, cancel := context.WithCancel(ctx)
			aborts[c.Tag] = cancel
			running.Go(func() { emitDone(c.Tag, callInGo(ctx, agent, c)) })
		}
	}
}

func callInGo(ctx context.Context, agent *agentsdk.Agent, c call) error {
	skill := agentsdk.Wrap(agent, agentsdk.Skill[payment, any]{
		Name: c.Tool, Description: "Send money", RequiresApproval: c.Tool == "pay",
		Run: func(_ context.Context, p payment) (any, error) {
			emit(event{Tag: c.Tag, Type: "ran", Text: fmt.Sprint(p.To, " ", p.Amount, " ", p.Rate)})
			switch p.To {
			case "fail":
				return nil, errors.New("the bank is closed")
			case "hang":
				select {}
			}
			return nil, nil
		},
	})
	amount, _ := new(big.Int).SetString(c.Amount, 10)
	_, err := skill(agentsdk.WithCall(ctx, agentsdk.Call{
		ID: c.ID, Session: c.Session, RunID: c.RunID, CrewID: c.CrewID, MissionID: c.MissionID, Message: c.Message,
		Timeout:   time.Duration(c.TimeoutMs) * time.Millisecond,
		OnPending: func(p agentsdk.Pending) { emit(event{Tag: c.Tag, Type: "pending", Text: p.ID}) },
		OnEdit:    func(json.RawMessage) { emit(event{Tag: c.Tag, Type: "edit"}) },
	}), payment{c.To, amount, 0.1})
	return err
}

func emit(e event) { _ = json.NewEncoder(os.Stdout).Encode(e) }

func emitDone(tag string, err error) {
	done := event{Tag: tag, Type: "done"}
	if err != nil {
		done.Text, done.Error = err.Error(), classOf(err)
	}
	if no, ok := errors.AsType[*agentsdk.RejectedError](err); ok {
		done.Error, done.By, done.Reason = "Rejected", no.By, no.Reason
	}
	emit(done)
}

// classOf names an error as the other SDKs do.
func classOf(err error) string {
	_, fromHub := errors.AsType[*wire.Error](err)
	switch text := err.Error(); {
	case errors.Is(err, agentsdk.ErrBlocked):
		return "Blocked"
	case errors.Is(err, agentsdk.ErrWithdrawn):
		return "Withdrawn"
	case errors.Is(err, agentsdk.ErrExpired):
		return "Expired"
	case errors.Is(err, agentsdk.ErrCancelled):
		return "Cancelled"
	case errors.Is(err, agentsdk.ErrAlreadyUsed):
		return "AlreadyUsed"
	case errors.Is(err, agentsdk.ErrUnreachable):
		return "Unreachable"
	case errors.Is(err, agentsdk.ErrClosed):
		return "Closed"
	case errors.Is(err, agentsdk.ErrUnauthorized), strings.HasPrefix(text, "no token"):
		return "Unauthorized"
	case fromHub:
		return "Hub"
	case strings.Contains(text, "does not fit"), strings.Contains(text, "call id must"):
		return "Argument"
	case strings.Contains(text, "was not run"):
		return "Signoff"
	}
	return "Other"
}
