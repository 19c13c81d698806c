package hub

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/store"
)

const lossReason = "the store lost some of its writes, so this may already have been decided or run"

// Repair makes the embedded store in dataDir, which no hub may be using, fit to
// open again. It keeps every write that can still be read. lost reports that some may be
// missing, which the next Open recovers from; kept is the file with the damaged bytes, if any.
func Repair(_ context.Context, dataDir string) (lost bool, kept string, err error) {
	loss, err := store.Repair(dataDir, slog.Default())
	if err != nil || loss == nil {
		return false, "", err
	}
	return true, loss.Kept, nil
}

// recoverFromLoss ends whatever a missing write might have ended: a claim, a
// rejection, a revocation or a log-out. It runs before the hub serves, and again after a crash.
func (h *Hub) recoverFromLoss(ctx context.Context) error {
	loss := h.store.Loss()
	if loss == nil {
		return nil
	}
	workspaces, err := h.store.WorkspaceNames(ctx)
	for i := 0; i < len(workspaces) && err == nil; i++ {
		err = h.distrust(ctx, workspaces[i])
	}
	if err != nil {
		return fmt.Errorf("recovering from damage to the store, which the next start tries again: %w", err)
	}
	h.config.Logger.Error("the store was damaged or put back from a backup, and may lack writes that were acknowledged; "+
		"unclaimed approvals are withdrawn, pending requests cancelled, and grants and log-ins ended; "+
		"check signoff token list, and compare signoff history with what has run", "kept", loss.Kept)
	return h.store.Recovered()
}

func (h *Hub) distrust(ctx context.Context, workspace string) error {
	by, space := access.System(workspace), h.store.Space(workspace)
	if err := h.withdrawUnclaimed(ctx, by, lossReason, func(*approval.Request) bool { return true }); err != nil {
		return err
	}
	pending, err := space.AllPending(ctx, func(*approval.Request) bool { return true })
	if err := cmp.Or(err, h.changeEach(by, pending, func(s *step) error { return h.cancel(s, by, lossReason) })); err != nil {
		return err
	}
	if err := h.revokeGrants(ctx, by, func(approval.Grant) bool { return true }); err != nil {
		return err
	}
	tx := space.Begin()
	if err := store.Logins.DeleteWhere(ctx, tx, func(string, store.Login) bool { return true }); err != nil {
		return err
	}
	journal.Append(tx, access.Actor(by), Entry{
		Workspace: workspace, Type: journal.StoreRecovered, Severity: "warn",
		Summary: "the store lost some of its writes, and entries before this one may be missing",
	})
	return tx.Commit()
}

// checkLog lets an idle hub notice that its log is gone, while memory still has the data.
func (h *Hub) checkLog(context.Context) error {
	if !h.store.Embedded() {
		return nil
	}
	return h.store.Check()
}
