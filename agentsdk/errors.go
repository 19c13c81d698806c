package agentsdk

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/signoff/signoff/api/wire"
)

// Why a tool did not run. Test for them with errors.Is. A person's refusal is a
// *RejectedError, and a call that the hub would not take is a *wire.Error.
var (
	// ErrBlocked means that the hub's policy denies the call.
	ErrBlocked = errors.New("policy blocks this call")
	// ErrExpired means that nobody decided in time, or that an approval was left unused for too long.
	ErrExpired = errors.New("the request expired")
	// ErrWithdrawn means that an approval was taken back before it was used, by a
	// reviewer or by a change of policy. Such an error also matches ErrExpired.
	ErrWithdrawn = errors.New("its approval was withdrawn")
	// ErrCancelled means that a person withdrew the request, or that the call's
	// context ended. In the second case the error also matches the context's.
	ErrCancelled = errors.New("the request was cancelled")
	// ErrAlreadyUsed means that the approval was spent by an earlier attempt. See UsedError.
	ErrAlreadyUsed = errors.New("its approval was already used")
	// ErrUnreachable means that no verdict could be had from the hub.
	ErrUnreachable = errors.New("the approval hub cannot be reached")
	// ErrUnauthorized means that the hub refuses the token, and that Config.TokenSource
	// has no other. The Agent does not recover from it.
	ErrUnauthorized = errors.New("the approval hub refuses this agent's token")
	// ErrClosed means that Close was called.
	ErrClosed = errors.New("the agent's connection to the approval hub was closed")
)

// RejectedError is a person's no.
type RejectedError struct {
	By     string // the name of the reviewer's token
	Reason string // may be empty
}

// Error names the reviewer and quotes the reason.
func (e *RejectedError) Error() string {
	who := "a reviewer"
	if e.By != "" {
		who += " (" + e.By + ")"
	}
	if e.Reason == "" {
		return who + " rejected it and gave no reason"
	}
	return who + " rejected it: " + e.Reason
}

// UsedError is ErrAlreadyUsed with what is known about the earlier run.
type UsedError struct {
	// Outcome is nil if the run is still going, or ended without a report.
	Outcome *wire.Outcome
}

// Error says how the earlier run ended.
func (e *UsedError) Error() string {
	switch {
	case e.Outcome == nil:
		return ErrAlreadyUsed.Error() + " by a run that has reported no outcome; check its effect before asking again"
	case e.Outcome.OK:
		return ErrAlreadyUsed.Error() + " by a run that succeeded"
	}
	return ErrAlreadyUsed.Error() + " by a run that failed: " + e.Outcome.Error
}

// Unwrap returns ErrAlreadyUsed.
func (e *UsedError) Unwrap() error { return ErrAlreadyUsed }

// PendingError is what a call in Async mode returns while nobody has decided.
type PendingError struct {
	Pending
	// Decided is closed when calling again will give another answer: the request
	// is settled, or this Agent can no longer follow it.
	Decided <-chan struct{}

	exchange *exchange
}

// Withdraw takes the request out of the reviewers' queue, if it is still there. It does not block.
func (e *PendingError) Withdraw() {
	if x := e.exchange; x != nil {
		x.agent.mu.Lock()
		defer x.agent.mu.Unlock()
		x.withdraw(fmt.Errorf("%w by the agent", ErrCancelled))
	}
}

// Error says how to go on.
func (e *PendingError) Error() string {
	return fmt.Sprintf("request %s is waiting for a reviewer until %s; repeat the call later with call id %q",
		e.ID, e.ExpiresAt.UTC().Format(time.RFC3339), e.CallID)
}

// refusal turns a verdict that is not a yes into its error.
func refusal(r wire.Response) error {
	switch r.Status {
	case wire.StatusRejected:
		return &RejectedError{By: r.DecidedBy, Reason: r.Reason}
	case wire.StatusBlocked:
		return fmt.Errorf("%w: %s", ErrBlocked, cmp.Or(r.Reason, "no reason is given"))
	case wire.StatusExpired:
		return fmt.Errorf("%w before anyone decided; nobody refused it, so it may be asked again", ErrExpired)
	case wire.StatusCancelled:
		err := ErrCancelled
		if r.DecidedBy != "" {
			err = fmt.Errorf("%w by %s", err, r.DecidedBy)
		}
		if r.Reason != "" {
			err = fmt.Errorf("%w: %s", err, r.Reason)
		}
		return err
	}
	return fmt.Errorf("the hub gave a verdict that this agent does not understand (status %q, approved %t)", r.Status, r.Approved)
}

// withdrawnError does not say "expired", which would tell a model that nobody objects.
type withdrawnError string

func (e withdrawnError) Error() string   { return ErrWithdrawn.Error() + ": " + string(e) }
func (e withdrawnError) Unwrap() []error { return []error{ErrWithdrawn, ErrExpired} }

// claimRefusal turns a claim that was not granted into its error.
func claimRefusal(c wire.Claimed) error {
	switch c.Why {
	case wire.WhyUsed:
		return &UsedError{Outcome: c.Outcome}
	case wire.WhyLapsed:
		if c.Reason != "" {
			return withdrawnError(c.Reason)
		}
		return fmt.Errorf("%w: it was approved, but the approval was withdrawn or is too old; ask again under a new call id", ErrExpired)
	}
	return fmt.Errorf("the hub did not release the approval (%s)", c.Why)
}

func notRun(tool string, why error) error { return fmt.Errorf("%s was not run: %w", tool, why) }
