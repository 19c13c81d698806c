package store

import (
	"slices"
	"time"

	"github.com/signoff/signoff/hub/approval"
)

// Token is a stored token. Its text is nowhere.
type Token struct {
	ID        string    `json:"id"`
	Name      string    `json:"name"`
	Role      string    `json:"role"`
	DID       string    `json:"did"`
	CreatedAt time.Time `json:"createdAt"`
	ExpiresAt time.Time `json:"expiresAt,omitzero"`
	// ActsFor is the person on whose behalf an agent asks.
	ActsFor string `json:"actsFor,omitzero"`
	// Kind is empty for a bearer token. For another credential, Key says which key, account or subject it is.
	Kind string `json:"kind,omitzero"`
	Key  string `json:"key,omitzero"`
	// Parent is the field of the credential that this one was made with, and dies with.
	Parent string `json:"parent,omitzero"`
	// Lasts is how long what an invitation gives is good for. Zero means for ever.
	Lasts int64 `json:"lastsMs,omitzero"`
}

// Name is what the tokens of one name share. Changing any of them changes it, so it guards them all.
type Name struct {
	Role   string               `json:"role"`
	Groups []string             `json:"groups,omitempty"`
	Tokens map[string]time.Time `json:"tokens"` // field in Tokens → expiry
	// SignOnGroups are those that the identity provider gave at the last log-in.
	SignOnGroups []string `json:"signOnGroups,omitempty"`
	// Aliases are the names that were joined into this one.
	Aliases []string `json:"aliases,omitempty"`
	// Kept marks a person who stays when they have no credential.
	Kept bool `json:"kept,omitzero"`
	// Lapsed marks a person with no live credential, whose votes and grants have been ended.
	Lapsed bool `json:"lapsed,omitzero"`
}

// Revocation says that a name has lost its last token, and may still have pending requests and votes.
type Revocation struct {
	RevokedBy string `json:"revokedBy"`
	Reason    string `json:"reason,omitzero"`
}

// Login lets a browser act as a token.
type Login struct {
	Token     string    `json:"token"` // field in Tokens
	ExpiresAt time.Time `json:"expiresAt"`
	// OneTime marks the code of a link, which is only good for making a cookie.
	OneTime bool `json:"oneTime,omitzero"`
	// Bearer marks a key's short-lived token, which is no cookie.
	Bearer bool `json:"bearer,omitzero"`
}

// Pause blocks an agent's calls and claims.
type Pause struct {
	By     string    `json:"by"`
	Reason string    `json:"reason,omitzero"`
	At     time.Time `json:"at"`
}

// PauseFields returns the fields of Pauses that would stop r.
func PauseFields(r *approval.Request) []string {
	fields := []string{"", r.Requester}
	for _, name := range [...]string{r.Agent, r.ClaimedAgent} {
		if !slices.Contains(fields, name) {
			fields = append(fields, name)
		}
	}
	return fields
}

// Spending says which call used up a `once` rule.
type Spending struct {
	Call string    `json:"call,omitzero"`
	At   time.Time `json:"at"`
}

// Agent is a name that has held a socket.
type Agent struct {
	DID      string    `json:"did"`
	LastSeen time.Time `json:"lastSeen"`
}

// Presence says that a name holds a socket on a hub.
type Presence struct {
	Hub  string `json:"hub"`
	Name string `json:"name"`
}

// Chain is how far the journal is sealed.
type Chain struct {
	Sealed  int64  `json:"sealed"`           // position of the last sealed entry
	Head    string `json:"head"`             // the hash there
	Trimmed int64  `json:"trimmed,omitzero"` // position of the last trimmed entry
	Anchor  string `json:"anchor,omitzero"`  // the hash there
}

const fieldChain = "chain"

// Chain returns the state of the journal's seals.
func (sp Space) Chain() (Row[Chain], error) { return chains.Get(sp, fieldChain) }

// SetChain replaces the state that was read.
func (tx *Tx) SetChain(read Row[Chain], next Chain) {
	chains.Expect(tx, read)
	chains.Put(tx, fieldChain, next)
}
