package approval

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// Scope is how far a grant reaches. Every scope but ScopeWorkspace is bound to one requester.
type Scope string

// The scopes.
const (
	ScopeSession Scope = "session" // the identical call, from the same agent and session
	ScopeAgent   Scope = "agent"   // the identical call, from the same agent
	ScopeRun     Scope = "run"     // any call of one run
	// ScopeWorkspace is the identical call from anyone, or from any requester's agent of one name.
	ScopeWorkspace Scope = "workspace"
)

// Grant approves later calls ahead of time. Its JSON names are the stored format.
type Grant struct {
	ID        string    `json:"id"`
	Scope     Scope     `json:"scope"`
	Requester string    `json:"requester"`
	Agent     string    `json:"agent"`
	Tool      string    `json:"tool,omitzero"`
	Digest    string    `json:"digest,omitzero"`
	Session   string    `json:"session,omitzero"`
	RunID     string    `json:"runId,omitzero"`
	Source    string    `json:"source,omitzero"`  // the request that was remembered
	Summary   string    `json:"summary,omitzero"` // of its arguments, which may outlive it
	CreatedBy string    `json:"createdBy"`
	CreatedAt time.Time `json:"createdAt"`
	ExpiresAt time.Time `json:"expiresAt,omitzero"` // zero means until revoked
}

// GrantFor returns the grant of this scope that would cover r, without its
// creator and times. Its id follows from what it covers, so finding it takes no search.
func GrantFor(scope Scope, r *Request) Grant {
	g := Grant{Scope: scope, Requester: r.Requester, Agent: r.Requester}
	if scope == ScopeRun {
		g.RunID = r.RunID
	} else {
		g.Agent, g.Tool, g.Digest, g.Source = r.Agent, r.Tool, r.CurrentDigest(), r.ID
	}
	digest := g.Digest
	if scope != ScopeRun && r.Shell {
		digest = r.digestWithoutDescription()
	}
	switch scope {
	case ScopeSession:
		g.Session = r.Session
	case ScopeWorkspace:
		g.Requester = ""
	}
	parts := append(make([]string, 0, 7), string(scope), g.Requester, g.Agent, digest, g.Session, g.RunID)
	// Without arguments, the message is all that a reviewer knows of a call.
	if scope != ScopeRun && r.AgentMessage != "" && string(r.CurrentArgs()) == "{}" {
		parts = append(parts, r.AgentMessage)
	}
	text := make([]byte, 0, 256)
	for _, part := range parts {
		text = append(append(strconv.AppendInt(text, int64(len(part)), 10), ':'), part...)
	}
	sum := sha256.Sum256(text)
	g.ID = "grt_" + hex.EncodeToString(sum[:16])
	return g
}

// GrantIDs returns the id of each grant that would cover the request.
func (r *Request) GrantIDs() []string {
	ids := make([]string, 0, 7)
	add := func(r *Request) {
		if ids = append(ids, GrantFor(ScopeAgent, r).ID); r.Session != "" {
			ids = append(ids, GrantFor(ScopeSession, r).ID)
		}
	}
	plain := *r
	if plain.Shell = false; r.Shell {
		if digest := r.digestWithoutDescription(); digest != r.CurrentDigest() {
			add(&plain) // A grant from format 1 includes the description.
			plain.Args, plain.Edit, plain.Digest = r.CurrentArgs(), nil, digest
		}
	}
	add(&plain)
	anyone := plain
	anyone.Agent = ""
	if ids = append(ids, GrantFor(ScopeWorkspace, &plain).ID, GrantFor(ScopeWorkspace, &anyone).ID); r.RunID != "" {
		ids = append(ids, GrantFor(ScopeRun, r).ID)
	}
	return ids
}

// digestWithoutDescription is the digest that the call would have without that remark.
func (r *Request) digestWithoutDescription() string {
	var members map[string]jsontext.Value
	if !bytes.Contains(r.CurrentArgs(), []byte(`"description":"`)) || json.Unmarshal(r.CurrentArgs(), &members) != nil || members["description"].Kind() != '"' {
		return r.CurrentDigest()
	}
	delete(members, "description")
	rest, err := json.Marshal(members)
	digest, digestErr := Digest(r.Tool, r.WorkingDir, rest)
	if err != nil || digestErr != nil {
		return r.CurrentDigest()
	}
	return digest
}

// Lapsed reports whether the grant's time is over.
func (g *Grant) Lapsed(now time.Time) bool {
	return !g.ExpiresAt.IsZero() && !now.Before(g.ExpiresAt)
}

// Rememberable reports whether a grant could approve a call identical to this one.
func (r *Request) Rememberable() bool {
	// The next call will not have escalated, so the approval of someone who came in that way says nothing of it.
	escalated := r.Restricted() && slices.ContainsFunc(r.Demands, func(d Demand) bool { return !d.EscalatedAt.IsZero() })
	return r.takesGrants() && !r.Incomplete && !escalated && !hasTwins(r.CurrentArgs())
}

func (r *Request) takesGrants() bool { return r.Required <= 1 && r.Mode != Required && !r.NoRemember }

func (g *Grant) covers(now time.Time, r *Request) bool {
	return !g.Lapsed(now) && (g.ID == GrantFor(g.Scope, r).ID || slices.Contains(r.GrantIDs(), g.ID)) &&
		(r.Rememberable() || g.Scope == ScopeRun && r.takesGrants())
}

func (g *Grant) reason() string {
	if g.Scope == ScopeRun {
		return g.CreatedBy + " approved the whole run"
	}
	return g.CreatedBy + " approved an identical call and chose to remember it"
}
