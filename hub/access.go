package hub

import (
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
)

// Role is what a token may do. All tokens of one name share it.
type Role string

// The roles.
const (
	RoleAgent  Role = "agent"
	RoleMember Role = "member"
	RoleAdmin  Role = "admin"
	RoleOwner  Role = "owner"
)

// Names that the journal gives a meaning, which no token may borrow but the operator's own.
const (
	operatorName = "owner"
	linkName     = "signed-link"
	systemName   = "system"
)

// Identity is who is calling. It comes from a token, a login or a signed link, never from a message.
type Identity struct {
	Name      string
	Role      Role
	Workspace string
	DID       string

	credential credential
	expiresAt  time.Time
	// only is the one request that a signed link reaches.
	only string
}

// credential is the hashes that an identity stands on, and where they are kept. login is empty for a bare token.
type credential struct{ workspace, token, login string }

var errEnded = refuse(ErrUnauthorized, "the token was revoked or expired, or the login ended, before the change was made")

// require makes tx fail unless who's credential is still good when it commits.
func (h *Hub) require(tx *store.Tx, who Identity) error {
	c := who.credential
	switch {
	case c.token == "": // A link, the hub itself, or an identity that an embedding program made.
		return nil
	case c.workspace != tx.Space().Name():
		// One commit cannot span two workspaces, so the operator's token is read just before it.
		_, err := h.identify(c.workspace, c.token)
		return err
	case c.login != "":
		store.Logins.Require(tx, c.login, errEnded)
	}
	store.Tokens.Require(tx, c.token, errEnded)
	if !who.expiresAt.IsZero() {
		tx.Until(who.expiresAt, errEnded)
	}
	return nil
}

// commit commits tx if who's credential is still good.
func (h *Hub) commit(tx *store.Tx, who Identity) error {
	if err := h.require(tx, who); err != nil {
		return err
	}
	return tx.Commit()
}

// Permission is a kind of action.
type Permission int

// The permissions.
const (
	MayAsk          Permission = iota + 1 // ask; read, wait for, claim and cancel its own requests
	MayAudit                              // read the workspace's queue and journal
	MayReview                             // decide, cancel, revoke grants, reset tuning
	MayManageTokens                       // in its own workspace
	MayScrape                             // read the hub's metrics
	MayOperate                            // act on the whole hub
)

// Check returns ErrForbidden unless who has the permission. It is the only place that knows what a role means.
func (who Identity) Check(p Permission) error {
	reviewer := who.Role == RoleAdmin || who.Role == RoleOwner
	var allowed bool
	var needs string
	switch p {
	case MayAsk:
		allowed, needs = reviewer || who.Role == RoleAgent, "an agent, admin or owner token"
	case MayAudit:
		allowed, needs = reviewer || who.Role == RoleMember, "a member, admin or owner token"
	case MayReview:
		allowed, needs = reviewer, "an admin or owner token"
	case MayManageTokens:
		allowed, needs = who.Role == RoleOwner, "an owner token"
	case MayScrape:
		allowed, needs = (reviewer || who.Role == RoleMember) && who.Workspace == DefaultWorkspace, "a member, admin or owner token of the default workspace"
	case MayOperate:
		allowed, needs = who.isOperator(), "the operator's token"
	}
	if !allowed {
		return refuse(ErrForbidden, "this needs %s, and %q has the role %s in the workspace %s", needs, who.Name, who.Role, who.Workspace)
	}
	return nil
}

func (who Identity) isOperator() bool {
	return who.Role == RoleOwner && who.Name == operatorName && who.Workspace == DefaultWorkspace
}

func (who Identity) isLink() bool { return who.only != "" }

// sees reports whether r exists as far as who may know.
func (who Identity) sees(r *approval.Request) bool {
	switch {
	case who.isLink():
		return r.ID == who.only
	case who.Role == RoleAgent:
		return r.Requester == who.Name
	}
	return who == system(who.Workspace) || who.Check(MayAudit) == nil
}

func (who Identity) expired() bool {
	return !who.expiresAt.IsZero() && !time.Now().Before(who.expiresAt)
}

// system is the hub acting by itself.
func system(workspace string) Identity { return Identity{Name: systemName, Workspace: workspace} }
