package wire

import "time"

// What a challenge is for.
const (
	PurposeEnroll = "enroll"
	PurposeToken  = "token"
)

// NewChallenge is the body of POST /api/keys/challenge.
type NewChallenge struct {
	DID     string `json:"did"`
	Purpose string `json:"purpose"`
}

// Challenge answers POST /api/keys/challenge. It is good once, for a minute, for that key and purpose, at the hub that made it.
type Challenge struct {
	Challenge string `json:"challenge"`
}

// Proof is the body of POST /api/keys/token and of POST /api/enrolments.
type Proof struct {
	DID       string `json:"did"`
	Workspace string `json:"workspace"`
	Name      string `json:"name"`
	Challenge string `json:"challenge"`
	// Signature is the key's, in base64url, of "signoff PURPOSE\nCHALLENGE\nWORKSPACE\nNAME".
	Signature string `json:"signature"`
}

// KeyToken answers POST /api/keys/token.
type KeyToken struct {
	Token       string `json:"token"`
	ExpiresInMs int64  `json:"expiresInMs"`
}

// The states of an Enrolment.
const (
	EnrolmentWaiting  = "waiting"
	EnrolmentAccepted = "accepted"
	EnrolmentRejected = "rejected"
)

// Enrolment is a key's request to become an agent.
type Enrolment struct {
	Code        string    `json:"code"`
	Name        string    `json:"name"`
	Workspace   string    `json:"workspace"`
	DID         string    `json:"did"`
	Address     string    `json:"address"` // where it came from
	Status      string    `json:"status"`
	RequestedAt time.Time `json:"requestedAt"`
	ExpiresAt   time.Time `json:"expiresAt"`
	DecidedBy   string    `json:"decidedBy,omitzero"`
	Reason      string    `json:"reason,omitzero"`
	ActsFor     string    `json:"actsFor,omitzero"`
	// Ticket is only in the reply to POST /api/enrolments.
	Ticket string `json:"ticket,omitzero"`
}

// EnrolmentTicket is the body of POST /api/enrolments/status.
type EnrolmentTicket struct {
	Workspace string `json:"workspace"`
	Ticket    string `json:"ticket"`
}

// Enrolments answers GET /api/enrolments with those that wait.
type Enrolments struct {
	// Enabled is whether this hub takes new ones.
	Enabled    bool        `json:"enabled"`
	Enrolments []Enrolment `json:"enrolments"`
}

// Acceptance is the body of POST /api/enrolments/{code}/accept.
type Acceptance struct {
	ActsFor string `json:"actsFor,omitzero"`
}
