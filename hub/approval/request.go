// Package approval defines a request, its states and every legal move between
// them. It does no I/O and reads no clock.
//
//	pending ─┬─ Approve ─→ approved ─┬─ Claim ─→ claimed ─ Report ─→ has an outcome
//	         │                       └─ WithdrawApproval ─→ withdrawn
//	         ├─ Reject ──→ rejected
//	         ├─ Cancel ──→ cancelled
//	         └─ Expire ──→ expired
//
// While it is pending it gathers votes. If it has Demands, the hub counts whose votes meet them.
// A move that returns an error has changed nothing.
package approval

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"time"

	"github.com/google/uuid"
)

// Status is where a request stands. Every status but Pending is final.
type Status string

// The statuses.
const (
	Pending   Status = "pending"
	Approved  Status = "approved"
	Rejected  Status = "rejected"
	Expired   Status = "expired"
	Cancelled Status = "cancelled"
)

// Request is one call that waits, or waited, for a decision. Its JSON names are the stored format.
type Request struct {
	ID        string `json:"id"`
	Workspace string `json:"-"`
	// Requester is the name of the token that asked. It owns the request.
	Requester string `json:"requester"`
	// Agent is the name shown. It differs from Requester only when an admin asks on an agent's behalf.
	Agent    string `json:"agent"`
	AgentDID string `json:"did"`
	// ClaimedAgent is another name that an agent gave for itself. It proves nothing, and policy only holds it against the call.
	ClaimedAgent string `json:"claimedAgent,omitzero"`
	// RequestedBy is the person for whom the requester's token acts, if any.
	RequestedBy string `json:"requestedBy,omitzero"`
	// CallID is the requester's own key, by which it finds the request again.
	CallID string `json:"callId,omitzero"`

	Tool       string          `json:"tool"`
	Args       json.RawMessage `json:"-"` // as sent, less the spacing
	WorkingDir string          `json:"dir,omitzero"`
	Digest     string          `json:"digest"` // of the call as sent
	Editable   bool            `json:"editable,omitzero"`
	// Shell means that the tool runs a command, so that its argument "description" is only the model's remark.
	Shell bool `json:"shell,omitzero"`
	// Effects says what policy found that the call does, as it would run.
	Effects []string `json:"effects,omitempty"`
	Labels
	// AgentHost and Subagent are the sender's own word on which program asks, and which of its helpers.
	AgentHost string `json:"agentHost,omitzero"`
	Subagent  string `json:"subagent,omitzero"`

	Kind         string      `json:"kind"`
	Rule         string      `json:"rule,omitzero"`       // the policy that asked
	RuleName     string      `json:"ruleName,omitzero"`   // and its rule, if that has a name
	NoRemember   bool        `json:"noRemember,omitzero"` // a rule wants a person each time
	Incomplete   bool        `json:"incomplete,omitzero"` // Args may lack part of the call
	RuleMessage  string      `json:"ruleMessage,omitzero"`
	AgentMessage string      `json:"agentMessage,omitzero"`
	Mode         Mode        `json:"mode"`
	TrackRecord  TrackRecord `json:"track,omitzero"`
	Required     int         `json:"required"` // approvals, from different names
	// Demands say whose approvals those must be. There are none unless a rule routes the call.
	Demands        []Demand `json:"demands,omitempty"`
	NoSelfApproval bool     `json:"noSelfApproval,omitzero"` // neither Requester nor RequestedBy may approve
	// Unapprovable is the Obstacle of a pending request, as last seen.
	Unapprovable string `json:"unapprovable,omitzero"`

	RequestedAt time.Time `json:"requestedAt"`
	ExpiresAt   time.Time `json:"expiresAt"`
	Status      Status    `json:"status"`
	Revision    int       `json:"revision"` // rises with every move

	Edit       *Edit     `json:"edit,omitzero"`
	ApprovedBy []string  `json:"approvedBy,omitempty"`
	DecidedAt  time.Time `json:"decidedAt,omitzero"`
	DecidedBy  string    `json:"decidedBy,omitzero"`
	// DecidedAs is a label that the decider chose for itself. It proves nothing.
	DecidedAs string `json:"decidedAs,omitzero"`
	Reason    string `json:"reason,omitzero"`
	GrantID   string `json:"grantId,omitzero"`

	// A withdrawn request keeps the status Approved, but can never be claimed.
	WithdrawnAt    time.Time `json:"withdrawnAt,omitzero"`
	WithdrawnBy    string    `json:"withdrawnBy,omitzero"`
	WithdrawReason string    `json:"withdrawReason,omitzero"`

	ClaimID   string    `json:"claimId,omitzero"`
	ClaimedAt time.Time `json:"claimedAt,omitzero"`
	Outcome   *Outcome  `json:"outcome,omitzero"`
	Mismatch  string    `json:"mismatch,omitzero"` // how what ran differs from what was approved
}

// Labels say which piece of work a call belongs to. The agent chooses them.
type Labels struct {
	Session   string `json:"session,omitzero"`
	RunID     string `json:"runId,omitzero"`
	CrewID    string `json:"crewId,omitzero"`
	MissionID string `json:"missionId,omitzero"`
}

// Edit is a reviewer's replacement for the arguments.
type Edit struct {
	Args   json.RawMessage `json:"args"`
	Digest string          `json:"digest"`
	By     string          `json:"by"`
}

// Outcome is how a claimed run ended.
type Outcome struct {
	OK         bool   `json:"ok"`
	Error      string `json:"error,omitzero"`
	DurationMs int64  `json:"durationMs"`
}

// NewID returns a fresh request id. Ids sort by age.
func NewID() string {
	id := uuid.Must(uuid.NewV7())
	return "tap_" + hex.EncodeToString(id[:])
}

// CurrentArgs returns the arguments that an approval lets run.
func (r *Request) CurrentArgs() json.RawMessage {
	if r.Edit != nil {
		return r.Edit.Args
	}
	return r.Args
}

// CurrentDigest returns the digest of the call that an approval lets run.
func (r *Request) CurrentDigest() string {
	if r.Edit != nil {
		return r.Edit.Digest
	}
	return r.Digest
}

// SameCall reports whether other, as it was sent, is a resend of r.
func (r *Request) SameCall(other *Request) bool {
	return r.Digest == other.Digest && r.Editable == other.Editable && r.Agent == other.Agent && r.Session == other.Session &&
		(bytes.Equal(r.Args, other.Args) || !hasTwins(r.Args))
}

// Message says why the request needs approval. A rule's words outrank the agent's.
func (r *Request) Message() string {
	switch {
	case r.RuleMessage != "":
		return r.RuleMessage
	case r.AgentMessage != "":
		return r.AgentMessage
	}
	return "The agent marked this call as needing approval"
}

// Overdue reports whether the only move left is Expire.
func (r *Request) Overdue(now time.Time) bool {
	return r.Status == Pending && !now.Before(r.ExpiresAt)
}

// Claimable reports whether the request is an approval that can still be spent.
func (r *Request) Claimable(now time.Time) bool {
	return r.Status == Approved && r.ClaimedAt.IsZero() && r.WithdrawnAt.IsZero() && now.Before(r.LapsesAt())
}

// LapsesAt returns when an approval can no longer be claimed, so that an old yes cannot be spent next month.
func (r *Request) LapsesAt() time.Time {
	return r.DecidedAt.Add(max(r.ExpiresAt.Sub(r.RequestedAt), 10*time.Minute))
}
