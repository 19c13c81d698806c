//go:build unix

package faults

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/signoff/signoff/api/wire"
)

// state is a request as the promises describe it, with none of the hub's own code.
type state struct {
	status, reason     string
	claimed, withdrawn bool
	// What a revocation or a new deny forbids from then on. No reply shows these.
	noRun, noYes bool
}

// stateOf leaves out the reasons that no reviewer gave.
func stateOf(r wire.Request) state {
	s := state{status: r.Status, claimed: !r.ClaimedAt.IsZero(), withdrawn: !r.WithdrawnAt.IsZero()}
	if strings.HasPrefix(r.DecidedBy, reviewerName) {
		s.reason = r.Reason
	}
	return s
}

// step is something that took effect, or was true, at one instant between two times.
type step struct {
	kind         kind
	state        state
	began, ended int64
}

type kind string

const (
	settles      kind = "settles"
	maybeSettles kind = "may settle"
	losesTo      kind = "loses to" // any ending, if it names no status
	runs         kind = "runs"
	maybeClaims  kind = "may claim"
	findsUsed    kind = "finds it used"
	reads        kind = "reads"

	withdraws      kind = "withdraws"
	maybeWithdraws kind = "may withdraw"
	cannotWithdraw kind = "cannot withdraw"
	findsLapsed    kind = "finds it lapsed"
	forbids        kind = "forbids"
)

// never ends a step without an answer. Porcupine can then put it last, where it changes nothing that was seen.
const never = math.MaxInt64

const clock = "15:04:05.000"

func (s step) String() string {
	ended := "never"
	if s.ended != never {
		ended = time.Unix(0, s.ended).UTC().Format(clock)
	}
	return fmt.Sprint(time.Unix(0, s.began).UTC().Format(clock), " to ", ended, ": ", s.kind, " ", s.state)
}

func (c *call) record(s step) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.steps = append(c.steps, s)
}

func (s step) apply(now state, deadline int64) (legal bool, next state) {
	pending := now.status == wire.StatusPending
	unspent := now.status == wire.StatusApproved && !now.claimed
	switch s.kind {
	case settles, maybeSettles:
		if pending && (s.began < deadline || s.state.status == wire.StatusExpired) && (!now.noYes || s.state.status != wire.StatusApproved) {
			now.status, now.reason = s.state.status, s.state.reason
			return true, now
		}
		return s.kind == maybeSettles, now
	case runs, maybeClaims:
		if unspent && !now.withdrawn && !now.noRun {
			now.claimed = true
			return true, now
		}
		return s.kind == maybeClaims, now
	case losesTo:
		return !pending && (s.state.status == "" || s.state.status == now.status) && (s.state.reason == "" || s.state.reason == now.reason), now
	case findsUsed:
		return now.claimed, now
	case withdraws, maybeWithdraws:
		now.withdrawn = now.withdrawn || unspent
		return unspent || s.kind == maybeWithdraws, now
	case cannotWithdraw:
		return !unspent, now
	case findsLapsed:
		return now.withdrawn, now
	case forbids:
		now.noRun, now.noYes = s.state.noRun, s.state.noYes
		return true, now
	}
	s.state.noRun, s.state.noYes = now.noRun, now.noYes
	return s.state == now, now
}

// linearizable reports whether one order of the steps explains them all.
func linearizable(steps []step, deadline int64) bool {
	expiry := step{maybeSettles, state{status: wire.StatusExpired}, deadline, never}
	var history []porcupine.Operation
	for _, s := range append(steps, expiry) {
		history = append(history, porcupine.Operation{Input: s, Call: s.began, Return: s.ended})
	}
	return porcupine.CheckOperations(porcupine.Model{
		Init: func() any { return state{status: wire.StatusPending} },
		Step: func(now, input, _ any) (bool, any) { return input.(step).apply(now.(state), deadline) },
	}, history)
}

func TestModelRefusesEachBrokenPromise(t *testing.T) {
	yes, no := state{status: wire.StatusApproved, reason: "a"}, state{status: wire.StatusRejected, reason: "b"}
	ended := state{noRun: true, noYes: true}
	for name, steps := range map[string][]step{
		"legal: a yes whose reply was lost": {{maybeSettles, yes, 1, never}, {runs, state{}, 0, 5}},
		"legal: a no that never arrived":    {{maybeSettles, no, 1, never}, {settles, yes, 2, 3}, {reads, yes, 4, 5}},
		"a run before the yes":              {{runs, state{}, 0, 1}, {settles, yes, 2, 3}},
		"a run after a no":                  {{settles, no, 1, 2}, {runs, state{}, 0, 5}},
		"two runs":                          {{settles, yes, 1, 2}, {runs, state{}, 0, 5}, {runs, state{}, 0, 5}},
		"two winners":                       {{settles, yes, 1, 4}, {settles, no, 2, 3}},
		"a lost decision":                   {{settles, yes, 1, 2}, {reads, state{status: wire.StatusPending}, 3, 4}},
		"a yes after the deadline":          {{settles, yes, 100, 101}},
		"an early expiry":                   {{losesTo, state{status: wire.StatusExpired}, 1, 99}},
		"another reviewer's reason":         {{settles, no, 1, 2}, {losesTo, state{status: no.status, reason: "c"}, 0, 5}},

		"legal: a run that beats a withdrawal": {{settles, yes, 1, 2}, {runs, state{}, 3, 6}, {cannotWithdraw, state{}, 4, 5}},
		"legal: a run during a revocation":     {{settles, yes, 1, 2}, {forbids, ended, 3, 6}, {runs, state{}, 4, 5}},
		"a run and a withdrawal":               {{settles, yes, 1, 2}, {runs, state{}, 3, 6}, {withdraws, state{}, 4, 5}},
		"a withdrawal refused for nothing":     {{settles, yes, 1, 2}, {cannotWithdraw, state{}, 3, 4}},
		"a lost withdrawal":                    {{settles, yes, 1, 2}, {withdraws, state{}, 3, 4}, {reads, yes, 5, 6}},
		"a lapse without a cause":              {{settles, yes, 1, 2}, {findsLapsed, state{}, 3, 4}},
		"a run after authority ended":          {{settles, yes, 1, 2}, {forbids, ended, 3, 4}, {runs, state{}, 5, 6}},
		"a yes after authority ended":          {{forbids, ended, 1, 2}, {settles, yes, 3, 4}},
	} {
		if got := linearizable(steps, 100); got != strings.HasPrefix(name, "legal") {
			t.Errorf("%s: linearizable is %t", name, got)
		}
	}
}
