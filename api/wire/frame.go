// Package wire holds the JSON that Signoff's native API speaks, over HTTP and
// on the agent socket, and the socket itself. Later releases only add to it.
package wire

import (
	"encoding/json"
	"time"
)

// Protocol is the version of the socket protocol that Welcome announces.
const Protocol = 1

// SocketPath is where a hub accepts agent sockets.
const SocketPath = "/api/agents/ws"

// Frame types that an agent sends, and their payloads.
const (
	TypeAsk       = "tool_approval_request" // Ask
	TypeCancel    = "tool_approval_cancel"  // Cancel
	TypeClaim     = "tool_approval_claim"   // Claim
	TypeExecution = "tool_execution"        // Execution
)

// Frame types that a hub sends, and their payloads.
const (
	TypeWelcome  = "welcome"                 // Welcome
	TypePending  = "tool_approval_pending"   // Pending
	TypeResponse = "tool_approval_response"  // Response
	TypeClaimed  = "tool_approval_claimed"   // Claimed
	TypeRecorded = "tool_execution_recorded" // Recorded
	TypeError    = "error"                   // Failure
)

// Frame is one text message on the socket.
type Frame struct {
	Type    string          `json:"type"`
	Payload json.RawMessage `json:"payload"`
}

// Encode returns the text of a frame.
func Encode(frameType string, payload any) ([]byte, error) {
	return Marshal(struct {
		Type    string `json:"type"`
		Payload any    `json:"payload"`
	}{frameType, payload})
}

// Ask asks whether a tool may run. Sending it again with the same RequestID
// attaches to the stored request.
type Ask struct {
	RequestID  string          `json:"requestId"`
	ToolName   string          `json:"toolName"`
	Args       json.RawMessage `json:"args,omitzero"` // an object; absent means {}
	WorkingDir string          `json:"workingDir,omitzero"`
	// RequiresApproval is true when absent. With false, policy alone decides whether to ask.
	RequiresApproval *bool `json:"requiresApproval,omitzero"`
	// Editable promises that the sender runs Response.Args when they are set.
	Editable  bool   `json:"editable,omitzero"`
	TimeoutMs int64  `json:"timeoutMs,omitzero"`
	Message   string `json:"message,omitzero"`
	Session   string `json:"session,omitzero"`
	RunID     string `json:"runId,omitzero"`
	CrewID    string `json:"crewId,omitzero"`
	MissionID string `json:"missionId,omitzero"`
	Mode      string `json:"mode,omitzero"` // sync, async, required or auto
	// AgentHost and Subagent tell the reviewer which program asks, such as Claude Code, and which of its helpers.
	AgentHost string `json:"agentHost,omitzero"`
	Subagent  string `json:"subagent,omitzero"`
}

// Cancel withdraws a pending request. The hub answers with a Response.
type Cancel struct {
	RequestID string `json:"requestId"`
	Reason    string `json:"reason,omitzero"`
}

// Claim asks for the one run that an approval allows. The first ClaimID gets
// it, and gets it again if it repeats the question.
type Claim struct {
	RequestID string `json:"requestId"`
	ClaimID   string `json:"claimId"`
}

// Execution reports how a claimed run ended. The first report stands.
type Execution struct {
	RequestID  string `json:"requestId"`
	OK         bool   `json:"ok"`
	Error      string `json:"error,omitzero"`
	DurationMs int64  `json:"durationMs"`
	// Ack asks for a Recorded frame once the report is stored.
	Ack bool `json:"ack,omitzero"`
	// Mismatch says how what ran differs from what was approved, if it does. The journal warns of it.
	Mismatch string `json:"mismatch,omitzero"`
}

// Welcome is the first frame on a socket.
type Welcome struct {
	Protocol         int    `json:"protocol"`
	AgentDID         string `json:"agentDid"`
	AgentName        string `json:"agentName"`
	Workspace        string `json:"workspace"`
	DefaultTimeoutMs int64  `json:"defaultTimeoutMs"`
}

// Pending says that a request is stored and waits for a person.
type Pending struct {
	RequestID string    `json:"requestId"`
	ID        string    `json:"id"`
	ExpiresAt time.Time `json:"expiresAt"`
	// ExpiresInMs is the time left by the hub's clock, for agents whose own clock differs.
	ExpiresInMs int64  `json:"expiresInMs"`
	Mode        string `json:"mode"` // never auto: the hub has chosen
	// URL is the request's page, where a reviewer who is logged in decides.
	URL string `json:"url,omitzero"`
	// WaitingFor says whose approval it needs, if a rule routes the call. Unapprovable says why nobody can give it, if so.
	WaitingFor   string `json:"waitingFor,omitzero"`
	Unapprovable string `json:"unapprovable,omitzero"`
}

// Response is the verdict on a call. It may arrive more than once.
type Response struct {
	RequestID string          `json:"requestId,omitzero"`
	ID        string          `json:"id,omitzero"` // empty when policy answered and nothing was stored
	Approved  bool            `json:"approved"`
	Status    string          `json:"status"`
	Reason    string          `json:"reason,omitzero"`
	DecidedBy string          `json:"decidedBy,omitzero"`
	Args      json.RawMessage `json:"args,omitzero"` // only after an edit: run these instead
	// Waived means that the call is allowed only because the hub does not enforce its policy.
	Waived bool `json:"waived,omitzero"`
}

// Claimed answers a Claim.
type Claimed struct {
	RequestID string   `json:"requestId"`
	ClaimID   string   `json:"claimId,omitzero"` // on the socket: of the Claim that this answers
	Granted   bool     `json:"granted"`
	Why       string   `json:"why,omitzero"`
	Reason    string   `json:"reason,omitzero"` // why a lapsed approval was withdrawn, if it was
	Outcome   *Outcome `json:"outcome,omitzero"`
}

// Why a claim was refused.
const (
	WhyUsed        = "used"
	WhyLapsed      = "lapsed"
	WhyNotApproved = "not_approved"
)

// Recorded answers an Execution that asked for it.
type Recorded struct {
	RequestID string `json:"requestId"`
}

// Failure refuses one frame. The socket stays open.
type Failure struct {
	RequestID string `json:"requestId,omitzero"`
	Code      string `json:"code"`
	Message   string `json:"message"`
}
