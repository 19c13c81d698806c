package hub

import (
	"context"
	"time"

	"github.com/signoff/signoff/hub/internal/enroll"
)

// Proof shows that its sender holds a key: its DID, the Workspace and Name that it speaks
// for, a Challenge, and the Signature, in base64url, of "signoff PURPOSE\nCHALLENGE\nWORKSPACE\nNAME".
type Proof = enroll.Proof

// Enrolment is a key's request to become an agent: its Code, Name, Workspace, DID, Address, Status
// (waiting, accepted or rejected), RequestedAt and ExpiresAt, and once decided, DecidedBy, Reason and ActsFor.
type Enrolment = enroll.Enrolment

// Challenge returns a text for the key of a did:key to sign, for the purpose "enroll" or "token". It is good once, for a minute.
func (h *Hub) Challenge(did, purpose string) (string, error) { return h.keys.Challenge(did, purpose) }

// KeyToken trades a proof of an enrolled key for a short-lived token.
func (h *Hub) KeyToken(p Proof) (token string, lifetime time.Duration, err error) {
	return h.keys.Token(p)
}

// Enroll has a key that came from address wait for an owner. Enrolment takes the ticket.
func (h *Hub) Enroll(ctx context.Context, p Proof, address string) (e Enrolment, ticket string, err error) {
	return h.keys.Enroll(ctx, p, address)
}

// Enrolment says how an enrolment stands, or returns ErrNotFound once it has expired.
func (h *Hub) Enrolment(workspace, ticket string) (Enrolment, error) {
	return h.keys.Status(workspace, ticket)
}

// Enrolments lists those that wait, oldest first, and says whether this hub takes more.
func (h *Hub) Enrolments(who Identity) (waiting []Enrolment, enabled bool, err error) {
	return h.keys.Waiting(who)
}

// AcceptEnrolment makes a waiting key the credential of a new agent. actsFor may be empty.
func (h *Hub) AcceptEnrolment(ctx context.Context, who Identity, code, actsFor string) (Enrolment, error) {
	return h.keys.Accept(ctx, who, code, actsFor)
}

// RejectEnrolment refuses a waiting key. Its holder is told the reason.
func (h *Hub) RejectEnrolment(who Identity, code, reason string) (Enrolment, error) {
	return h.keys.Reject(who, code, reason)
}
