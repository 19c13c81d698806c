package hub

import (
	"errors"
	"fmt"

	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// The kinds of refusal, for errors.Is. Each error's own text names its cause.
// Refusals of a move come from package approval.
var (
	ErrInvalid      = errors.New("invalid")
	ErrTooLarge     = errors.New("too large")
	ErrUnauthorized = errors.New("unauthorized")
	ErrForbidden    = errors.New("forbidden")
	ErrNotFound     = errors.New("not found")
	ErrConflict     = errors.New("conflict")
	ErrFull         = errors.New("full")
	// ErrUnavailable alone leaves open whether a change was made. Repeating the call is safe.
	ErrUnavailable = store.ErrUnavailable
)

type refusal struct {
	kind    error
	message string
}

func (r *refusal) Error() string { return r.message }
func (r *refusal) Unwrap() error { return r.kind }

func refuse(kind error, format string, args ...any) error {
	return &refusal{kind, fmt.Sprintf(format, args...)}
}

// BlockedError refuses an approval of a call, or of an edit, that policy denies.
type BlockedError struct{ Verdict policy.Verdict }

func (e *BlockedError) Error() string {
	return "policy denies the edited call: " + e.Verdict.Message
}

// deniedError is the BlockedError of a call that policy has come to deny while it waited.
type deniedError struct{ *BlockedError }

func (e deniedError) Unwrap() error { return e.BlockedError }

func (e deniedError) Error() string {
	return "policy now denies this call, so it has been rejected: " + e.Verdict.Message
}

// retryOnConflict repeats attempt while another writer gets in first.
func retryOnConflict(attempt func() error) error {
	for {
		if err := attempt(); !errors.Is(err, store.ErrConflict) {
			return err
		}
	}
}
