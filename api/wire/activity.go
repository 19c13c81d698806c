package wire

import (
	"encoding/json"
	"time"
)

// The kinds of Call. Only KindCall counts in Stats.
const (
	KindCall    = "call"    // the agent meant to run it
	KindPreview = "preview" // the agent only asked what policy would say
	KindScan    = "scan"    // the call had run, and its output was judged
)

// Call is one judged call as GET /api/activity shows it.
type Call struct {
	ID    string    `json:"id"`
	Time  time.Time `json:"time"`
	Kind  string    `json:"kind"`
	Agent string    `json:"agent"`
	// ClaimedAgent is another name that the agent gave for itself. It proves nothing.
	ClaimedAgent string          `json:"claimedAgent,omitzero"`
	Tool         string          `json:"tool"`
	Args         json.RawMessage `json:"args"`
	WorkingDir   string          `json:"workingDir,omitzero"`
	Session      string          `json:"session,omitzero"`
	RunID        string          `json:"runId,omitzero"`
	// Masked and Cut say that the fields above are not all as they were judged: a secret was hidden, or a long value shortened.
	Masked bool `json:"masked"`
	Cut    bool `json:"cut"`
	// Partial marks a call that release 1 logged, which kept no working directory, run or kind.
	Partial bool `json:"partial,omitzero"`

	Verdict  string   `json:"verdict"`           // allow, watch, ask or deny
	Rule     string   `json:"rule,omitzero"`     // the policy that decided
	RuleName string   `json:"ruleName,omitzero"` // and its rule, if that has a name
	Matched  []string `json:"matched,omitempty"` // every policy that gave a verdict
	Effects  []string `json:"effects"`
	Message  string   `json:"message,omitzero"`
	// Waived means that the verdict did not count, because the hub only monitors.
	Waived bool `json:"waived,omitzero"`
	// Paused means that a pause denied the call, and policy was not asked.
	Paused bool `json:"paused,omitzero"`
	// NeedsPerson means that the agent asked for approval even if policy would allow the call.
	NeedsPerson bool `json:"needsPerson,omitzero"`
	// ApprovalID is the request that the call became. Either it Prompted a person, or the grant GrantID approved it.
	ApprovalID string `json:"approvalId,omitzero"`
	Prompted   bool   `json:"prompted,omitzero"`
	GrantID    string `json:"grantId,omitzero"`
}

// Activity answers GET /api/activity. A page may hold fewer calls than asked
// for, or none; only an empty NextCursor means the end.
type Activity struct {
	Calls      []Call `json:"calls"` // newest first
	NextCursor string `json:"nextCursor,omitzero"`
	// KeptSince is set if the period starts before the oldest call that a hub without an archive still has.
	KeptSince time.Time `json:"keptSince,omitzero"`
}
