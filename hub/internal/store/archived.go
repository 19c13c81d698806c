package store

import (
	"context"
	"fmt"
	"slices"
	"time"
)

// Archive is where a request is looked for once it has left the store.
type Archive interface {
	// Records returns those of ids that it has, without arguments, in any order.
	Records(ctx context.Context, workspace string, ids []string) ([]*Record, error)
	// Args returns the arguments of those of ids that it has.
	Args(ctx context.Context, workspace string, ids []string) (map[string]string, error)
	// IDOfCall returns the id of the request with this call id, or "".
	IDOfCall(ctx context.Context, workspace, requester, callID string) (string, error)
	// TracksOfCall and TracksOfTool return at least the parts of track records with this key, or of this tool.
	TracksOfCall(ctx context.Context, workspace string, key CallKey) ([]ColdTrack, error)
	TracksOfTool(ctx context.Context, workspace, tool string) ([]ColdTrack, error)
}

// ErrArchiveLacking is for a hub that was already running when another gave the store an archive.
var ErrArchiveLacking = fmt.Errorf("%w: it has an archive now, which this hub lacks; restart the hub with the --archive that the others have", ErrUnavailable)

// UseArchive makes reads of requests fall through to a. It is called before the store is shared.
func (s *Store) UseArchive(a Archive) { s.archive = a }

// Copied reports whether the embedded store's log was put into its directory by hand, since a hub last ran there.
func (s *Store) Copied() bool { return s.embedded != nil && s.embedded.Copied() }

// archivedRequest reads a request that the store lacks. The record can be given to Update, which brings it back.
func (sp Space) archivedRequest(id string, withArgs bool) (*Record, error) {
	if sp.store.archive == nil || MadeAt(id).IsZero() {
		return nil, nil
	}
	// This is read first: if the request comes back and leaves again, its absence alone would not show that.
	moved, err := lastMove.Get(sp, fieldMove)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	records, err := sp.archivedRecords(ctx, []string{id})
	if err != nil || len(records) == 0 {
		return nil, err
	}
	r := records[0]
	if r.moved = moved; withArgs {
		args, err := sp.store.archive.Args(ctx, sp.name, []string{id})
		if args[id] == "" {
			return nil, err
		}
		r.Args = []byte(args[id])
	}
	return r, nil
}

func (sp Space) archivedRecords(ctx context.Context, ids []string) ([]*Record, error) {
	records, err := sp.store.archive.Records(ctx, sp.name, ids)
	for _, r := range records {
		r.Workspace, r.Archived = sp.name, true
		// An approval stays in the store while it can be claimed. Only a loss leaves one here, and perhaps its claim was lost too.
		if r.Claimable(time.Now()) {
			r.WithdrawnAt, r.WithdrawnBy, r.WithdrawReason = r.DecidedAt, "system", "the store lost this approval, so it may already have been used"
			r.Revision++
		}
	}
	return records, err
}

// Requests reads many requests from both tiers, in order and without their arguments,
// leaving out those that do not exist. With fenced, what it returns will survive a failover.
func (sp Space) Requests(ctx context.Context, ids []string, fenced bool) ([]*Record, error) {
	records, err := sp.LiveRequests(ctx, ids, fenced)
	if err != nil || len(records) == len(ids) || sp.store.archive == nil {
		return records, err
	}
	found := make(map[string]*Record, len(ids))
	for _, r := range records {
		found[r.ID] = r
	}
	archived, err := sp.archivedRecords(ctx, slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return found[id] != nil }))
	if err != nil {
		return nil, err
	}
	for _, r := range archived {
		found[r.ID] = r
	}
	records = records[:0]
	for _, id := range ids {
		if r := found[id]; r != nil {
			records = append(records, r)
		}
	}
	return records, nil
}

// fillArgs gives each of ids whose value is empty its arguments from the archive.
func (sp Space) fillArgs(ctx context.Context, ids, values []string) error {
	var missing []string
	for i, value := range values {
		if value == "" {
			missing = append(missing, ids[i])
		}
	}
	if len(missing) == 0 || sp.store.archive == nil {
		return nil
	}
	args, err := sp.store.archive.Args(ctx, sp.name, missing)
	for i, value := range values {
		if value == "" {
			values[i] = args[ids[i]]
		}
	}
	return err
}

// revise has the archive's copy of a request follow a change, and brings the request back if it had left.
func (tx *Tx) revise(read, next *Record) {
	next.Archived = true
	Revised.Append(tx, read.ID)
	if read.stamp == "" {
		lastMove.Expect(tx, read.moved)
		tx.add("HSET", keyArgs, read.ID, string(read.Args))
		tx.countFor(countBytes, read.Requester, read.weight()) // Update counts only the difference.
	}
}
