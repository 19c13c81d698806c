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

// Keys lets an agent prove who it is with a key of its own, once an owner has accepted that key.
type Keys struct{ room *enroll.Keys }

// Keys returns the hub's enrolment of keys.
func (h *Hub) Keys() Keys { return Keys{h.keys} }

// Challenge returns a text for the key of a did:key to sign, for the purpose "enroll" or "token". It is good once, for a minute.
func (k Keys) Challenge(did, purpose string) (string, error) { return k.room.Challenge(did, purpose) }

// Token trades a proof of an enrolled key for a short-lived token.
func (k Keys) Token(p Proof) (token string, lifetime time.Duration, err error) {
	return k.room.Token(p)
}

// Enroll has a key that came from address wait for an owner. Enrolment takes the ticket.
func (k Keys) Enroll(ctx context.Context, p Proof, address string) (e Enrolment, ticket string, err error) {
	return k.room.Enroll(ctx, p, address)
}

// Enrolment says how an enrolment stands, or returns ErrNotFound once it has expired.
func (k Keys) Enrolment(workspace, ticket string) (Enrolment, error) {
	return k.room.Status(workspace, ticket)
}

// Waiting lists those that wait, oldest first, and says whether this hub takes more.
func (k Keys) Waiting(who Identity) (waiting []Enrolment, enabled bool, err error) {
	return k.room.Waiting(who)
}

// Accept makes a waiting key the credential of a new agent. actsFor may be empty.
func (k Keys) Accept(ctx context.Context, who Identity, code, actsFor string) (Enrolment, error) {
	return k.room.Accept(ctx, who, code, actsFor)
}

// Reject refuses a waiting key. Its holder is told the reason.
func (k Keys) Reject(who Identity, code, reason string) (Enrolment, error) {
	return k.room.Reject(who, code, reason)
}
