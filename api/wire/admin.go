package wire

import "time"

// NewToken is the body of POST /api/tokens. POST /api/me/tokens takes only ExpiresIn.
type NewToken struct {
	Name      string `json:"name"`
	Role      string `json:"role"`
	Workspace string `json:"workspace,omitzero"`
	DID       string `json:"did,omitzero"`
	ExpiresIn string `json:"expiresIn,omitzero"` // a duration such as 12h or 30d
	ActsFor   string `json:"actsFor,omitzero"`   // the person on whose behalf an agent asks
}

// Token describes a token. Its text is in Token only in the reply that creates it.
type Token struct {
	ID        string    `json:"id"`
	Token     string    `json:"token,omitzero"`
	Name      string    `json:"name"`
	Role      string    `json:"role"`
	Workspace string    `json:"workspace"`
	DID       string    `json:"did,omitzero"`
	CreatedAt time.Time `json:"createdAt"`
	ExpiresAt time.Time `json:"expiresAt,omitzero"`
	ActsFor   string    `json:"actsFor,omitzero"`
	// Kind is absent for a bearer token, or else key, chat, sign-on, invite or accepted-invite. Key says which key, account or subject.
	Kind string `json:"kind,omitzero"`
	Key  string `json:"key,omitzero"`
}

// Tokens answers GET /api/tokens.
type Tokens struct {
	Tokens []Token `json:"tokens"`
}

// Grant approves calls ahead of time: a remembered approval or an approved run.
type Grant struct {
	ID        string    `json:"id"`
	Scope     string    `json:"scope"` // session, agent or run
	AgentName string    `json:"agentName"`
	Tool      string    `json:"tool,omitzero"`
	Digest    string    `json:"digest,omitzero"`
	Session   string    `json:"session,omitzero"`
	RunID     string    `json:"runId,omitzero"`
	Source    string    `json:"source,omitzero"`  // id of the request that was remembered
	Summary   string    `json:"summary,omitzero"` // the start of its arguments, marked when cut
	CreatedBy string    `json:"createdBy"`
	CreatedAt time.Time `json:"createdAt"`
	ExpiresAt time.Time `json:"expiresAt,omitzero"` // absent means until revoked
}

// Grants answers GET /api/grants.
type Grants struct {
	Grants []Grant `json:"grants"`
}

// Agent is one name that has held a socket.
type Agent struct {
	DID       string    `json:"did"`
	Name      string    `json:"name"`
	Connected bool      `json:"connected"`
	LastSeen  time.Time `json:"lastSeen"`
	Pending   int       `json:"pending"`
	// Paused is also true while the whole workspace is. Pause is the agent's own, else the workspace's.
	Paused bool  `json:"paused"`
	Pause  Pause `json:"pause,omitzero"`
}

// Pause says who stopped an agent or a workspace, and why.
type Pause struct {
	By     string    `json:"by"`
	Reason string    `json:"reason,omitzero"`
	At     time.Time `json:"at"`
}

// RejectAll is the body of POST /api/tool-approvals/reject. It names an agent or a run.
type RejectAll struct {
	Agent  string `json:"agent,omitzero"`
	RunID  string `json:"runId,omitzero"`
	Reason string `json:"reason,omitzero"`
}

// Rejected answers POST /api/tool-approvals/reject.
type Rejected struct {
	IDs []string `json:"ids"`
}

// Agents answers GET /api/agents.
type Agents struct {
	Agents []Agent `json:"agents"`
	// Pause is set while the whole workspace is paused.
	Pause Pause `json:"pause,omitzero"`
}

// Login is the body of POST /api/login: a token, or the code of a one-time link.
type Login struct {
	Token string `json:"token,omitzero"`
	Code  string `json:"code,omitzero"`
}

// Identity is who is logged in.
type Identity struct {
	Name      string `json:"name"`
	Role      string `json:"role"`
	Workspace string `json:"workspace"`
}

// LoginLink answers POST /api/login-links. URL is the hub's public address followed by /#login=CODE.
type LoginLink struct {
	URL       string    `json:"url"`
	Code      string    `json:"code"`
	ExpiresAt time.Time `json:"expiresAt"`
}
