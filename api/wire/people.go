package wire

import "time"

// Person is a name that is not an agent's.
type Person struct {
	Name      string   `json:"name"`
	Role      string   `json:"role"`
	Workspace string   `json:"workspace"`
	Groups    []string `json:"groups"`
	// Aliases are the names that an owner has joined into this one.
	Aliases []string `json:"aliases,omitempty"`
	// Active means that they hold a credential, and Until is when the last one expires, if it does.
	Active bool      `json:"active"`
	Until  time.Time `json:"until,omitzero"`
	// SignOn means that they log in through the identity provider, which then sets their role.
	SignOn bool `json:"signOn"`
}

// People answers GET /api/people.
type People struct {
	People []Person `json:"people"`
}

// PersonChange is the body of PUT /api/people/NAME. What is left out stays as it is.
type PersonChange struct {
	Role   string   `json:"role,omitzero"`
	Groups []string `json:"groups,omitzero"`
	// Workspace is for the operator, who may name another than its own.
	Workspace string `json:"workspace,omitzero"`
}

// Invite is the body of POST /api/people/NAME/invite, which answers with a LoginLink.
type Invite struct {
	Role      string   `json:"role,omitzero"`
	Groups    []string `json:"groups,omitzero"` // are added to those that the person has
	Workspace string   `json:"workspace,omitzero"`
	ExpiresIn string   `json:"expiresIn,omitzero"` // how long their access lasts once they accept
}

// Join is the body of POST /api/people/NAME/join. It names the person whom a sign-on made, or the provider's subject.
type Join struct {
	From      string `json:"from,omitzero"`
	Subject   string `json:"subject,omitzero"`
	Workspace string `json:"workspace,omitzero"`
}

// Me is all of the answer to POST /api/login and GET /api/me.
type Me struct {
	Identity
	Groups []string `json:"groups"`
}

// LoginOptions answers GET /api/login.
type LoginOptions struct {
	// SignOn means that /auth/login leads to an identity provider.
	SignOn bool `json:"signOn"`
	// HasCookie means that the browser sent a log-in's cookie, which its scripts cannot see. It may have ended.
	HasCookie bool `json:"hasCookie,omitzero"`
}
