// Package access knows who is calling and what they may do: names, groups, credentials,
// log-ins and signed links. Only hashes of secrets are stored. A write made with
// Commit fails once its credential has ended, and a revocation is finished even
// if the hub that began it is killed.
package access

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/role"
	"github.com/signoff/signoff/hub/internal/store"
)

// Config says how callers get in.
type Config struct {
	// OwnerToken is the operator's. Without it the first tokens are written to DataDir.
	OwnerToken, DataDir string
	SignLinks           bool
	LabelBytes          int
	Retention           time.Duration
	Log                 *slog.Logger
	// EndAuthority ends all that rests on a name, for a reason such as its last token's revocation. It is called until it succeeds.
	EndAuthority func(ctx context.Context, by Identity, name, reason string) error
}

// Access is the credentials of all workspaces.
type Access struct {
	config     Config
	store      *store.Store
	signingKey atomic.Pointer[string]
	identities identityCache
	holds      holds
	// rechecks are the workspaces whose holds may have ended, and gaps the times when the store may have come back empty.
	rechecks, gaps *background.Worklist
}

// New returns the credentials in a store. Bootstrap must succeed before they are used.
func New(s *store.Store, config Config) *Access {
	return &Access{config: config, store: s, rechecks: background.NewWorklist(), gaps: background.NewWorklist()}
}

// Start starts ending holds, finishing revocations and sweeping what has expired.
func (a *Access) Start(run *background.Runner) {
	run.Work(a.rechecks, 0, a.endRevoked)
	run.Work(a.gaps, 0, a.recover)
	run.Every(background.RereadEvery, func(context.Context) error { a.recheckAll(); return nil })
	run.Every(3*background.RereadEvery, a.store.InEachWorkspace(a.finishRevocations))
	run.Every(min(store.SweepEvery(a.config.Retention), time.Minute), a.store.InEachWorkspace(a.sweep))
}

// Wake forgets the identities that may have been revoked. It does not block.
func (a *Access) Wake(w store.Wake) {
	if w.Gap {
		a.gaps.Add(store.Home, "")
		a.recheckAll()
	} else if w.Revoked {
		a.identities.clear()
		a.rechecks.Add(w.Workspace, "")
	}
}

func (a *Access) recheckAll() {
	a.identities.clear()
	for _, workspace := range a.holds.workspaces() {
		a.rechecks.Add(workspace, "")
	}
}

var errEnded = refusal.New(refusal.ErrUnauthorized, "the token was revoked or expired, or the login ended, before the change was made")

var errDemoted = refusal.New(refusal.ErrForbidden, "your role was lowered before the change was made")

// Require makes tx fail unless who's credential and role are still good when it commits.
func (a *Access) Require(tx *store.Tx, who Identity) error {
	c := who.credential
	switch {
	case c.token == "": // A link, the hub itself, or an identity that an embedding program made.
		return nil
	case c.workspace != tx.Space().Name():
		// One commit cannot span two workspaces, so the operator's token is read just before it.
		_, err := a.identify(c.workspace, c.token)
		return err
	case c.login != "":
		store.Logins.Require(tx, c.login, errEnded)
	case kindOf(c.token) == KindChat:
		if err := requireAccount(tx, who.Name); err != nil {
			return err
		}
	}
	store.Tokens.Require(tx, c.token, errEnded)
	if rank(who.Role) > rank(role.Member) {
		store.Demotions.Forbid(tx, demotion(who.Name, who.Role), errDemoted)
	}
	if !who.expiresAt.IsZero() {
		tx.Until(who.expiresAt, errEnded)
	}
	return nil
}

// Commit commits tx if who's credential is still good.
func (a *Access) Commit(tx *store.Tx, who Identity) error {
	if err := a.Require(tx, who); err != nil {
		return err
	}
	return tx.Commit()
}
