package store

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/signoff/signoff/hub/approval"
)

// indexClaimable keeps keyClaimable in step with a request's move. Time alone removes nothing: PruneClaimable does.
func (tx *Tx) indexClaimable(before, after *approval.Request) {
	switch was, is := before.Claimable(before.DecidedAt), after.Claimable(after.DecidedAt); {
	case is && !was:
		tx.add("ZADD", keyClaimable, millis(after.LapsesAt()), after.ID)
	case was && !is:
		tx.add("ZREM", keyClaimable, after.ID)
	}
}

// ClaimableIDs returns the approvals that could be claimed at a time.
func (sp Space) ClaimableIDs(ctx context.Context, at time.Time) ([]string, error) {
	return ask(ctx, sp, func(ctx context.Context, c redis.Cmdable) ([]string, error) {
		return c.ZRangeByScore(ctx, sp.key(keyClaimable), &redis.ZRangeBy{Min: "(" + millis(at), Max: "+inf"}).Result()
	})
}

// PruneClaimable drops from the index the approvals that had lapsed by a time.
func (sp Space) PruneClaimable(ctx context.Context, by time.Time) error {
	lapsed, err := sp.dueBy(ctx, keyClaimable, by, 200_000)
	for ids := range slices.Chunk(slices.Collect(maps.Keys(lapsed)), 500) {
		tx := sp.Begin()
		tx.add("ZREM", keyClaimable, ids...)
		if err := tx.Commit(); err != nil {
			return err
		}
	}
	return err
}
