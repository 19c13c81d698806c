package access

import (
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/role"
	"github.com/signoff/signoff/hub/internal/store"
)

// Names that the journal gives a meaning, which no token may borrow but the operator's own.
const (
	OperatorName = "owner"
	linkName     = "signed-link"
)

// Identity is who is calling. It comes from a token, a login or a signed link, never from a message.
type Identity struct {
	Name      string
	Role      role.Role
	Workspace string
	DID       string
	// ActsFor is the person on whose behalf an agent asks, if its credential names one.
	ActsFor string

	credential credential
	expiresAt  time.Time
	// only is the one request that a signed link reaches.
	only string
}

// credential is the hashes that an identity stands on, and where they are kept. login is empty for a bare token.
type credential struct{ workspace, token, login string }

// Permission is a kind of action.
type Permission int

// The permissions.
const (
	MayAsk          Permission = iota + 1 // ask; read, wait for, claim and cancel its own requests
	MayAudit                              // read the workspace's queue and journal
	MayReview                             // decide, cancel, revoke grants, reset tuning
	MayManageTokens                       // and people, in its own workspace
	MayScrape                             // read the hub's metrics
	MayOperate                            // act on the whole hub
)

// Check returns ErrForbidden unless who has the permission. It is the only place that knows what a role means.
func (who Identity) Check(p Permission) error {
	reviewer := who.Role == role.Admin || who.Role == role.Owner
	var allowed bool
	var needs string
	switch p {
	case MayAsk:
		allowed, needs = reviewer || who.Role == role.Agent, "an agent, admin or owner token"
	case MayAudit:
		allowed, needs = reviewer || who.Role == role.Member, "a member, admin or owner token"
	case MayReview:
		allowed, needs = reviewer, "an admin or owner token"
	case MayManageTokens:
		allowed, needs = who.Role == role.Owner, "an owner token"
	case MayScrape:
		allowed, needs = (reviewer || who.Role == role.Member) && who.Workspace == store.Home, "a member, admin or owner token of the default workspace"
	case MayOperate:
		allowed, needs = IsOperator(who), "the operator's token"
	}
	if !allowed {
		return refusal.New(refusal.ErrForbidden, "this needs %s, and %q has the role %s in the workspace %s", needs, who.Name, who.Role, who.Workspace)
	}
	return nil
}

// IsOperator reports whether who may act on the whole hub.
func IsOperator(who Identity) bool {
	return who.Role == role.Owner && who.Name == OperatorName && who.Workspace == store.Home
}

// IsLink reports whether who came by a signed link.
func IsLink(who Identity) bool { return who.only != "" }

// Sees reports whether r exists as far as who may know.
func Sees(who Identity, r *approval.Request) bool {
	switch {
	case IsLink(who):
		return r.ID == who.only
	case who.Role == role.Agent:
		return r.Requester == who.Name
	}
	return who == System(who.Workspace) || who.Check(MayAudit) == nil
}

func (who Identity) expired() bool {
	return !who.expiresAt.IsZero() && !time.Now().Before(who.expiresAt)
}

// System is the hub acting by itself.
func System(workspace string) Identity {
	return Identity{Name: journal.SystemName, Workspace: workspace}
}

// Actor returns who as the journal names it.
func Actor(who Identity) journal.Actor { return journal.Actor{Name: who.Name, Role: who.Role} }
