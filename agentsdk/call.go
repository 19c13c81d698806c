package agentsdk

import (
	"context"
	"encoding/json"
	"time"
)

// Mode says how a caller waits. No mode runs a tool before it is approved.
type Mode string

// The modes. The zero Mode is Sync.
const (
	// Sync blocks until the request is settled.
	Sync Mode = "sync"
	// Async returns a *PendingError as soon as the request is stored. Repeating
	// the call with its CallID as Call.ID runs the tool or returns the refusal.
	Async Mode = "async"
	// Required is Sync, except that no remembered approval can stand in for a person.
	Required Mode = "required"
	// Auto lets the hub choose one of the others from how people decided identical calls.
	Auto Mode = "auto"
)

// Call labels one call of a tool. Every field is optional.
type Call struct {
	// ID names the call, as a model's tool-call id does. Calls with one ID share
	// one request and at most one approved run, across goroutines, processes and
	// restarts, and must have the same tool and arguments. Empty means a fresh ID.
	ID string
	// Session, RunID, CrewID and MissionID group requests for reviewers, policy and grants.
	Session, RunID, CrewID, MissionID string
	// AgentHost and Subagent tell the reviewer which program asks, and which of its helpers.
	AgentHost, Subagent string
	// Message tells the reviewer why the agent wants this. Empty means the skill's Description.
	Message string
	Mode    Mode
	// Timeout replaces Config.Timeout.
	Timeout time.Duration
	// OnPending is called at most once, on the caller's goroutine, when the request is found waiting for a person.
	OnPending func(Pending)
	// OnEdit is called before the tool runs, if a reviewer replaced its arguments.
	OnEdit func(args json.RawMessage)
}

// Pending describes a request that waits for a person.
type Pending struct {
	ID        string // the hub's id, which reviewers see
	CallID    string // the Call.ID that leads back to it
	ExpiresAt time.Time
	URL       string // the request's page; empty if the hub is too old to say
	// Unapprovable says why nobody can approve the request, if so. It waits all the same, since an owner can put that right.
	Unapprovable string
}

type callKey struct{}

// WithCall labels the calls made with the returned context. The context that a
// skill's Run gets keeps only the grouping labels, so calls nested in it are their own.
func WithCall(ctx context.Context, call Call) context.Context {
	return context.WithValue(ctx, callKey{}, call)
}

func callOf(ctx context.Context) Call {
	call, _ := ctx.Value(callKey{}).(Call)
	return call
}

// nested returns the context for a skill's Run.
func nested(ctx context.Context) context.Context {
	call, ok := ctx.Value(callKey{}).(Call)
	if !ok {
		return ctx
	}
	return WithCall(ctx, Call{
		Session: call.Session, RunID: call.RunID, CrewID: call.CrewID, MissionID: call.MissionID,
		AgentHost: call.AgentHost, Subagent: call.Subagent,
	})
}
