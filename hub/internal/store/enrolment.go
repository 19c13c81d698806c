package store

import "time"

// Enrolment is a key's request to become an agent. A workspace's are all one row, so that their number is a condition of each write.
type Enrolment struct {
	Name        string    `json:"name"`
	DID         string    `json:"did"`
	Address     string    `json:"address"`
	Status      string    `json:"status"`
	RequestedAt time.Time `json:"requestedAt"`
	ExpiresAt   time.Time `json:"expiresAt"`
	DecidedBy   string    `json:"decidedBy,omitzero"`
	Reason      string    `json:"reason,omitzero"`
	ActsFor     string    `json:"actsFor,omitzero"`
	// Ticket lets its holder read this and do nothing else.
	Ticket string `json:"ticket"`
	// Proved is the deadline of the last challenge that the key answered. Only a later one counts, so none counts twice.
	Proved time.Time `json:"proved"`
}

// FieldEnrolments is the one field of Enrolments.
const FieldEnrolments = "enrolments"
