package hub

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/mask"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/routing"
	"github.com/signoff/signoff/hub/internal/store"
)

// Grants lists the grants in force, newest first.
func (h *Hub) Grants(ctx context.Context, who Identity) ([]approval.Grant, error) {
	if err := who.Check(MayAudit); err != nil {
		return nil, err
	}
	rows, err := store.Grants.All(ctx, h.space(who))
	var grants []approval.Grant
	for _, row := range rows {
		if !row.Value.Lapsed(store.Now()) {
			grants = append(grants, row.Value)
		}
	}
	slices.SortFunc(grants, func(a, b approval.Grant) int {
		return cmp.Or(b.CreatedAt.Compare(a.CreatedAt), cmp.Compare(a.ID, b.ID))
	})
	return grants, err
}

// GrantCall approves a call ahead of time, until the grant is revoked: for every requester
// in who's workspace, or only for ask.Agent. Only its Tool, Args and WorkingDir count besides.
// It returns the grant's id.
func (h *Hub) GrantCall(ctx context.Context, who Identity, ask Ask) (id string, err error) {
	if err := who.Check(MayReview); err != nil {
		return "", err
	}
	r, err := h.draft(who, Ask{Tool: ask.Tool, Args: ask.Args, WorkingDir: ask.WorkingDir, Agent: ask.Agent})
	if err != nil {
		return "", err
	}
	r.Agent = ask.Agent
	answer, err := h.rejudge(ctx, r)
	routing.Route(r, answer.needs(r))
	switch r.NoRemember = answer.noRemember(); {
	case err != nil:
		return "", err
	case answer.Blocked():
		return "", refusal.New(ErrForbidden, "policy denies this call, and no grant changes that: %s", answer.Verdict.Message)
	case !r.Rememberable():
		return "", refusal.New(ErrForbidden, "no grant can approve this call; it needs a person each time")
	}
	g := approval.GrantFor(approval.ScopeWorkspace, r)
	return g.ID, store.RetryOnConflict(func() error {
		tx := h.space(who).Begin()
		if err := h.checkApprovesAlone(ctx, tx, who.Name, r); err != nil {
			return err
		}
		if err := h.addGrant(tx, who, g, r, 0); err != nil {
			return err
		}
		return h.access.Commit(tx, who)
	})
}

// RevokeGrant ends a grant. After it returns no call is approved by it, and none that it approved can be claimed.
func (h *Hub) RevokeGrant(who Identity, id string) error {
	if err := who.Check(MayReview); err != nil {
		return err
	}
	space := h.space(who)
	err := store.RetryOnConflict(func() error {
		row, err := store.Grants.Get(space, id)
		if err != nil {
			return err
		}
		if !row.Found() || row.Value.Lapsed(store.Now()) {
			return cmp.Or(space.Fence(), refusal.New(ErrNotFound, "there is no grant %.80q; signoff grants lists them", id))
		}
		tx := space.Begin()
		dropGrant(tx, who, row)
		return h.access.Commit(tx, who)
	})
	if err != nil {
		return err
	}
	return h.withdrawGranted(context.Background(), who, map[string]bool{id: true})
}

// withdrawGranted withdraws what these grants approved. If a crash cuts that short, a claim finds its grant gone.
func (h *Hub) withdrawGranted(ctx context.Context, by Identity, grants map[string]bool) error {
	if len(grants) == 0 {
		return nil
	}
	return h.withdrawUnclaimed(ctx, by, "the grant that approved it was revoked", func(r *approval.Request) bool { return grants[r.GrantID] })
}

// checkApprovesAlone refuses a grant for calls like r from someone who is not among their reviewers.
func (h *Hub) checkApprovesAlone(ctx context.Context, tx *store.Tx, name string, r *approval.Request) error {
	if !r.Restricted() {
		return nil
	}
	people, err := requireReviewers(tx, name)
	if refused := routing.MayApprove(r, name, people); err == nil && refused != nil {
		return h.nameReviewers(ctx, r, refused)
	}
	return err
}

// useGrant approves r by a grant, if that covers it and its giver could approve r now, which becomes a condition of tx.
func useGrant(tx *store.Tx, r *approval.Request, g *approval.Grant) (bool, error) {
	stands, people, err := giverStands(tx, r, g)
	return stands && routing.UseGrant(r, r.RequestedAt, g, people), err
}

func giverStands(tx *store.Tx, r *approval.Request, g *approval.Grant) (stands bool, people routing.People, err error) {
	if stands, err = access.RequireStanding(tx, g.CreatedBy); !stands || err != nil || !r.Restricted() {
		return stands && err == nil, nil, err
	}
	people, err = requireReviewers(tx, g.CreatedBy)
	return err == nil && routing.MayApprove(r, g.CreatedBy, people) == nil, people, err
}

// addGrant stores a grant for calls like r. It leaves one for the same calls alone if that lasts longer, and would approve them.
func (h *Hub) addGrant(tx *store.Tx, by Identity, g approval.Grant, r *approval.Request, lifetime time.Duration) error {
	if g.CreatedBy, g.CreatedAt = by.Name, store.Now(); g.Scope != approval.ScopeRun {
		g.Summary = mask.Cut(string(r.CurrentArgs()), 512)
	}
	if lifetime > 0 {
		g.ExpiresAt = g.CreatedAt.Add(lifetime)
	}
	old, err := store.Grants.Get(h.space(by), g.ID)
	store.Grants.Expect(tx, old)
	if err == nil && old.Found() && (old.Value.ExpiresAt.IsZero() || lifetime > 0 && old.Value.ExpiresAt.After(g.ExpiresAt)) {
		if stands, _, err := giverStands(tx, r, &old.Value); stands || err != nil {
			return err
		}
	}
	store.Grants.Put(tx, g.ID, g)
	journalGrant(tx, by, journal.GrantCreated, g)
	return err
}

func dropGrant(tx *store.Tx, by Identity, row store.Row[approval.Grant]) {
	store.Grants.Expect(tx, row)
	store.Grants.Delete(tx, row.Field)
	journalGrant(tx, by, journal.GrantRevoked, row.Value)
}

// revokeGrants ends the grants that pick picks, and what they approved that is still unclaimed.
func (h *Hub) revokeGrants(ctx context.Context, by Identity, pick func(approval.Grant) bool) error {
	space, revoked := h.space(by), make(map[string]bool)
	if err := store.RetryOnConflict(func() error {
		rows, err := store.Grants.All(ctx, space)
		if err != nil {
			return err
		}
		tx := space.Begin()
		for _, row := range rows {
			if pick(row.Value) && !row.Value.Lapsed(store.Now()) {
				revoked[row.Field] = true
				dropGrant(tx, by, row)
			}
		}
		return h.access.Commit(tx, by)
	}); err != nil {
		return err
	}
	return h.withdrawGranted(ctx, by, revoked)
}

func journalGrant(tx *store.Tx, by Identity, entryType string, g approval.Grant) {
	verb := strings.TrimPrefix(entryType, "grant.")
	journal.Append(tx, access.Actor(by), Entry{
		Type: entryType, Severity: "notice", AgentID: g.Agent,
		Summary: by.Name + " " + verb + " a grant to " + cmp.Or(g.Agent, "every agent") + " with the scope " + string(g.Scope),
		Payload: Payload{GrantID: g.ID, Scope: g.Scope, ApprovalID: g.Source, Tool: g.Tool, Digest: g.Digest, RunID: g.RunID, ExpiresAt: g.ExpiresAt},
	})
}

// ResetTrackRecords forgets how people have decided calls to a tool, and returns how many decisions that was.
func (h *Hub) ResetTrackRecords(ctx context.Context, who Identity, tool string) (int, error) {
	if err := cmp.Or(who.Check(MayReview), h.checkLabel("the tool name", tool)); err != nil {
		return 0, err
	}
	tx := h.space(who).Begin()
	rows, err := tx.ResetTracks(ctx, tool)
	if err != nil {
		return 0, err
	}
	journal.Append(tx, access.Actor(who), Entry{
		Type: journal.AutoTuningReset, Severity: "notice",
		Summary: who.Name + " reset the track records of " + tool, Payload: Payload{Tool: tool, RowsDeleted: &rows},
	})
	return rows, h.access.Commit(tx, who)
}

// pruneGrants drops the grants that have lapsed, and the track records that have outlived the retention period.
func (h *Hub) pruneGrants(ctx context.Context, workspace string) error {
	tx, before := h.store.Space(workspace).Begin(), store.Now().Add(-h.config.Limits.Retention)
	_, err := tx.DropTracks(ctx, func(_ string, lastUsed time.Time) bool { return lastUsed.Before(before) })
	if err := cmp.Or(err, store.Grants.DeleteWhere(ctx, tx, func(_ string, g approval.Grant) bool { return g.Lapsed(store.Now()) })); err != nil {
		return err
	}
	return tx.Commit()
}
