package wire

import "time"

// Demand is whose approval one rule asks for. It is met when MetBy has Count names.
type Demand struct {
	Rule string `json:"rule,omitzero"`
	// Reviewers are names, "group:NAME" and "requester". None means any admin.
	Reviewers  []string    `json:"reviewers,omitempty"`
	Count      int         `json:"count"`
	MetBy      []string    `json:"metBy,omitempty"`
	Escalation *Escalation `json:"escalation,omitzero"`
}

// Escalation adds reviewers to a Demand if the request is still pending At that time.
type Escalation struct {
	At          time.Time `json:"at"`
	To          []string  `json:"to"`
	EscalatedAt time.Time `json:"escalatedAt,omitzero"` // set once it has happened
}
