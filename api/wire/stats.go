package wire

import "time"

// Stats answers GET /api/stats.
type Stats struct {
	Since time.Time `json:"since"`
	Until time.Time `json:"until"`
	// KeptSince is as in Activity. Calls and prompts from before it are not counted.
	KeptSince time.Time     `json:"keptSince,omitzero"`
	Total     Counts        `json:"total"`
	ByRule    []RuleCounts  `json:"byRule"`  // most prompts first
	ByAgent   []AgentCounts `json:"byAgent"` // most calls first
	ByDay     []DayCounts   `json:"byDay"`   // oldest first, with the empty days
}

// Counts are the calls that were judged in a period, and the requests that were settled in it.
type Counts struct {
	// Calls is the sum of Allowed, Asked and Denied, which go by policy's verdict.
	Calls   int64 `json:"calls"`
	Allowed int64 `json:"allowed"`
	Asked   int64 `json:"asked"`
	Denied  int64 `json:"denied"`
	// Prompts are the calls that became a request for a person.
	Prompts       int64 `json:"prompts"`
	Approvals     int64 `json:"approvals"`
	Rejections    int64 `json:"rejections"`
	Expiries      int64 `json:"expiries"`
	Cancellations int64 `json:"cancellations"`
	// Granted are the requests that a grant approved. They are neither prompts nor approvals.
	Granted int64 `json:"granted"`
	// TimeToDecision covers Approvals and Rejections, and is nil without any.
	TimeToDecision *Durations `json:"timeToDecision,omitzero"`
}

// Durations summarises some lengths of time. The median and the 90th percentile are within 3%.
type Durations struct {
	MedianMs int64 `json:"medianMs"`
	P90Ms    int64 `json:"p90Ms"`
	MeanMs   int64 `json:"meanMs"`
	MaxMs    int64 `json:"maxMs"`
}

// RuleCounts are one rule's. Rule is empty for the default action, a pause, and the prompts that an agent asked for itself.
type RuleCounts struct {
	Rule     string `json:"rule"`
	RuleName string `json:"ruleName,omitzero"`
	Counts
}

// AgentCounts are one agent's.
type AgentCounts struct {
	Agent string `json:"agent"`
	Counts
}

// DayCounts are one day's, such as 2026-01-31, in the time zone that was asked for.
type DayCounts struct {
	Day string `json:"day"`
	Counts
}
