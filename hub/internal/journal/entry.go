package journal

import (
	"strconv"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/role"
	"github.com/signoff/signoff/hub/internal/store"
)

// The entry types.
const (
	Requested       = "approval.requested"
	Granted         = "approval.granted"
	Denied          = "approval.denied"
	Timeout         = "approval.timeout"
	Cancelled       = "approval.cancelled"
	Vote            = "approval.vote"
	VoteWithdrawn   = "approval.vote_withdrawn"
	Escalated       = "approval.escalated"
	Rerouted        = "approval.rerouted"
	Withdrawn       = "approval.withdrawn"
	Claimed         = "approval.claimed"
	Executed        = "approval.executed"
	Mismatch        = "approval.mismatch"
	AutoTuned       = "approval.auto_tuned"
	AutoTuningReset = "approval.auto_tuning_reset"
	StoreRecovered  = "store.recovered"
	AgentPaused     = "agent.paused"
	AgentResumed    = "agent.resumed"
	GrantCreated    = "grant.created"
	GrantRevoked    = "grant.revoked"
	TokenCreated    = "token.created"
	TokenRevoked    = "token.revoked"
	PersonAdded     = "person.added"
	PersonChanged   = "person.changed"
	PersonRemoved   = "person.removed"
	PersonJoined    = "person.joined"
	LoginCreated    = "login.created"
	LoginEnded      = "login.ended"
	PolicyReloaded  = "policy.reloaded"

	EnrolmentRequested = "enrolment.requested"
	EnrolmentAccepted  = "enrolment.accepted"
	EnrolmentRejected  = "enrolment.rejected"
	EnrolmentExpired   = "enrolment.expired"
)

// What an entry can hold, by which a filter that could match nothing is known.
var (
	types = []string{
		Requested, Granted, Denied, Timeout, Cancelled, Vote, VoteWithdrawn, Escalated, Rerouted, Withdrawn, Claimed, Executed, Mismatch, AutoTuned, AutoTuningReset,
		EnrolmentRequested, EnrolmentAccepted, EnrolmentRejected, EnrolmentExpired,
		PersonAdded, PersonChanged, PersonRemoved, PersonJoined,
		AgentPaused, AgentResumed, GrantCreated, GrantRevoked, TokenCreated, TokenRevoked, LoginCreated, LoginEnded, PolicyReloaded, StoreRecovered,
	}
	severities = []string{"info", "notice", "warn"}
	actorTypes = []string{"agent", "user", "system"}
)

// SystemName is the actor when the hub acts by itself.
const SystemName = "system"

// Entry is one line of a workspace's journal. Its JSON names are the stored and the exported format.
type Entry struct {
	// ID and Seq both give the entry's position, and are not stored.
	ID        string    `json:"id,omitzero"`
	Seq       int64     `json:"seq,omitzero"`
	Workspace string    `json:"workspace_id"`
	Time      time.Time `json:"ts"`
	Type      string    `json:"entry_type"`
	Severity  string    `json:"severity"`   // info, notice or warn
	ActorType string    `json:"actor_type"` // agent, user or system
	ActorID   string    `json:"actor_id"`
	AgentID   string    `json:"agent_id,omitzero"`
	CrewID    string    `json:"crew_id,omitzero"`
	MissionID string    `json:"mission_id,omitzero"`
	Summary   string    `json:"summary"`
	Payload   Payload   `json:"payload"`
}

// Payload holds an entry's details. It never holds arguments: the digest stands for them.
type Payload struct {
	ApprovalID string `json:"approval_id,omitzero"`
	Kind       string `json:"kind,omitzero"`
	Digest     string `json:"digest,omitzero"`
	Tool       string `json:"tool,omitzero"`
	Comment    string `json:"comment,omitzero"`
	// Label is what the decider called itself. The entry's ActorID is the token.
	Label       string                `json:"resolved_by,omitzero"`
	Rule        string                `json:"rule,omitzero"`
	RuleName    string                `json:"rule_name,omitzero"`
	Mode        approval.Mode         `json:"mode,omitzero"`
	TrackRecord *approval.TrackRecord `json:"track_record,omitzero"`
	EditedFrom  string                `json:"edited_from,omitzero"` // the digest before an edit
	ApprovedBy  []string              `json:"approved_by,omitempty"`
	Required    int                   `json:"required,omitzero"`
	RequestedBy string                `json:"requested_by,omitzero"`
	Needs       string                `json:"needs,omitzero"`      // whose approvals are missing
	Reviewers   []string              `json:"reviewers,omitempty"` // whom an escalation adds
	Outcome     *approval.Outcome     `json:"outcome,omitzero"`
	GrantID     string                `json:"grant_id,omitzero"`
	Scope       approval.Scope        `json:"scope,omitzero"`
	RunID       string                `json:"run_id,omitzero"`
	ExpiresAt   time.Time             `json:"expires_at,omitzero"`
	TokenID     string                `json:"token_id,omitzero"`
	Name        string                `json:"name,omitzero"`
	Role        role.Role             `json:"role,omitzero"`
	Groups      []string              `json:"groups,omitempty"`
	ActsFor     string                `json:"acts_for,omitzero"`
	Key         string                `json:"key,omitzero"` // of a credential that is no token
	RowsDeleted *int                  `json:"rows_deleted,omitzero"`
}

// Actor is who an entry says acted.
type Actor struct {
	Name string
	Role role.Role
}

// Append adds an entry to the write that it describes.
func Append(tx *store.Tx, by Actor, e Entry) {
	store.Journal.Append(tx, encode(tx.Space().Name(), by, e))
}

func encode(workspace string, by Actor, e Entry) string {
	e.Workspace, e.Time, e.ActorID, e.ActorType = workspace, store.Now(), by.Name, "user"
	if by.Role == role.Agent {
		e.ActorType = "agent"
	} else if by.Name == SystemName {
		e.ActorType = "system"
	}
	return store.Encode(&e)
}

// Decode reports false for a damaged entry, which lists pass over and verification reports.
func Decode(item store.Item) (e Entry, readable bool) {
	readable = json.Unmarshal([]byte(item.Text), &e) == nil
	e.ID, e.Seq = entryID(item.Position), item.Position
	return e, readable
}

func entryID(position int64) string { return "jrn_" + strconv.FormatInt(position, 10) }
