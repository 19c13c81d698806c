package wire

import (
	"encoding/json"
	"time"
)

// The statuses of a stored request, and the two that policy gives without storing one.
const (
	StatusPending   = "pending"
	StatusApproved  = "approved"
	StatusRejected  = "rejected"
	StatusExpired   = "expired"
	StatusCancelled = "cancelled"
	StatusAllowed   = "allowed"
	StatusBlocked   = "blocked"
)

// Request is a stored request as /api/tool-approvals shows it.
type Request struct {
	ID          string          `json:"id"`
	AgentDID    string          `json:"agentDid"`
	AgentName   string          `json:"agentName"`
	Tool        string          `json:"tool"`
	Context     json.RawMessage `json:"context"` // the arguments as sent
	RequestedAt time.Time       `json:"requestedAt"`
	ExpiresAt   time.Time       `json:"expiresAt"`
	Status      string          `json:"status"`
	Digest      string          `json:"digest"` // of the edited call after an edit
	Kind        string          `json:"kind"`
	Message     string          `json:"message"` // why it needs approval
	// AgentMessage is what the sender itself said, which nobody has checked.
	AgentMessage string `json:"agentMessage,omitzero"`
	Rule         string `json:"rule,omitzero"`     // the policy that asked
	RuleName     string `json:"ruleName,omitzero"` // and its rule, if that has a name
	// Effects says what the call does, such as "deletes_files", as far as policy can see.
	Effects     []string    `json:"effects,omitempty"`
	RequestID   string      `json:"requestId,omitzero"`
	WorkingDir  string      `json:"workingDir,omitzero"`
	Session     string      `json:"session,omitzero"`
	RunID       string      `json:"runId,omitzero"`
	CrewID      string      `json:"crewId,omitzero"`
	MissionID   string      `json:"missionId,omitzero"`
	AgentHost   string      `json:"agentHost,omitzero"`
	Subagent    string      `json:"subagent,omitzero"`
	Mode        string      `json:"mode"`
	Editable    bool        `json:"editable"`
	TrackRecord TrackRecord `json:"trackRecord"`
	Required    int         `json:"required"`             // approvals needed
	ApprovedBy  []string    `json:"approvedBy,omitempty"` // names that have approved the current digest
	// RequestedBy is the person for whom the agent's token acts.
	RequestedBy string `json:"requestedBy,omitzero"`
	// Demands say whose approvals count, if a rule routes the call. Approvals is then how many of Required it has.
	Demands        []Demand `json:"demands,omitempty"`
	NoSelfApproval bool     `json:"noSelfApproval,omitzero"`
	Approvals      *int     `json:"approvals,omitzero"`
	// WaitingFor says which approvals a pending request lacks, and Unapprovable why nobody could give them.
	WaitingFor   string `json:"waitingFor,omitzero"`
	Unapprovable string `json:"unapprovable,omitzero"`
	// MayApprove and WhyNot are about the caller, and only on a pending request with Demands or a quorum.
	MayApprove *bool  `json:"mayApprove,omitzero"`
	WhyNot     string `json:"whyNot,omitzero"`
	// Rememberable means that it is pending, and that a grant could approve an identical call.
	Rememberable bool `json:"rememberable,omitzero"`
	// Revision rises with every change, so that a reader can drop a stale copy.
	Revision int `json:"revision"`

	DecidedAt time.Time `json:"decidedAt,omitzero"`
	DecidedBy string    `json:"decidedBy,omitzero"`
	Reason    string    `json:"reason,omitzero"`
	GrantID   string    `json:"grantId,omitzero"` // the grant that approved it, if no person did
	// ApprovedContext replaces Context after an edit, also while a quorum is still short.
	ApprovedContext json.RawMessage `json:"approvedContext,omitzero"`
	EditedBy        string          `json:"editedBy,omitzero"`
	ClaimedAt       time.Time       `json:"claimedAt,omitzero"`
	Outcome         *Outcome        `json:"outcome,omitzero"`
	Mismatch        string          `json:"mismatch,omitzero"` // how what ran differs from what was approved
	// A withdrawn approval keeps the status approved, but can never be claimed.
	WithdrawnAt    time.Time `json:"withdrawnAt,omitzero"`
	WithdrawnBy    string    `json:"withdrawnBy,omitzero"`
	WithdrawReason string    `json:"withdrawReason,omitzero"`
}

// TrackRecord counts how people decided the newest 20 identical calls before this one.
type TrackRecord struct {
	Approved int `json:"approved"`
	Rejected int `json:"rejected"`
}

// Outcome is how a run ended.
type Outcome struct {
	OK         bool   `json:"ok"`
	Error      string `json:"error,omitzero"`
	DurationMs int64  `json:"durationMs"`
}

// List answers GET /api/tool-approvals. A page may hold fewer requests than
// asked for, or none; only an empty NextCursor means the end.
type List struct {
	Pending      []Request `json:"pending"` // oldest first
	History      []Request `json:"history"` // most recently settled first
	PendingTotal int       `json:"pendingTotal"`
	NextCursor   string    `json:"nextCursor,omitzero"`
}

// Decision is the optional body of approve, reject, cancel and withdraw. Only
// approve takes Args and Remember.
type Decision struct {
	Reason   string          `json:"reason,omitzero"`
	Digest   string          `json:"digest,omitzero"` // of the call that the reviewer saw
	Args     json.RawMessage `json:"args,omitzero"`
	Remember *Remember       `json:"remember,omitzero"`
}

// Remember approves later identical calls from the same agent.
type Remember struct {
	Scope string `json:"scope"`        // session or agent
	For   string `json:"for,omitzero"` // a duration such as 8h or 7d; 8h when absent
}

// Decided answers a decision. Only an approval short of its quorum sets Status, Approvals and Required.
type Decided struct {
	Success   bool   `json:"success"`
	Status    string `json:"status,omitzero"`
	Approvals int    `json:"approvals,omitzero"`
	Required  int    `json:"required,omitzero"`
	// WaitingFor says whose approvals are missing, if a rule routes the call.
	WaitingFor string `json:"waitingFor,omitzero"`
	// Remembered says whether a grant was made. It is set only if the decision asked for one and settled the request.
	Remembered *bool `json:"remembered,omitzero"`
}

// Event is one server-sent event of GET /api/events. Type is a journal entry's
// type, such as approval.requested, or one of the constants below.
type Event struct {
	Type    string    `json:"type"`
	Time    time.Time `json:"time"`             // of the entry; for the types below, the hub's clock
	Request *Request  `json:"request,omitzero"` // as it is now, which may be later than the entry
}

// Event types that are no journal entry.
const (
	EventReady     = "ready"     // first on every stream: each later change will be sent
	EventResync    = "resync"    // events were skipped: list again
	EventHeartbeat = "heartbeat" // every 15 s
)
