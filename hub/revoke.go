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
// name's last, the name also loses its grants, its pending requests and its votes on those of others.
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
			if err := retryOnConflict(func() error { return h.revoke(ctx, who, hash, t) }); err != nil {
				return err
			}
			return h.disownDeparted(context.WithoutCancel(ctx), t.Workspace)
		}
	}
	return refuse(ErrNotFound, "there is no token %.80q; signoff token list shows them", id)
}

func (h *Hub) revoke(ctx context.Context, who Identity, hash string, t Token) error {
	space := h.store.Space(t.Workspace)
	name, err := store.Names.Get(space, t.Name)
	if _, exists := name.Value.Tokens[hash]; err != nil || !exists {
		return err
	}
	delete(name.Value.Tokens, hash)
	last := !slices.ContainsFunc(slices.Collect(maps.Values(name.Value.Tokens)), func(expiry time.Time) bool {
		return expiry.IsZero() || now().Before(expiry)
	})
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
		if err := h.dropGrants(ctx, tx, who, t.Workspace, func(g approval.Grant) bool { return g.Requester == t.Name }); err != nil {
			return err
		}
		store.Departures.Put(tx, t.Name, store.Departure{RevokedBy: who.Name})
	}
	return tx.Commit()
}

// disownDeparted finishes the revocations of last tokens. That takes a write for
// each request, so a row stands for it until it is done, and any hub can take it up.
func (h *Hub) disownDeparted(ctx context.Context, workspace string) error {
	space := h.store.Space(workspace)
	rows, err := store.Departures.All(ctx, space)
	if err != nil {
		return err
	}
	for _, row := range rows {
		if err := h.disown(ctx, Identity{Name: row.Value.RevokedBy, Role: RoleOwner, Workspace: workspace}, row.Field); err != nil {
			return err
		}
		tx := space.Begin()
		store.Departures.Expect(tx, row)
		store.Departures.Delete(tx, row.Field)
		if err := tx.Commit(); err != nil && !errors.Is(err, store.ErrConflict) {
			return err
		}
	}
	return nil
}

// disown cancels a name's pending requests, and takes back its approvals of those of others.
func (h *Hub) disown(ctx context.Context, who Identity, name string) error {
	requests, err := h.allPending(ctx, who.Workspace, func(r *approval.Request) bool {
		return r.Requester == name || slices.Contains(r.ApprovedBy, name)
	})
	const reason = "the last token of its name was revoked"
	return cmp.Or(err, inParallel(requests, func(r *store.Record) error {
		_, err := h.change(who, r.ID, false, func(s *step) error {
			if s.Requester != name {
				s.Withdraw(name)
				h.journalRequest(s.tx, who, entryVoteWithdrawn, s.Request, Payload{Name: name, Comment: reason})
			} else if s.Cancel(s.now, approval.Decision{By: who.Name, Reason: reason}) == nil {
				h.journalRequest(s.tx, who, EntryCancelled, s.Request, Payload{Comment: reason})
			}
			return nil
		})
		return err
	}))
}

func (h *Hub) dropToken(tx *store.Tx, by Identity, hash string, t Token) {
	store.Tokens.Delete(tx, hash)
	tx.Revokes()
	h.journalToken(tx, by, "revoked", t)
}
