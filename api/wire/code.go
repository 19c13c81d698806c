package wire

// Error is the body of every HTTP error.
type Error struct {
	Message string `json:"error"`
	Code    string `json:"code,omitzero"`
	// Status is the request's own, when Code is CodeSettled or CodeBlocked.
	Status string `json:"status,omitzero"`
	// Reason is the policy's message, when Code is CodeBlocked.
	Reason string `json:"reason,omitzero"`
}

// Error returns the sentence that names the cause.
func (e *Error) Error() string { return e.Message }

// Codes of an Error or a Failure. Only CodeUnavailable and CodeRateLimited are
// worth repeating the same message for.
const (
	CodeInvalid       = "invalid"        // the message is malformed or breaks a limit on its shape
	CodeTooLarge      = "too_large"      // the message or its arguments are too big
	CodeUnknownType   = "unknown_type"   // the frame's type is not one that agents send
	CodeUnauthorized  = "unauthorized"   // no token, or a wrong, expired or revoked one
	CodeForbidden     = "forbidden"      // the role may not do this
	CodeBlocked       = "blocked"        // policy denies the call
	CodeNotFound      = "not_found"      // no such thing, as far as this token may know
	CodeConflict      = "conflict"       // the message contradicts what is stored
	CodeSettled       = "settled"        // the request is no longer pending
	CodeDigestChanged = "digest_changed" // the approval names other arguments than the current ones
	CodeNotEditable   = "not_editable"   // the sender would run the original arguments
	CodeFull          = "full"           // a limit on pending requests or stored bytes is reached
	CodeRateLimited   = "rate_limited"   // too many failed log-ins
	CodeUnavailable   = "unavailable"    // the store cannot be reached or written
	CodeInternal      = "internal"       // a fault in the hub
)
