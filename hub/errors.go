package hub

import (
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// The kinds of refusal, for errors.Is. Each error's own text names its cause.
// Refusals of a move come from package approval.
var (
	ErrInvalid      = refusal.ErrInvalid
	ErrTooLarge     = refusal.ErrTooLarge
	ErrUnauthorized = refusal.ErrUnauthorized
	ErrForbidden    = refusal.ErrForbidden
	ErrNotFound     = refusal.ErrNotFound
	ErrConflict     = refusal.ErrConflict
	ErrFull         = refusal.ErrFull
	// ErrUnavailable alone leaves open whether a change was made. Repeating the call is safe.
	ErrUnavailable = store.ErrUnavailable
)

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
