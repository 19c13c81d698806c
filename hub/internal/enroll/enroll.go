// Package enroll lets an agent in by an Ed25519 key that an owner has accepted.
//
// A challenge is signed by the hub and not stored, so asking for one costs the
// store nothing. It counts once, on any number of hubs. All that strangers can
// make a workspace hold is its few waiting enrolments.
package enroll

import (
	"context"
	"time"

	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/store"
)

// Config says whether new keys may ask to be let in, and what accepted ones get.
type Config struct {
	Enabled       bool
	TokenLifetime time.Duration
	ReasonBytes   int
}

// Keys is the enrolments and challenges of all workspaces.
type Keys struct {
	config    Config
	store     *store.Store
	access    *access.Access
	exchanges exchanges
}

// New returns the room.
func New(s *store.Store, a *access.Access, config Config) *Keys {
	return &Keys{config: config, store: s, access: a}
}

// Start starts dropping enrolments and spent challenges that have expired.
func (k *Keys) Start(run *background.Runner) {
	run.Every(time.Minute, k.store.InEachWorkspace(k.expireEnrolments))
	run.Every(time.Minute, k.store.InEachWorkspace(k.pruneChallenges))
}

func (k *Keys) expireEnrolments(_ context.Context, workspace string) error {
	tx := k.store.Space(workspace).Begin()
	list, err := load(tx.Space())
	if err != nil || len(list.kept) == len(list.row.Value) {
		return err
	}
	list.save(tx)
	return tx.Commit()
}

func (k *Keys) pruneChallenges(ctx context.Context, workspace string) error {
	// The store's clock ends a challenge, and this hub's may be ahead of it.
	const skew = 10 * time.Minute
	tx := k.store.Space(workspace).Begin()
	if err := store.Challenges.DeleteWhere(ctx, tx, func(_ string, deadline time.Time) bool { return time.Since(deadline) > skew }); err != nil {
		return err
	}
	return tx.Commit()
}
