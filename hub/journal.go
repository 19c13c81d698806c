package hub

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
)

// The entry types that are also notified.
const (
	EntryRequested = "approval.requested"
	EntryGranted   = "approval.granted"
	EntryDenied    = "approval.denied"
	EntryTimeout   = "approval.timeout"
	EntryCancelled = "approval.cancelled"
)

const (
	entryVote          = "approval.vote"
	entryVoteWithdrawn = "approval.vote_withdrawn"
	entryWithdrawn     = "approval.withdrawn"
	entryClaimed       = "approval.claimed"
	entryExecuted      = "approval.executed"
	entryAutoTuned     = "approval.auto_tuned"
)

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
	Mode        approval.Mode         `json:"mode,omitzero"`
	TrackRecord *approval.TrackRecord `json:"track_record,omitzero"`
	EditedFrom  string                `json:"edited_from,omitzero"` // the digest before an edit
	ApprovedBy  []string              `json:"approved_by,omitempty"`
	Required    int                   `json:"required,omitzero"`
	Outcome     *approval.Outcome     `json:"outcome,omitzero"`
	GrantID     string                `json:"grant_id,omitzero"`
	Scope       approval.Scope        `json:"scope,omitzero"`
	RunID       string                `json:"run_id,omitzero"`
	ExpiresAt   time.Time             `json:"expires_at,omitzero"`
	TokenID     string                `json:"token_id,omitzero"`
	Name        string                `json:"name,omitzero"`
	Role        Role                  `json:"role,omitzero"`
	RowsDeleted *int                  `json:"rows_deleted,omitzero"`
}

// asRequester journals who as an agent, which is what any token is while it asks and runs.
func asRequester(who Identity) Identity {
	who.Role = RoleAgent
	return who
}

// journal adds an entry to the write that it describes.
func (h *Hub) journal(tx *store.Tx, by Identity, e Entry) {
	e.Time, e.ActorID, e.ActorType = now(), by.Name, "user"
	if by.Role == RoleAgent {
		e.ActorType = "agent"
	} else if by.Name == systemName {
		e.ActorType = "system"
	}
	store.Journal.Append(tx, string(store.Encode(&e)))
}

// journalRequest journals a move of r, and queues its notifications in the same write.
func (h *Hub) journalRequest(tx *store.Tx, by Identity, entryType string, r *approval.Request, details Payload) {
	details.ApprovalID, details.Kind, details.Digest, details.Tool = r.ID, r.Kind, r.CurrentDigest(), r.Tool
	severity, summary := "info", ""
	switch entryType {
	case EntryRequested:
		summary = r.Agent + " asked to run " + r.Tool
	case EntryGranted:
		summary = r.DecidedBy + " approved " + r.Tool
	case EntryDenied:
		severity, summary = "warn", by.Name+" rejected "+r.Tool
	case EntryTimeout:
		severity, summary = "warn", "nobody decided on "+r.Tool+" in time"
	case EntryCancelled:
		severity, summary = "notice", by.Name+" cancelled "+r.Tool
	case entryVote:
		summary = by.Name + " gave one of the approvals for " + r.Tool
	case entryVoteWithdrawn:
		severity, summary = "notice", "the approval of "+r.Tool+" by "+details.Name+" no longer counts"
	case entryWithdrawn:
		severity, summary = "warn", by.Name+" withdrew the approval of "+r.Tool
	case entryClaimed:
		summary = r.Agent + " claimed its approval for " + r.Tool
	case entryAutoTuned:
		severity, summary = "notice", "the track record of "+r.Tool+" chose the mode "+string(r.Mode)
	case entryExecuted:
		if summary = r.Agent + " ran " + r.Tool; !r.Outcome.OK {
			severity, summary = "warn", summary+", which failed"
		}
	}
	h.journal(tx, by, Entry{
		Workspace: r.Workspace, Type: entryType, Severity: severity, Summary: summary,
		AgentID: r.Agent, CrewID: r.CrewID, MissionID: r.MissionID, Payload: details,
	})
	h.notifyRequest(tx, entryType, r)
}

// JournalFilter picks entries. An empty field picks all.
type JournalFilter struct {
	Types, Severities                                 []string
	ActorType, AgentID, CrewID, MissionID, ApprovalID string
	Since, Until                                      time.Time // both inclusive
}

func (f *JournalFilter) picks(e *Entry) bool {
	is := func(want, got string) bool { return want == "" || want == got }
	return (f.Types == nil || slices.Contains(f.Types, e.Type)) && (f.Severities == nil || slices.Contains(f.Severities, e.Severity)) &&
		is(f.ActorType, e.ActorType) && is(f.AgentID, e.AgentID) && is(f.CrewID, e.CrewID) && is(f.MissionID, e.MissionID) &&
		is(f.ApprovalID, e.Payload.ApprovalID) && !e.Time.Before(f.Since) && (f.Until.IsZero() || !e.Time.After(f.Until))
}

// mayPick is a test on an entry's text that saves decoding most of those that picks would refuse.
func (f *JournalFilter) mayPick() func(text string) bool {
	var groups [][]string
	for _, values := range [][]string{f.Types, f.Severities, {f.ActorType}, {f.AgentID}, {f.CrewID}, {f.MissionID}, {f.ApprovalID}} {
		if len(values) > 0 && values[0] != "" {
			quoted := make([]string, len(values))
			for i, value := range values {
				quoted[i] = string(store.Encode(value))
			}
			groups = append(groups, quoted)
		}
	}
	return func(text string) bool {
		return !slices.ContainsFunc(groups, func(quoted []string) bool {
			return !slices.ContainsFunc(quoted, func(q string) bool { return strings.Contains(text, q) })
		})
	}
}

// clockSkew is how far out of order the times in a log may be, when several hubs write it.
const clockSkew = time.Minute

// Journal lists entries, newest first. next is the cursor for the rest, and empty only at the end.
func (h *Hub) Journal(ctx context.Context, who Identity, f JournalFilter, cursor string, limit int) (entries []Entry, next string, err error) {
	before, err := parseCursor(cursor)
	if err := cmp.Or(who.Check(MayAudit), err); err != nil {
		return nil, "", err
	}
	oldest := f.Since
	if made := madeAt(f.ApprovalID); made.After(oldest) {
		oldest = made
	}
	mayPick, until := f.mayPick(), time.Now().Add(maxScanTime)
	for item, err := range store.Journal.Backward(ctx, h.store.Space(who.Workspace), before, limit+1) {
		if err != nil {
			return nil, "", err
		}
		checkpoint := item.Position%1024 == 0
		if !checkpoint && !mayPick(item.Text) {
			continue
		}
		e, readable := decodeEntry(item)
		if readable && e.Time.Add(clockSkew).Before(oldest) {
			break
		}
		picked := readable && f.picks(&e)
		if picked && len(entries) == limit || checkpoint && time.Now().After(until) {
			return entries, strconv.FormatInt(item.Position+1, 10), nil
		}
		if picked {
			entries = append(entries, e)
		}
	}
	return entries, "", nil
}

// decodeEntry reports false for a damaged entry, which lists pass over and verification reports.
func decodeEntry(item store.Item) (e Entry, readable bool) {
	readable = json.Unmarshal([]byte(item.Text), &e) == nil
	e.ID, e.Seq = entryID(item.Position), item.Position
	return e, readable
}

func entryID(position int64) string { return "jrn_" + strconv.FormatInt(position, 10) }
