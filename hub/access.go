package hub

import (
	"context"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/role"
)

// Role is what a token may do. All tokens of one name share it.
type Role = role.Role

// The roles.
const (
	RoleAgent  = role.Agent
	RoleMember = role.Member
	RoleAdmin  = role.Admin
	RoleOwner  = role.Owner
)

// Identity is who is calling: a Name, Role, Workspace, DID and ActsFor. It comes from a
// token, a login or a signed link, never from a message. Its method
// Check(Permission) returns ErrForbidden unless it has that permission.
type Identity = access.Identity

// Permission is a kind of action.
type Permission = access.Permission

// The permissions.
const (
	MayAsk          = access.MayAsk          // ask; read, wait for, claim and cancel its own requests
	MayAudit        = access.MayAudit        // read the workspace's queue and journal
	MayReview       = access.MayReview       // decide, cancel, withdraw, revoke grants, reset tuning
	MayManageTokens = access.MayManageTokens // and people, in its own workspace
	MayScrape       = access.MayScrape       // read the hub's metrics
	MayOperate      = access.MayOperate      // act on the whole hub
)

// Token describes a credential: its ID, Name, Role, Workspace, DID, CreatedAt, ExpiresAt, which
// is zero for never, and ActsFor, the person on whose behalf an agent asks. Kind is empty for a bearer
// token, of whose text only a hash is stored. For a key, a chat account or a sign-on, Key says which.
type Token = access.Token

// Login is a Secret that stands in for a token in a browser, until ExpiresAt. It dies with the token.
type Login = access.Login

// Link is the proof in a signed link: a Workspace, a request's ID, an Expiry in
// Unix seconds and a Signature. It is good for that request, until its deadline.
type Link = access.Link

// The files in the data directory that receive the first tokens.
const (
	OwnerTokenFile = access.OwnerTokenFile
	AgentTokenFile = access.AgentTokenFile
)

// Authenticate returns the identity behind a token.
func (h *Hub) Authenticate(token string) (Identity, error) { return h.access.Authenticate(token) }

// Operator returns the operator's identity, for the process that runs the hub.
func (h *Hub) Operator() (Identity, error) { return h.access.Operator() }

// Hold calls end, which must not block, within seconds of who's token or login
// being revoked or expiring, or its role being lowered, on whichever hub that happens. release withdraws it.
func (h *Hub) Hold(who Identity, end func()) (release func()) { return h.access.Hold(who, end) }

// CreateToken stores a token with t's name, role, workspace (who's when empty),
// DID, expiry and ActsFor, and returns its text, which cannot be read again.
func (h *Hub) CreateToken(who Identity, t Token) (created Token, text string, err error) {
	return h.access.CreateToken(who, t)
}

// Tokens lists the tokens that who manages, oldest first: for the operator, those of every workspace.
func (h *Hub) Tokens(ctx context.Context, who Identity) ([]Token, error) {
	return h.access.Tokens(ctx, who)
}

// RevokeToken ends a token, with its sockets, streams and logins. If it was its
// name's last, the name also loses its pending requests, its votes on those of
// others, and the grants and unclaimed approvals that it holds or gave.
func (h *Hub) RevokeToken(ctx context.Context, who Identity, id string) error {
	return h.access.RevokeToken(ctx, who, id)
}

// LogIn returns the secret for a browser's cookie.
func (h *Hub) LogIn(who Identity) (Login, error) { return h.access.LogIn(who) }

// LoginCode returns a short-lived secret that RedeemCode takes once.
func (h *Hub) LoginCode(who Identity) (Login, error) { return h.access.LoginCode(who) }

// RedeemCode spends a code from LoginCode or Invite, and logs its person in.
func (h *Hub) RedeemCode(code string) (who Identity, login Login, err error) {
	return h.access.RedeemCode(code)
}

// AuthenticateLogin returns the identity behind a secret from LogIn.
func (h *Hub) AuthenticateLogin(secret string) (Identity, error) {
	return h.access.AuthenticateLogin(secret)
}

// LogOut ends the login that who came from, if any.
func (h *Hub) LogOut(who Identity) error { return h.access.LogOut(who) }

// SignLink returns the link for r, or false if the hub signs none.
func (h *Hub) SignLink(r *approval.Request) (Link, bool) { return h.access.SignLink(r) }

// AuthenticateLink returns an identity that can read, approve and reject the link's request, and do nothing else.
func (h *Hub) AuthenticateLink(link Link) (Identity, error) { return h.access.AuthenticateLink(link) }
