package hub

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
)

// RevokeToken ends a token, with its sockets, streams and logins. If it was its
// name's last, the name also loses its pending requests and its votes on those of others,
// and the grants and unclaimed approvals that it holds or gave.
func (h *Hub) RevokeToken(ctx context.Context, who Identity, id string) error {
	byHash, err := h.managedTokens(ctx, who)
	if err != nil {
		return err
	}
	for hash, t := range byHash {
		if t.ID == id {
			if err := who.checkManages(t); err != nil {
				return err
			}
			if err := retryOnConflict(func() error { return h.revoke(who, hash, t) }); err != nil {
				return err
			}
			return h.finishRevocation(context.WithoutCancel(ctx), t.Workspace, t.Name)
		}
	}
	return refuse(ErrNotFound, "there is no token %.80q; signoff token list shows them", id)
}

func (h *Hub) revoke(who Identity, hash string, t Token) error {
	space := h.store.Space(t.Workspace)
	name, err := store.Names.Get(space, t.Name)
	if _, exists := name.Value.Tokens[hash]; err != nil || !exists {
		return err
	}
	delete(name.Value.Tokens, hash)
	last := !anyLive(name.Value)
	if last && t.Workspace == DefaultWorkspace && t.Name == operatorName {
		return refuse(ErrConflict, "this is the operator's last token; create another named %s first", operatorName)
	}
	tx := space.Begin()
	store.Names.Expect(tx, name)
	if len(name.Value.Tokens) == 0 {
		store.Names.Delete(tx, t.Name)
	} else {
		store.Names.Put(tx, t.Name, name.Value)
	}
	h.dropToken(tx, who, hash, t)
	if last {
		store.Departures.Put(tx, t.Name, store.Departure{RevokedBy: who.Name})
	}
	return h.commit(tx, who)
}

func anyLive(name store.Name) bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(name.Tokens)), func(expiry time.Time) bool {
		return expiry.IsZero() || now().Before(expiry)
	})
}

// requireStanding reports whether what a name gave still counts, and makes tx conflict if that changes.
func requireStanding(tx *store.Tx, name string) (bool, error) {
	row, err := store.Names.Get(tx.Space(), name)
	if err != nil {
		return false, err
	}
	// This is read second: a name that was gone by the first read has departed, or has nothing left.
	departure, err := store.Departures.Get(tx.Space(), name)
	store.Departures.Expect(tx, departure)
	return !departure.Found() && (!row.Found() || anyLive(row.Value)), err
}

// departedError fails a commit that rests on a name whose revocation is not yet finished.
type departedError string

func (e departedError) Error() string { return "the last token of " + string(e) + " was revoked" }

func forbidDeparted(tx *store.Tx, names ...string) {
	for _, name := range names {
		store.Departures.Forbid(tx, name, departedError(name))
	}
}

// finishRevocations takes up what a crash or an outage cut short.
func (h *Hub) finishRevocations(ctx context.Context, workspace string) error {
	rows, err := store.Departures.All(ctx, h.store.Space(workspace))
	for _, row := range rows {
		err = cmp.Or(err, h.finishRevocation(ctx, workspace, row.Field))
	}
	return err
}

// finishRevocation ends what a name leaves behind if its last token was revoked. That takes
// a write for each request, so a row stands for it until it is done, and any hub can take it up.
func (h *Hub) finishRevocation(ctx context.Context, workspace, name string) error {
	space := h.store.Space(workspace)
	row, err := store.Departures.Get(space, name)
	if err != nil || !row.Found() {
		return err
	}
	if err := h.endAuthority(ctx, Identity{Name: row.Value.RevokedBy, Role: RoleOwner, Workspace: workspace}, name); err != nil {
		return err
	}
	tx := space.Begin()
	store.Departures.Expect(tx, row)
	store.Departures.Delete(tx, name)
	if err := tx.Commit(); !errors.Is(err, store.ErrConflict) {
		return err
	}
	return nil
}

// endAuthority ends the grants that a name holds or gave, its pending requests,
// its votes, and the unclaimed approvals that it asked for or gave.
func (h *Hub) endAuthority(ctx context.Context, by Identity, name string) error {
	if err := h.revokeGrants(ctx, by, func(g approval.Grant) bool { return g.Requester == name || g.CreatedBy == name }); err != nil {
		return err
	}
	involved := func(r *approval.Request) bool {
		return r.Requester == name || r.DecidedBy == name || slices.Contains(r.ApprovedBy, name)
	}
	requests, err := h.allPending(ctx, by.Workspace, involved)
	const reason = "the last token of its name was revoked"
	if err := cmp.Or(err, inParallel(requests, func(r *store.Record) error {
		_, err := h.change(by, r.ID, false, func(s *step) error {
			if s.Requester != name {
				s.Withdraw(name)
				h.journalRequest(s.tx, by, entryVoteWithdrawn, s.Request, Payload{Name: name, Comment: reason})
			} else if s.Cancel(s.now, approval.Decision{By: by.Name, Reason: reason}) == nil {
				h.journalRequest(s.tx, by, EntryCancelled, s.Request, Payload{Comment: reason})
			}
			return nil
		})
		return err
	})); err != nil {
		return err
	}
	// These come last, so that one approved since the pending ones were listed is among them.
	return h.withdrawUnclaimed(ctx, by, departedError(name).Error(), involved)
}

func (h *Hub) dropToken(tx *store.Tx, by Identity, hash string, t Token) {
	store.Tokens.Delete(tx, hash)
	tx.Revokes()
	h.journalToken(tx, by, "revoked", t)
}
